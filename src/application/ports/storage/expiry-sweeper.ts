export interface ExpirySweeper {
  /**
   * Ends a limited number of sessions that are past their deadline. `more` is true if further sessions may have
   * expired. Any number of nodes may sweep at the same time, and each session must still end only once.
   */
  sweep(): Promise<{ more: boolean }>;

  /**
   * If this exists, the periodic sweep calls it in place of `sweep`. It may leave the store alone while it has no
   * reason to expect an expired session, but must find one within two seconds, whichever node created it.
   */
  sweepIfDue?(): Promise<{ more: boolean }>;
}
