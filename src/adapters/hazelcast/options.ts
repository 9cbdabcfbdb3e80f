export interface HazelcastOptions {
  /** Addresses as `host:port`. The client learns the other members from the first one that answers. */
  readonly members: readonly string[];
  readonly clusterName: string;
  readonly timeoutMs: number;
}

/** With fewer data members, neither side of a network split can tell that it is the majority. */
export const SAFE_MEMBER_COUNT = 3;
