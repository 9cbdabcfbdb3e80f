// Small components that both pages use.
import type { ComponentChildren, JSX } from 'preact';
import { useId } from 'preact/hooks';
import { config } from './config.js';
import type { Loaded } from './use-loaded.js';

interface Parent {
  readonly children?: ComponentChildren;
}

export function Bar({ name, children }: Parent & { name: string }): JSX.Element {
  return (
    <header class="bar">
      <span class="brand">
        <img src="_pages/icon.svg" alt="" width={24} height={24} />
        <bdi title={config.title}>{config.title}</bdi> <span class="quiet">{name}</span>
      </span>
      {children}
    </header>
  );
}

export function Card({ title, action, children }: Parent & { title: string; action?: ComponentChildren }): JSX.Element {
  const id = useId();
  return (
    <section class="card" aria-labelledby={id}>
      <div class="heading">
        <h2 id={id}>{title}</h2>
        {action}
      </div>
      {children}
    </section>
  );
}

/** Renders nothing if it has no children. */
export function Notice({ kind = 'bad', children }: Parent & { kind?: 'bad' | 'warn' | 'good' }): JSX.Element | null {
  return children ? (
    <div class={`notice ${kind}`} role={kind === 'good' ? 'status' : 'alert'}>
      {children}
    </div>
  ) : null;
}

export function Empty({ children }: Parent): JSX.Element {
  return <p class="empty">{children}</p>;
}

/** Renders the loading state, the error or the data of one request. */
export function Await<Data>(props: { loaded: Loaded<Data>; children: (data: Data) => ComponentChildren }): JSX.Element {
  const { data, error, reload } = props.loaded;
  return (
    <>
      {error !== undefined && (
        <Notice>
          <span>
            {error} {data ? 'What you see may be out of date.' : ''}
          </span>
          <button onClick={reload}>Try again</button>
        </Notice>
      )}
      {data !== undefined && props.children(data)}
      {data === undefined && error === undefined && (
        <p class="empty loading" role="status">
          Loading…
        </p>
      )}
    </>
  );
}

/** Returns a submit handler that passes the form's fields, by name, to `handle`. */
export function withFields(
  handle: (fields: Record<string, string>, form: HTMLFormElement) => void,
): (event: Event) => void {
  return (event) => {
    event.preventDefault();
    const form = event.currentTarget as HTMLFormElement;
    handle(Object.fromEntries(new FormData(form)) as Record<string, string>, form);
  };
}
