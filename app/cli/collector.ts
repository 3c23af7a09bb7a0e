/** Settings of V8's garbage collector. They affect the whole process, so only commands use them. */
import { setFlagsFromString } from 'node:v8';
import { startKeepingShapes } from '../../src/filter/internal.js';

/**
 * Tunes V8 for a command that moves gigabytes of buffers. V8 counts buffers against a limit that it derives from its
 * heap, which is small here, and would spend a seventh of the time on full collections. With this setting it runs one
 * for each 64 MB of buffers. Keeping shapes stops those collections from discarding the filter builders' compiled code.
 */
export function tuneV8ForIngest(): void {
  startKeepingShapes();
  setFlagsFromString('--heap-growing-percent=1000');
}

/** Tunes V8 for a server. By default, garbage could reach three times the live heap, which grows with the window. */
export function tuneV8ForServing(): void {
  setFlagsFromString('--heap-growing-percent=30');
}
