import { setImmediate } from 'node:timers/promises';

/** A computation that yields wherever it may be paused. `atOnce` or `inTurns` runs it. */
export type Steps<Result> = Generator<void, Result>;

const TURN_MS = 2;

export function atOnce<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** Runs the steps, and yields to the event loop every few milliseconds. */
export async function inTurns<Result>(steps: Steps<Result>, signal: AbortSignal): Promise<Result> {
  for (let resumedAt = performance.now(); ; ) {
    const step = steps.next();
    if (step.done) return step.value;
    if (performance.now() - resumedAt < TURN_MS) continue;
    await setImmediate();
    signal.throwIfAborted();
    resumedAt = performance.now();
  }
}

export function* mapInSteps<Item, Result>(
  items: readonly Item[],
  itemsPerStep: number,
  convert: (item: Item, at: number) => Result,
): Steps<Result[]> {
  const results: Result[] = [];
  for (const item of items) if (results.push(convert(item, results.length)) % itemsPerStep === 0) yield;
  return results;
}
