import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { OwnSessionRow } from '../../../../application/response-bodies.js';
import { needsRecentLogin, request } from '../shared/api.js';
import { deviceOf } from '../shared/device.js';
import { ago } from '../shared/messages.js';
import { Await, Card, Notice } from '../shared/parts.js';
import { useAction } from '../shared/use-action.js';
import { useLoaded } from '../shared/use-loaded.js';
import type { Session } from '../shared/use-session.js';
import { StepUp } from './step-up.js';

const EVERY_MS = 5000;

export function Devices({ session, onSignedIn }: { session: Session; onSignedIn: () => void }): JSX.Element {
  const devices = useLoaded<OwnSessionRow[]>('sessions', EVERY_MS);
  const { error, run } = useAction();
  const [refusedPath, setRefusedPath] = useState<string>();
  const end = (path: string): void =>
    run(async () => {
      try {
        await request('DELETE', path);
      } catch (failure) {
        if (!needsRecentLogin(failure)) throw failure;
        setRefusedPath(path);
      } finally {
        devices.reload();
      }
    });
  const goOn = (path: string): void => {
    onSignedIn();
    end(path);
  };
  const hasOthers = devices.data?.some(({ current }) => !current);

  return (
    <Card
      title="Your devices"
      action={hasOthers && <button onClick={() => end('sessions')}>Sign out all others</button>}
    >
      <Notice>{error}</Notice>
      <Await loaded={devices}>
        {(rows) => (
          <ul class="rows">
            {rows
              .toSorted((one, other) => Number(other.current) - Number(one.current))
              .map(({ sessionId, userAgent, ipAddress, lastAccessTime, current }) => (
                <li key={sessionId}>
                  <div>
                    <bdi class="strong" title={userAgent ?? undefined}>
                      {deviceOf(userAgent)}
                    </bdi>
                    <p class="quiet">
                      {ipAddress ?? 'Unknown address'} · used {ago(lastAccessTime)}
                    </p>
                  </div>
                  {current ? (
                    <span class="tag good">This device</span>
                  ) : (
                    <button aria-label={`Sign out ${deviceOf(userAgent)}`} onClick={() => end(`sessions/${sessionId}`)}>
                      Sign out
                    </button>
                  )}
                </li>
              ))}
          </ul>
        )}
      </Await>
      {refusedPath !== undefined && (
        <StepUp session={session} onConfirmed={() => goOn(refusedPath)} onClose={() => setRefusedPath(undefined)} />
      )}
    </Card>
  );
}
