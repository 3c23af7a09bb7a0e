/** Returns the promise's value, or undefined if it takes longer than `ms`. The work behind the promise is not stopped. */
export async function within<Value>(promise: Promise<Value>, ms: number): Promise<Value | undefined> {
  if (ms === Number.POSITIVE_INFINITY) return promise;
  let timer: ReturnType<typeof setTimeout> | undefined;
  const late = new Promise<undefined>((resolve) => {
    timer = setTimeout(() => resolve(undefined), Math.max(1, ms));
  });
  try {
    return await Promise.race([promise, late]);
  } finally {
    clearTimeout(timer);
  }
}

/**
 * Runs `task` on up to `count` items at once, ahead of the consumer, and yields the results in order. An error is
 * thrown in its turn, so all the results before it are still delivered.
 */
export async function* mapAhead<Item, Result>(
  items: AsyncIterable<Item> | Iterable<Item>,
  count: number,
  task: (item: Item) => Promise<Result>,
): AsyncGenerator<Result> {
  const iterator = (async function* () {
    yield* items;
  })();
  const running = new Set<Promise<Result>>();
  let isStopped = false;
  const start = async (): Promise<{ result: Result } | undefined> => {
    const next = await iterator.next();
    if (next.done || isStopped) return undefined;
    const result = task(next.value);
    running.add(result);
    return { result: await result.finally(() => running.delete(result)) };
  };
  const ahead: ReturnType<typeof start>[] = [];
  try {
    for (;;) {
      while (ahead.length < count) {
        ahead.push(start());
        ahead[ahead.length - 1].catch(() => {});
      }
      const next = await ahead.shift();
      if (!next) return;
      yield next.result;
    }
  } finally {
    isStopped = true;
    // We do not wait for this, because the source may be a pipe that stays silent.
    iterator.return().catch(() => {});
    await Promise.allSettled(running);
  }
}

/** Cuts long work on the event loop into turns, between which the rest of the process gets to run. */
export class Turns {
  private static readonly lengthMs = 3;
  private startedAt = performance.now();

  get isOver(): boolean {
    return performance.now() - this.startedAt > Turns.lengthMs;
  }

  async next(): Promise<void> {
    await new Promise((resolve) => setImmediate(resolve));
    this.startedAt = performance.now();
  }
}

/** `Promise.all`, but a failure waits for the other tasks, so that the caller does not free what they still use. */
export function allFinished<Tasks extends readonly unknown[] | []>(
  tasks: Tasks,
): ReturnType<typeof Promise.all<Tasks>> {
  return Promise.all(tasks).finally(() => Promise.allSettled(tasks));
}
