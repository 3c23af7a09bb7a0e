/**
 * DuckDB's Node API frees a result only when the garbage collector finds its small JavaScript object, and never tells
 * V8 how much memory lies behind it. V8 would see no reason to collect while gigabytes of dead results pile up.
 *
 * V8 does count buffers. So we tie a buffer of the same size to such an object, as ballast. It is never written to, so
 * the system gives it addresses but no memory.
 */

/** Amounts are added up until they reach this size, below which an allocator may give the buffer real memory. */
export const BALLAST_BYTES_MIN = 33 * 2 ** 20;
const BALLAST_BYTES_MAX = 2 ** 28;

const ballast = new WeakMap<object, Buffer>();
let unreportedBytes = 0;

/** Tells V8 that about this much memory will be freed with the object. */
export function reportNativeMemory(owner: object, byteCount: number): void {
  unreportedBytes += byteCount;
  if (unreportedBytes < BALLAST_BYTES_MIN) return;
  ballast.set(owner, Buffer.allocUnsafeSlow(Math.min(BALLAST_BYTES_MAX, unreportedBytes)));
  unreportedBytes = 0;
}
