/** One dotted key of a settings file or a Spring variable, with its value as it was written. */
export interface Property {
  readonly key: string;
  readonly raw: unknown;
  /** A file and line, or a variable. */
  readonly where: string;
  /** How the value was written. `flow` is unquoted YAML inside braces, and `commented` is YAML's `key: #text`. */
  readonly form: 'plain' | 'quoted' | 'flow' | 'commented' | 'properties' | 'variable';
}
