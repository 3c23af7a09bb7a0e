import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { ThreadShare } from '../../../connectors/duckdb/thread-share.js';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

/** Calls that run until they are ended or evicted, on a pool of this many threads. */
function callsOn(threadCount) {
  const share = new ThreadShare(threadCount);
  const running = new Map();
  const evicted = [];
  const start = (name, claim = {}) => {
    const evict = () => evicted.push(name) && running.get(name)();
    const call = () => new Promise((resolve) => running.set(name, resolve)).finally(() => running.delete(name));
    return share.run(call, { evict, ...claim });
  };
  const after = async (ms) => {
    await vi.advanceTimersByTimeAsync(ms);
    return [...running.keys()].join('');
  };
  return { share, start, end: (name) => running.get(name)(), evicted, after };
}

test('calls leave one thread free, and take their turns in order', async () => {
  const { start, end, after } = callsOn(4);
  for (const name of 'abcde') start(name);
  expect(await after(0)).toBe('abc');
  end('b');
  expect(await after(0)).toBe('acd');
});

test('the newest call is evicted when slow calls have every thread, until they leave two free', async () => {
  const { start, evicted, after } = callsOn(4);
  for (const name of 'abcde') start(name);
  expect(await after(10_000)).toBe('ab');
  expect(evicted).toEqual(['c', 'd', 'e']);
});

test('nothing is evicted while calls keep ending', async () => {
  const { start, end, evicted, after } = callsOn(4);
  for (const name of 'abcdefgh') start(name);
  for (const name of 'abcdef') await after(90).then(() => end(name));
  expect([await after(10_000), evicted]).toEqual(['gh', []]);
});

test('a call known to be slow waits for a slow one to end, lets quick ones pass, and is never evicted', async () => {
  const { start, end, evicted, after } = callsOn(4);
  for (const name of 'ab') start(name);
  await after(1000);
  start('s', { isSlow: true });
  start('q');
  expect(await after(0)).toBe('abq');
  end('a');
  expect(await after(0)).toBe('bqs');
  expect([await after(10_000), evicted]).toEqual(['bs', ['q']]);
});

test('a signal ends the wait, and a failure frees the thread', async () => {
  const { share, start, end, after } = callsOn(1);
  await expect(share.run(() => Promise.reject(new Error('failed')))).rejects.toThrow('failed');
  const leaving = new AbortController();
  const [, waiting] = [start('a'), start('b', { signal: leaving.signal }), start('c')];
  leaving.abort(new Error('left'));
  await expect(waiting).rejects.toThrow('left');
  expect(await after(10_000)).toBe('a');
  end('a');
  expect(await after(0)).toBe('c');
});
