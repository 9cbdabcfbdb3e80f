/** What the store knows of a token's secret. Nothing here can be turned back into one. */
export interface Secrets {
  /** SHA-256, in base64url. */
  readonly hash: string;
}

/** Comparing hashes needs no constant time: a caller cannot steer a hash toward the stored one. */
export function isHolder(secrets: Secrets, presentedHash: string): boolean {
  return secrets.hash === presentedHash;
}
