import type { JSX } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { ChatConfig } from '../../page-config.js';
import { countOf } from '../shared/messages.js';
import { Card, Empty, Notice, withFields } from '../shared/parts.js';
import type { Session, SessionStatus } from '../shared/use-session.js';
import { openChat, type ChatSocket, type Refusal, type SocketState } from './chat-socket.js';
import { useSecondsUntil } from './use-seconds-until.js';

const [MAX_MESSAGES, MAX_LENGTH] = [200, 500];
const TAGS: Record<SocketState, [label: string, kind: string]> = {
  connecting: ['Connecting…', 'warn'],
  open: ['Connected', 'good'],
  evicted: ['Disconnected', 'bad'],
  refused: ['Disconnected', 'bad'],
};

interface Message {
  readonly id: number;
  readonly sender: string | undefined;
  readonly text: string;
}

interface Props {
  readonly settings: ChatConfig;
  readonly session: Session;
  readonly sessionStatus: SessionStatus;
  readonly onSocket: (isOpen: boolean) => void;
}

/** Owns the page's socket. The socket reports the end of the session, so it is opened even if the chat room is off. */
export function Chat({ settings, session, sessionStatus, onSocket }: Props): JSX.Element | null {
  const [{ state, refusal }, setState] = useState<{ state: SocketState; refusal?: Refusal }>({ state: 'connecting' });
  const [messages, setMessages] = useState<Message[]>([]);
  const [attempt, setAttempt] = useState(0);
  const socket = useRef<ChatSocket | undefined>(undefined);

  useEffect(() => {
    setState({ state: 'connecting' });
    const opened = openChat(settings, {
      state: (state, refusal) => {
        setState({ state, refusal });
        onSocket(state === 'open');
      },
      message: (sender, text) =>
        setMessages((last) => [
          ...last.slice(1 - MAX_MESSAGES),
          { id: (last.at(-1)?.id ?? 0) + 1, sender, text: text.slice(0, MAX_LENGTH) },
        ]),
      sessionEnded: sessionStatus.end,
      rolesChanged: sessionStatus.reload,
    });
    socket.current = opened;
    return () => {
      opened.close();
      onSocket(false);
    };
  }, [attempt, session.sessionId]);

  if (!settings.room) return null;
  const [label, kind] = TAGS[state];
  const send = async (text: string): Promise<Refusal | undefined> =>
    socket.current?.send(text).finally(sessionStatus.reload);
  return (
    <Card
      title="Chat"
      action={
        <span class={`tag ${kind}`} role="status">
          {label}
        </span>
      }
    >
      <Messages messages={messages} userId={session.userId} />
      {state === 'evicted' || state === 'refused' ? (
        <Notice kind="warn">
          <span>
            {state === 'evicted'
              ? 'You opened the chat in too many places, so this one, the oldest, was closed.'
              : `${refusal?.message ?? 'The server closed the chat'}.`}
          </span>
          <button onClick={() => setAttempt(attempt + 1)}>Reconnect</button>
        </Notice>
      ) : (
        <Composer isOpen={state === 'open'} send={send} />
      )}
      <p class="quiet">{limitsOf(settings)}</p>
    </Card>
  );
}

function limitsOf({ messagesPerMinute, socketsPerUser }: ChatConfig): string {
  const limits = [
    messagesPerMinute > 0 && `send ${countOf(messagesPerMinute, 'message')} a minute`,
    socketsPerUser > 0 && `have the chat open in ${countOf(socketsPerUser, 'place')}`,
  ].filter(Boolean);
  return `Everyone who is signed in shares this room.${limits.length > 0 ? ` You may ${limits.join(' and ')}.` : ''}`;
}

function Messages({ messages, userId }: { messages: Message[]; userId: string }): JSX.Element {
  const log = useRef<HTMLDivElement>(null);
  const isAtEnd = useRef(true);
  useLayoutEffect(() => {
    if (isAtEnd.current) log.current?.scrollTo(0, log.current.scrollHeight);
  }, [messages]);
  const trackScroll = ({ currentTarget: it }: { currentTarget: HTMLElement }): void => {
    isAtEnd.current = it.scrollHeight - it.scrollTop - it.clientHeight < 40;
  };

  return (
    <div ref={log} class="log" role="log" aria-label="Messages" tabIndex={0} onScroll={trackScroll}>
      {messages.length === 0 && <Empty>No messages yet. Sign in from another browser and say hello.</Empty>}
      {messages.map(({ id, sender, text }) => (
        <p key={id} class={sender === userId ? 'message own' : 'message'}>
          {sender === undefined ? <em class="sender">From the server</em> : <bdi class="sender">{sender}</bdi>}
          <bdi>{text}</bdi>
        </p>
      ))}
    </div>
  );
}

function Composer({ isOpen, send }: { isOpen: boolean; send: ChatSocket['send'] }): JSX.Element {
  const [blockedUntil, setBlockedUntil] = useState(0);
  const [error, setError] = useState<string>();
  const waitSeconds = useSecondsUntil(blockedUntil);
  const input = useRef<HTMLInputElement>(null);
  const maySend = isOpen && waitSeconds === 0;

  const submit = withFields(({ text = '' }, form) => {
    if (!maySend || text.trim() === '') return;
    form.reset();
    void send(text).then((refusal) => {
      const isOverLimit = refusal?.code === 'RATE_LIMIT_EXCEEDED';
      setError(refusal && !isOverLimit ? `${refusal.message}.` : undefined);
      if (isOverLimit) setBlockedUntil(Date.now() + (refusal.retryAfter ?? 0) * 1000);
      if (refusal && input.current?.value === '') input.current.value = text;
    });
  });
  return (
    <>
      <Notice>{error}</Notice>
      {waitSeconds > 0 && (
        <Notice kind="warn">
          <span>That was one message too many, and it was not sent.</span>
          <span role="timer">Wait {waitSeconds} s</span>
        </Notice>
      )}
      <form class="inline" onSubmit={submit}>
        <input
          ref={input}
          name="text"
          aria-label="Message"
          placeholder="Write a message"
          maxLength={MAX_LENGTH}
          autocomplete="off"
        />
        <button class="primary" aria-disabled={!maySend}>
          Send
        </button>
      </form>
    </>
  );
}
