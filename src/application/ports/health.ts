export interface StoreHealth {
  /** Whether every part of the store answers now. Never rejects. */
  isReady(): Promise<boolean>;
}
