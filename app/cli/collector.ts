/** Settings of V8's garbage collector. They affect the whole process, so only commands use them. */
import { setFlagsFromString } from 'node:v8';
import { startKeepingShapes } from '../../src/filter/internal.js';

/**
 * Tunes V8 for a command that moves gigabytes of buffers. V8 counts buffers against a limit that it derives from its
 * small heap, and would spend a seventh of the time on full collections. With this setting it runs one for each 64 MB
 * of buffers. `startKeepingShapes` stops those from discarding the hidden classes that compiled code relies on.
 */
export function tuneV8ForIngest(): void {
  startKeepingShapes();
  setFlagsFromString('--heap-growing-percent=1000');
}

/** Collects garbage sooner. By default it could reach three times the live heap, which is large in a server. */
export function tuneV8ForServing(): void {
  setFlagsFromString('--heap-growing-percent=30');
}
