import { openStorage } from '../../src/infrastructure/wiring/storage.js';
import { recordingLogger, settingsOf } from './nodes.js';

/** The store's ports, as a node with these settings would have them. */
export function storageFor(config) {
  return openStorage(settingsOf(config), recordingLogger(), { storeCall: () => undefined });
}
