/** Settings of V8's collector. They are for the whole process, so the library leaves them alone. */
import { setFlagsFromString } from 'node:v8';
import { startKeepingShapes } from '../../src/filter/internal.js';

/**
 * For a command that moves buffers by the gigabyte. V8 counts those against a limit that it sets from the size of its
 * heap, which is small here, and would spend a seventh of the time on full collections. With this one comes for each
 * 64 MB of buffers instead.
 */
export function collectLessOften(): void {
  startKeepingShapes();
  setFlagsFromString('--heap-growing-percent=1000');
}

/** For a server. V8 would let garbage reach three times what is alive, which grows with the query window. */
export function collectSooner(): void {
  setFlagsFromString('--heap-growing-percent=30');
}
