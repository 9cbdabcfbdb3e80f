import { accessSync, closeSync, constants, existsSync, mkdirSync, openSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';

/** Throws unless this process can write to the SQLite file, or create it if `mayCreate` is true. Changes nothing. */
export function checkWritable(path: string, mayCreate: boolean): void {
  // The folder must be writable too, because SQLite keeps its journal there. A node creates missing folders, so check
  // the nearest one that exists.
  let folder = dirname(resolve(path));
  while (!existsSync(folder)) folder = dirname(folder);
  if (!statSync(folder).isDirectory()) throw new Error(`${folder} is not a folder`);
  accessSync(folder, constants.W_OK | constants.X_OK);
  if (mayCreate && !existsSync(path)) return;
  if (!statSync(path).isFile()) throw new Error('it is not a file');
  accessSync(path, constants.R_OK | constants.W_OK);
}

/** Creates the file so that only its owner can read it. SQLite itself would make it readable by everyone. */
export function createPrivately(path: string): void {
  // Do not open an existing file, because closing it would release every lock that this process holds on it.
  if (existsSync(path)) return;
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  closeSync(openSync(path, 'a', 0o600));
}
