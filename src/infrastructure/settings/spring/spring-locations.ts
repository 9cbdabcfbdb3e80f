// Finds the files that Spring reads for one location: the settings file itself, or an entry of spring.config.import.
import { existsSync } from 'node:fs';
import { basename, dirname, extname, isAbsolute, join } from 'node:path';
import type { FileFormat } from '../sources/documents.js';

/** From lowest to highest precedence. */
const EXTENSIONS = ['.yaml', '.yml', '.properties'];

/** The files `<stem><extension>`, and `<stem>-<profile><extension>` for each active profile. */
export interface Location {
  readonly stem: string;
  readonly extensions: readonly string[];
  /** Set if the import names the format. Otherwise each file's name decides. */
  readonly format?: FileFormat;
}

export function locationOfFile(path: string): Location {
  const extension = extname(path);
  const stem = path.slice(0, path.length - extension.length);
  const isDefaultName = basename(stem) === 'application' && EXTENSIONS.includes(extension);
  return { stem, extensions: isDefaultName ? EXTENSIONS : [extension] };
}

/** Returns undefined unless the import names a local file or folder. */
export function locationOfImport(written: string, importer: string, settingsFile: string): Location | undefined {
  const [, prefix, name = '', attributes = ''] =
    /^(?:optional:)?(?:(file|classpath):)?((?:[a-z]:)?[^:*[\]]+)((?:\[[^[\]]*\]){0,2})$/i.exec(written) ?? [];
  if (name === '') return undefined;
  const path = pathOf(prefix, name, importer, settingsFile);
  if (name.endsWith('/')) return { stem: join(path, 'application'), extensions: EXTENSIONS };
  const [, hint] = /\[(?:extension=)?(\.\w+)\]/.exec(attributes) ?? [];
  const extension = hint ?? extname(path);
  if (!EXTENSIONS.includes(extension)) return undefined;
  const format = { isProperties: extension === '.properties', isUtf8: /\[encoding=utf-?8\]/i.test(attributes) };
  return hint === undefined
    ? { stem: path.slice(0, -extension.length), extensions: [extension], format }
    : { stem: path, extensions: [''], format };
}

/** Returns the files that exist, from lowest to highest precedence. */
export function filesAt({ stem, extensions }: Location, profile?: string): string[] {
  // A profile's name must not lead out of the folder.
  if (profile !== undefined && /[/\\]/.test(profile)) return [];
  const name = profile === undefined ? stem : `${stem}-${profile}`;
  return extensions.map((extension) => name + extension).filter((path) => existsSync(path));
}

function pathOf(prefix: string | undefined, name: string, importer: string, settingsFile: string): string {
  if (prefix === 'file') return name.replace(/^\/\/(?=\/)/, '');
  if (prefix === undefined) return isAbsolute(name) ? name : join(dirname(importer), name);
  // Spring finds the settings file at the root of the class path, or in its folder `config`.
  const folder = dirname(settingsFile);
  const inParent = join(folder, '..', name);
  return basename(folder) === 'config' && existsSync(inParent) ? inParent : join(folder, name);
}
