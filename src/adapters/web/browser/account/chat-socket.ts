import { Client, ReconnectionTimeMode, type IFrame } from '@stomp/stompjs';
import type { ChatConfig } from '../../page-config.js';
import { credentials } from '../shared/api.js';
import { config, urlOf } from '../shared/config.js';

/** `evicted` and `refused` are final: reconnecting automatically would evict another tab, or be refused again. */
export type SocketState = 'connecting' | 'open' | 'evicted' | 'refused';

export interface Refusal {
  readonly code: string;
  readonly message: string;
  readonly retryAfter?: number;
}

export interface ChatListener {
  state(state: SocketState, refusal?: Refusal): void;
  message(sender: string | undefined, text: string): void;
  sessionEnded(code: string): void;
  rolesChanged(): void;
}

export interface ChatSocket {
  /** Resolves with the reason if the server did not accept the message, and with undefined if it did. */
  send(text: string): Promise<Refusal | undefined>;
  close(): void;
}

const [PROTOCOL_ERROR, POLICY, REPLACED] = [1002, 1008, 4000];
const DISCONNECTED = {
  code: 'DISCONNECTED',
  message: 'The connection was lost, so the message may not have been sent',
};
const ROOM_FORBIDDEN = { code: 'FORBIDDEN', message: 'Your roles do not allow you to read this room' };

export function openChat({ socketPath, room, notices }: ChatConfig, listener: ChatListener): ChatSocket {
  const pendingReceipts = new Map<string, (refusal?: Refusal) => void>();
  let receipts = 0;
  let lastRefusal: Refusal | undefined;
  let isReplaced = false;

  const settleReceipt = ({ headers }: IFrame, refusal?: Refusal): void => {
    const receipt = headers['receipt-id'] ?? '';
    pendingReceipts.get(receipt)?.(refusal);
    pendingReceipts.delete(receipt);
  };
  const handleNotice = ({ body }: IFrame): void => {
    const { type, code, destination } = JSON.parse(body) as { type?: string; code: string; destination?: string };
    if (type === 'SUBSCRIPTION_ENDED') {
      if (destination === room?.readFrom) listener.state('refused', ROOM_FORBIDDEN);
      listener.rolesChanged();
    } else if (type === 'SESSION_CLOSED' && code !== 'CONNECTION_LIMIT') {
      isReplaced = code === 'REPLACED';
      listener.sessionEnded(code);
    }
  };

  const client: Client = new Client({
    brokerURL: urlOf(socketPath.slice(1)).href.replace(/^http/, 'ws'),
    reconnectDelay: 1000,
    maxReconnectDelay: 15_000,
    reconnectTimeMode: ReconnectionTimeMode.EXPONENTIAL,
    beforeConnect: () => {
      const token = credentials.sessionToken();
      client.connectHeaders = token ? { [config.tokenHeader]: token } : {};
    },
    onConnect: () => {
      lastRefusal = undefined;
      // The server uses the ID `session` for a notice sent before it has handled SUBSCRIBE, so that one arrives too.
      client.subscribe(notices, handleNotice, { id: 'session' });
      if (!room) return listener.state('open');
      pendingReceipts.set('room', (refusal) => {
        if (!refusal) listener.state('open');
        else if (refusal.code === 'FORBIDDEN') listener.state('refused', (lastRefusal = ROOM_FORBIDDEN));
      });
      client.subscribe(room.readFrom, ({ headers, body }) => listener.message(headers.sender, body), {
        receipt: 'room',
      });
    },
    onUnhandledReceipt: (frame) => settleReceipt(frame),
    onStompError: (frame) => settleReceipt(frame, (lastRefusal = JSON.parse(frame.body) as Refusal)),
    onWebSocketClose: ({ code }: CloseEvent) => {
      for (const settle of pendingReceipts.values()) settle(DISCONNECTED);
      pendingReceipts.clear();
      if (!client.active) return;
      if (![PROTOCOL_ERROR, POLICY, REPLACED].includes(code)) return listener.state('connecting');
      void client.deactivate();
      // The page opens another socket for the session that replaces this one.
      if (isReplaced) return listener.state('connecting');
      listener.state(code === REPLACED ? 'evicted' : 'refused', lastRefusal);
    },
  });
  client.activate();

  return {
    send: (body) =>
      new Promise((resolve) => {
        if (!room || !client.connected) return resolve(DISCONNECTED);
        const receipt = `send-${++receipts}`;
        pendingReceipts.set(receipt, resolve);
        client.publish({ destination: room.sendTo, body, headers: { receipt } });
      }),
    // Close without sending DISCONNECT. The browser would log an error for it if the server is already closing.
    close: () => void client.deactivate({ force: true }),
  };
}
