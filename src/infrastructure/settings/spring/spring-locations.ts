// Finds the files that Spring reads for one location: the settings file itself, or an entry of spring.config.import.
import { existsSync, statSync } from 'node:fs';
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
  /** The settings file itself, if this is its location. */
  readonly named?: string;
}

export function locationOfFile(path: string): Location {
  const extension = extname(path);
  const stem = path.slice(0, path.length - extension.length);
  const isDefaultName = basename(stem) === 'application' && EXTENSIONS.includes(extension);
  return { stem, extensions: isDefaultName ? EXTENSIONS : [extension], named: path };
}

export function locationOfFolder(path: string): Location {
  return { stem: join(path, 'application'), extensions: EXTENSIONS };
}

/** Returns undefined unless the import names a local file or folder. */
export function locationOfImport(written: string, importer: string, settingsFile: string): Location | undefined {
  const [, prefix, name = '', attributes = ''] =
    /^(?:optional:)?(?:(file|classpath):)?((?:[a-z]:)?[^:*[\]]+)((?:\[[^[\]]*\]){0,2})$/i.exec(written) ?? [];
  if (name === '') return undefined;
  const path = pathOf(prefix, name, importer, settingsFile);
  if (name.endsWith('/')) return locationOfFolder(path);
  const [, hint] = /\[(?:extension=)?(\.\w+)\]/.exec(attributes) ?? [];
  const extension = hint ?? extname(path);
  if (!EXTENSIONS.includes(extension)) return undefined;
  const format = { isProperties: extension === '.properties', isUtf8: /\[encoding=utf-?8\]/i.test(attributes) };
  return hint === undefined
    ? { stem: path.slice(0, -extension.length), extensions: [extension], format }
    : { stem: path, extensions: [''], format };
}

/**
 * Returns the regular files, from lowest to highest precedence. Opening a pipe blocks until something writes to it,
 * so only the file that the user named may be one.
 */
export function filesAt({ stem, extensions, named }: Location, profile?: string): string[] {
  // A profile's name must not lead out of the folder.
  if (profile !== undefined && /[/\\]/.test(profile)) return [];
  const name = profile === undefined ? stem : `${stem}-${profile}`;
  return extensions
    .map((extension) => name + extension)
    .filter((path) => path === named || (existsSync(path) && statSync(path).isFile()));
}

function pathOf(prefix: string | undefined, name: string, importer: string, settingsFile: string): string {
  if (prefix === 'file') return name.replace(/^\/\/(?=\/)/, '');
  if (prefix === undefined) return isAbsolute(name) ? name : join(dirname(importer), name);
  // Spring finds the settings file at the root of the class path, or in its folder `config`.
  const folder = dirname(settingsFile);
  const inParent = join(folder, '..', name);
  return basename(folder) === 'config' && existsSync(inParent) ? inParent : join(folder, name);
}
