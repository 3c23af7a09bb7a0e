import { readSync } from 'node:fs';

/** A shared buffer. The system allocates it only as it is touched, so small reads do not pay for all of it. */
const REUSED_BYTES = Buffer.allocUnsafeSlow(2 ** 22);

/** Reads part of an open file, or less where the file ends too soon. The next call may overwrite the result. */
export function readBytes(descriptor: number, start: number, length: number): Buffer {
  const bytes = length <= REUSED_BYTES.length ? REUSED_BYTES : Buffer.allocUnsafeSlow(length);
  let filled = 0;
  for (let count = 1; count > 0 && filled < length; filled += count)
    count = readSync(descriptor, bytes, filled, length - filled, start + filled);
  return bytes.subarray(0, filled);
}
