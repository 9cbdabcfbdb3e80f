export interface BrokerLayout {
  readonly brokerPrefixes: readonly string[];
  /** Maps each application prefix to the broker prefix that receives its messages when no handler matches. */
  readonly relay: Readonly<Record<string, string>>;
  readonly userPrefix: string;
}

/** The target of a published message: a shared destination or, if `userId` is set, one user's private destination. */
export interface Topic {
  readonly destination: string;
  readonly userId?: string;
}

/** The queue for notices about a user's session. Only the server may send to it. */
export const SESSION_QUEUE = '/queue/session';
export const MAX_DESTINATION_LENGTH = 1024;

const DESTINATION = new RegExp(`^/[^\\p{Cc}\\p{Cs}]{0,${MAX_DESTINATION_LENGTH - 1}}$`, 'u');

export function isDestination(text: string): boolean {
  return DESTINATION.test(text);
}

/**
 * Detects the wildcard syntax of Spring's broker, RabbitMQ and ActiveMQ. If such a destination were treated as a
 * literal name, the subscriber would receive nothing and get no error.
 */
export function hasWildcard(destination: string): boolean {
  return /\*|[/.][#>](?=[/.]|$)/.test(destination);
}

/**
 * Returns the part of the destination after the prefix, or undefined if it is not under the prefix. Only whole segments
 * match, so `/topics` is not under `/topic`.
 */
export function pathBelow(prefix: string, destination: string): string | undefined {
  return destination === prefix || destination.startsWith(`${prefix}/`) ? destination.slice(prefix.length) : undefined;
}

export function isSessionQueue({ destination }: Topic): boolean {
  return pathBelow(SESSION_QUEUE, destination) !== undefined;
}

/** Encodes a user ID as one segment of a destination. A `%` is escaped only where it would look like an escape. */
export function encodeUserId(userId: string): string {
  return userId.replace(/%(?=2[5f])/gi, '%25').replaceAll('/', '%2F');
}

function decodeUserId(segment: string): string {
  return segment.replace(/%2[5f]/gi, decodeURIComponent);
}

/**
 * Returns the topic for a subscription. A destination under the user prefix always refers to the subscriber's own
 * topic, so a client cannot subscribe to another user's. The subscriber's own ID may follow the prefix.
 */
export function topicToRead(destination: string, userId: string, layout: BrokerLayout): Topic | undefined {
  const own = pathBelow(layout.userPrefix, destination);
  if (own === undefined) return ifServed({ destination }, layout);
  const topic = ifServed({ destination: own, userId }, layout) ?? topicToWrite(destination, layout);
  return topic?.userId === userId ? topic : undefined;
}

/** Returns the usual destination for a subscription to a topic, which has no user ID in it. */
export function destinationOf({ userId, destination }: Topic, layout: BrokerLayout): string {
  return userId === undefined ? destination : layout.userPrefix + destination;
}

export function isUnderApplicationPrefix(destination: string, layout: BrokerLayout): boolean {
  return Object.keys(layout.relay).some((prefix) => pathBelow(prefix, destination) !== undefined);
}

/** Returns the topic that a message is published to if no handler matches its destination. */
export function topicToWrite(destination: string, layout: BrokerLayout): Topic | undefined {
  const addressed = pathBelow(layout.userPrefix, destination);
  if (addressed !== undefined) {
    const [, user, rest] = /^\/([^/]+)(\/.*)$/s.exec(addressed) ?? [];
    return user && rest ? ifServed({ destination: rest, userId: decodeUserId(user) }, layout) : undefined;
  }
  for (const [prefix, target] of Object.entries(layout.relay)) {
    const rest = pathBelow(prefix, destination);
    if (rest !== undefined) return { destination: target + rest };
  }
  return ifServed({ destination }, layout);
}

/**
 * Returns the destination with its user ID in canonical encoding. An ID can be escaped in several ways, so rules are
 * matched against this form. Otherwise a client could bypass a deny rule by escaping the ID differently.
 */
export function canonicalForm(destination: string, { userId, destination: own }: Topic, layout: BrokerLayout): string {
  return userId === undefined ? destination : `${layout.userPrefix}/${encodeUserId(userId)}${own}`;
}

/**
 * Returns the application destinations that are relayed to this topic. If any of them has a handler, clients may not
 * send to the topic directly.
 */
export function sourcesOf(topic: Topic, layout: BrokerLayout): string[] {
  if (topic.userId !== undefined) return [];
  return Object.entries(layout.relay).flatMap(([prefix, target]) => {
    const rest = pathBelow(target, topic.destination);
    return rest === undefined ? [] : prefix + rest;
  });
}

function ifServed(topic: Topic, { brokerPrefixes }: BrokerLayout): Topic | undefined {
  const isServed = brokerPrefixes.some((prefix) => pathBelow(prefix, topic.destination) !== undefined);
  return isServed || isSessionQueue(topic) ? topic : undefined;
}
