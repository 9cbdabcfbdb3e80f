import { randomUUID } from 'node:crypto';
import { link, mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';

export function hasCode(error: unknown, code: string): boolean {
  return (error as NodeJS.ErrnoException | undefined)?.code === code;
}

/** Puts a whole file in place at once, so that no reader sees half of it. Only the owner can read it. */
export function replacePrivateFile(path: string, text: string): Promise<void> {
  return viaTemporary(path, text, rename);
}

/** Likewise, but gives false and changes nothing if the file exists. */
export async function createPrivateFile(path: string, text: string): Promise<boolean> {
  try {
    await viaTemporary(path, text, link);
    return true;
  } catch (error) {
    if (hasCode(error, 'EEXIST')) return false;
    throw error;
  }
}

async function viaTemporary(path: string, text: string, place: typeof rename): Promise<void> {
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  const temporary = `${path}.${randomUUID()}.tmp`;
  try {
    await writeFile(temporary, text, { mode: 0o600, flush: true });
    await place(temporary, path);
  } finally {
    await rm(temporary, { force: true });
  }
}
