import { ProteusError } from '../../src/errors.js';
import type { Storage } from '../../src/storage.js';
import { LocalStorage } from './local-storage.js';

export async function openStorage(location: string): Promise<Storage> {
  if (typeof location !== 'string' || location === '')
    throw new ProteusError('INVALID_ARGUMENT', "Give the table's folder as a string.");
  const scheme = /^([a-z][a-z\d+.-]+):\/\//i.exec(location)?.[1];
  if (scheme)
    throw new ProteusError('UNSUPPORTED', `A table cannot be kept at a ${scheme}:// URL. Give a local folder.`);
  return new LocalStorage(location);
}
