import type { JSX } from 'preact';
import { useId, useLayoutEffect, useRef } from 'preact/hooks';
import { usesSignInPages } from '../shared/sign-in-pages.js';
import { SignIn } from '../shared/sign-in.js';
import type { Session } from '../shared/use-session.js';

interface Props {
  readonly session: Session;
  readonly onConfirmed: () => void;
  readonly onClose: () => void;
}

/** Asks for the user's credentials, when the login is too old for ending other sessions. */
export function StepUp({ session, onConfirmed, onClose }: Props): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  const id = useId();
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const goOn = (): void => {
    // The user may have cancelled while the password was being checked.
    if (!dialog.current?.open) return;
    dialog.current.close();
    onConfirmed();
  };

  return (
    <dialog ref={dialog} aria-labelledby={id} onClose={onClose}>
      <h2 id={id}>Confirm who you are</h2>
      <p>
        You are still signed in. To sign out another device,{' '}
        {usesSignInPages ? 'sign in again and then repeat this step.' : 'enter your password again.'}
      </p>
      <SignIn isSignedIn confirms={session} onSignedIn={goOn} />
      <button onClick={() => dialog.current?.close()}>Cancel</button>
    </dialog>
  );
}
