import { checkWritable, createPrivately } from '../../adapters/sql/sqlite-file.js';
import { reasonOf } from '../../application/errors.js';
import { checkNoMask } from '../settings/checks/consistency.js';
import { sessionsFileOf } from '../settings/derive/sql.js';
import { namedStoreOf } from '../settings/derive/store.js';
import { loadSettings, type Configuration, type SettingsSources } from '../settings/load.js';

/**
 * Loads the server's settings. If they name no store, sessions go to a SQLite file, or to memory if that file cannot be
 * written. With `createsFile`, the file is created, which is the only certain test.
 */
export function loadWithDefaultStore(sources: SettingsSources, createsFile: boolean): Configuration {
  const configuration = loadSettings({ ...sources, defaultStore: 'sql' });
  if (configuration.profile === 'prod' || namedStoreOf(configuration.settings)) return configuration;
  // Settings that cannot start a server must not leave a file behind.
  if (createsFile) checkNoMask(configuration.settings);
  const path = sessionsFileOf(configuration.settings);
  try {
    if (createsFile) createPrivately(path);
    checkWritable(path, true);
    return configuration;
  } catch (error) {
    const inMemory = loadSettings(sources);
    const note = `Sessions are kept in memory, so a restart signs everyone out, because ${path} cannot be written: ${reasonOf(error)}`;
    return { ...inMemory, notes: [note, ...inMemory.notes], sourceNotes: [note, ...inMemory.sourceNotes] };
  }
}
