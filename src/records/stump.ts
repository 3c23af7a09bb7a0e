/** A stump is the start of a record, which an input ends in if its writer has not finished. */
import { Byte, isSpace, skipSpace } from '../values/cell.js';
import { skipJsonValue } from '../values/json-syntax.js';

/** For an input's last record. `isLineOpen` says that the input's last byte is no newline. */
export function mayBeStump(record: Uint8Array, isLineOpen: boolean): boolean {
  const bytes = Buffer.from(record.buffer, record.byteOffset, record.length);
  const start = skipSpace(bytes, 0, bytes.length);
  if (bytes[start] === Byte.OpenBrace) return skipJsonValue(bytes, start, bytes.length) < 0;
  return isLineOpen || bytes.includes(Byte.Newline);
}

/** What tells a stump from the record that it grew into, whichever line ending each has. */
export function trimmedLength(record: Uint8Array): number {
  let length = record.length;
  while (length > 0 && isSpace(record[length - 1])) length--;
  return length;
}
