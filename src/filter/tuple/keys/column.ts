// Makes and checks a `ByteColumn`: many byte strings in one buffer, with an array of their offsets.
import type { ByteColumn } from '../types.js';

export function columnOf(values: readonly Uint8Array[]): ByteColumn {
  const offsets = new Uint32Array(values.length + 1);
  for (let row = 0; row < values.length; row++) offsets[row + 1] = offsets[row] + values[row].length;
  const bytes = new Uint8Array(offsets[values.length]);
  for (let row = 0; row < values.length; row++) bytes.set(values[row], offsets[row]);
  return { bytes, offsets };
}

export function isWellFormed({ bytes, offsets }: ByteColumn): boolean {
  for (let row = 1; row < offsets.length; row++) if (offsets[row] < offsets[row - 1]) return false;
  return (offsets.at(-1) ?? 0) <= bytes.length;
}
