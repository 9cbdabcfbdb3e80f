/** The settings that the pages need. They are embedded in the HTML, so anyone can read them. */
export interface PageConfig {
  readonly title: string;
  readonly tokenHeader: string;
  /** Set when a browser may hold several accounts. */
  readonly accountParameter?: string | undefined;
  readonly adminRole: string;
  readonly hasAccountPage: boolean;
  readonly hasConsole: boolean;
  readonly hasAudit: boolean;
  readonly hasSignInPages: boolean;
  /** True if users can sign in at an OpenID provider. */
  readonly hasProvider: boolean;
  /** Set when remember-me is on. A session that has more time left than `usualSeconds` is taken to be remembered. */
  readonly rememberMe?: { readonly usualSeconds: number } | undefined;
  /** Set when sockets are on. */
  readonly chat?: ChatConfig | undefined;
}

export interface ChatConfig {
  readonly socketPath: string;
  /** Set when the chat room is on. */
  readonly room?: { readonly sendTo: string; readonly readFrom: string } | undefined;
  readonly notices: string;
  /** For this limit and the next, -1 means unlimited. */
  readonly socketsPerUser: number;
  readonly messagesPerMinute: number;
}
