import { type ChildProcessByStdio, spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';

export interface Memory {
  /** The resident set: all the memory that the process has in use, whoever allocated it. */
  readonly bytes: number;
  /** The largest resident set since the process started. */
  readonly peakBytes: number;
}

export interface WatchedProcess {
  readonly child: ChildProcessByStdio<null, Readable, Readable>;
  /** Asks the process for its memory. After it has ended, this returns what it had at its exit. */
  memory(): Promise<Memory>;
  stop(): Promise<void>;
}

const REPORTER = `data:text/javascript,${encodeURIComponent(`
  const report = () => process.send({ bytes: process.memoryUsage.rss(), peakBytes: 1024 * process.resourceUsage().maxRSS });
  process.on('message', report).on('exit', report);
  process.channel.unref();`)}`;

/** Starts a compiled script, given relative to `bench/`, that can be asked for its memory. */
export function startWatched(script: string, words: readonly string[]): WatchedProcess {
  const path = fileURLToPath(new URL(`../${script}`, import.meta.url));
  const child = spawn(process.execPath, ['--import', REPORTER, path, ...words], {
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
  }) as WatchedProcess['child'];
  const kill = () => child.kill();
  process.once('exit', kill);
  const closed = once(child, 'close').finally(() => process.off('exit', kill));
  let last: Memory = { bytes: Number.NaN, peakBytes: Number.NaN };
  child.on('message', (memory: Memory) => {
    last = memory;
  });
  return {
    child,
    async memory() {
      // The request fails if the process has ended. Its last report then stands.
      child.send('memory', () => {});
      await Promise.race([once(child, 'message'), closed]);
      return last;
    },
    async stop() {
      kill();
      await closed;
    },
  };
}
