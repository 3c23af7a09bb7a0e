import { unsupported } from './errors.js';
import { type Frame, readFrame } from './format/frame.js';
import { KeyFilter } from './key-filter.js';

/** Loads a filter of 64-bit keys. It may keep a view of `bytes`, so they must not change afterwards. */
export function loadKeyFilter(bytes: Uint8Array): KeyFilter {
  return keyFilterOf(readFrame(bytes));
}

export function keyFilterOf({ kind, body }: Frame): KeyFilter {
  if (kind !== 'key') throw unsupported(`a ${kind} filter as a filter of 64-bit keys`);
  const filter = KeyFilter.read(body);
  body.expectEnd();
  return filter;
}
