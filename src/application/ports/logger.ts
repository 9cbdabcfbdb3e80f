export type LogFields = Readonly<Record<string, unknown>>;

/** A pino logger fits. Fields never hold a secret. */
export interface Logger {
  debug(fields: LogFields, message: string): void;
  info(fields: LogFields, message: string): void;
  warn(fields: LogFields, message: string): void;
  error(fields: LogFields, message: string): void;
}
