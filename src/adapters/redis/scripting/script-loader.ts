import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { reasonOf } from '../../../application/errors.js';
import type { Command } from '../drivers/driver.js';
import type { Layout } from '../keys.js';

export type ScriptName =
  | 'sessions/create'
  | 'sessions/touch'
  | 'sessions/change-roles'
  | 'sessions/end'
  | 'sessions/end-many'
  | 'sessions/end-unindexed'
  | 'sessions/trim-anonymous'
  | 'sessions/sweep'
  | 'sessions/count-sessions'
  | 'limits/count-rate'
  | 'limits/lease-connection'
  | 'limits/dismiss-connections'
  | 'sessions/write-attributes'
  | 'sessions/freeze'
  | 'sessions/add-marker'
  | 'limits/lock'
  | 'presence/put'
  | 'presence/remove'
  | 'presence/take-expired'
  | 'audit/count-incident'
  | 'audit/settle-incidents'
  | 'server/fence'
  | 'sessions/spring-find'
  | 'sessions/spring-adopt';

export interface Script {
  readonly source: string;
  readonly sha: string;
}

const scripts: Record<Layout, Map<ScriptName, Script>> = { native: new Map(), spring: new Map() };

export function scriptNamed(name: ScriptName, layout: Layout = 'native'): Script {
  let script = scripts[layout].get(name);
  if (!script) {
    const source = expand(name, layout, new Set());
    scripts[layout].set(name, (script = { source, sha: hash('sha1', source) }));
  }
  return script;
}

/**
 * Returns a Lua file's source with each `--include name` line replaced by that file. Each file is included only once.
 * The name `layout` stands for the file of the layout in use.
 */
function expand(name: string, layout: Layout, included: Set<string>): string {
  if (included.has(name)) return '';
  included.add(name);
  const text = readFileSync(
    new URL(`lua/${name === 'layout' ? `layouts/${layout}` : name}.lua`, import.meta.url),
    'utf8',
  );
  return text.replace(/^--include (\S+)\r?$/gm, (_, part: string) => expand(part, layout, included));
}

/** Runs a script by its SHA. Sends the source if the server lacks the script, as after SCRIPT FLUSH or a failover. */
export function evaluate(
  send: (command: Command) => Promise<unknown>,
  script: Script,
  key: string,
  args: readonly (string | Buffer)[],
): Promise<unknown> {
  return send(['EVALSHA', script.sha, '1', key, ...args]).catch((error: unknown) => {
    if (!reasonOf(error).startsWith('NOSCRIPT')) throw error;
    return send(['EVAL', script.source, '1', key, ...args]);
  });
}
