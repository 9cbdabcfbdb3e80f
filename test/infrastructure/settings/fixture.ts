import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { loadSettings } from '../../../src/infrastructure/settings/load.js';
import { tempDir } from '../../support/machine.js';

export function saved(content, name = 'settings.yml') {
  const file = join(tempDir(), name);
  writeFileSync(file, content);
  return file;
}

/** Loads a settings file with this text, or with this object as JSON. */
export function load(content, environment = {}) {
  return loadSettings({ file: saved(typeof content === 'string' ? content : JSON.stringify(content)), environment });
}

/** Saves the files in one folder, and loads the first. */
export function loadFiles(files, environment = {}) {
  const folder = tempDir();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return loadSettings({ file: join(folder, Object.keys(files)[0]), environment });
}
