// The types that an application's handlers and hooks see.
import type { User } from '../../domain/login/user.js';

/** A string or Buffer body is sent as it is, and any other value as JSON. */
export interface Content {
  readonly body: unknown;
  readonly contentType?: string | undefined;
  /** A header whose value is undefined is left out. A header that only the server may set is refused. */
  readonly headers?: Readonly<Record<string, string | number | boolean | undefined>> | undefined;
}

/** A message from the server. */
export interface Publication extends Content {
  readonly destination: string;
  /** If this is set, only this user's sockets receive the message. */
  readonly userId?: string | undefined;
}

/** What handlers and hooks know about the frame and its socket. */
interface ClientFrame {
  readonly destination: string;
  /** The values of the pattern's variables. */
  readonly params: Readonly<Record<string, string>>;
  readonly headers: Readonly<Record<string, string>>;
  readonly user: User;
  /** Undefined on a socket that was opened with a JWT. */
  readonly sessionId: string | undefined;
  readonly connectionId: string;
}

/** A client's SEND, as the application's handler receives it. */
export interface StompMessage extends ClientFrame {
  /** The body, decoded as UTF-8. */
  readonly body: string;
  readonly binaryBody: Buffer;
  /**
   * Sends a message to the sender's socket alone, on its user destination: `/queue/x` arrives at `/user/queue/x`.
   * Returns false if the socket has closed, or has not subscribed there.
   */
  readonly reply: (reply: Content & { readonly destination: string }) => boolean;
  /** Ends the handler by throwing. The sender gets the text with the code MESSAGE_REFUSED, and stays connected. */
  readonly refuse: (text: string) => never;
}

/** Handles a client's SEND. The sender's next frame is not processed until the handler has finished. */
export type StompHandler = (message: StompMessage) => unknown;

/** A client's SUBSCRIBE, as the application's hook receives it. */
export interface StompSubscription extends ClientFrame {
  /**
   * Sends a message to this subscription alone, once it has been allowed. With another `destination`, the message goes
   * to the socket's user destination instead.
   */
  readonly reply: (reply: Content & { readonly destination?: string | undefined }) => void;
}

/** Refuses a subscription by returning false. Under an application prefix, a value that it returns is the answer. */
export type SubscribeHook = (subscription: StompSubscription) => unknown;
