/** A folder that belongs to one open table, and goes when that is closed or its process ends. */
import { createHash, randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import { mkdir, readdir, rm } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join, resolve } from 'node:path';
import { hasCode, messageOf, ProteusError } from '../../src/errors.js';

/** A process id says something only on the host that gave it out. */
const NAME_START = `proteus-cache-${createHash('sha256').update(hostname()).digest('hex').slice(0, 8)}-`;
const WHOLLY = { recursive: true, force: true };

const inUse = new Set<string>();
process.once('exit', () => {
  for (const path of inUse) rmSync(path, WHOLLY);
});

export class CacheFolder {
  readonly path: string;
  private readonly parent: string;

  constructor(parent: string) {
    this.parent = resolve(parent);
    this.path = join(this.parent, `${NAME_START}${process.pid}-${randomUUID()}`);
  }

  /** Called before each write, as systems clean their temporary folders under long-running processes. */
  async make(): Promise<void> {
    await mkdir(this.path, { recursive: true, mode: 0o700 }).catch((error) => {
      const message = `Cannot make the disk cache: ${messageOf(error)}. Set PROTEUS_CACHE_FOLDER to a folder that can be written.`;
      throw new ProteusError('STORAGE_FAILED', message, { cause: error });
    });
    if (inUse.has(this.path)) return;
    inUse.add(this.path);
    // Another user's leftovers are not ours to remove, and harm nothing.
    await this.removeLeftovers().catch(() => {});
  }

  async remove(): Promise<void> {
    if (inUse.delete(this.path)) await rm(this.path, WHOLLY);
  }

  /** Those of processes that were killed. */
  private async removeLeftovers(): Promise<void> {
    const names = (await readdir(this.parent)).filter((name) => name.startsWith(NAME_START));
    const dead = names.filter((name) => hasEnded(Number.parseInt(name.slice(NAME_START.length), 10)));
    await Promise.allSettled(dead.map((name) => rm(join(this.parent, name), WHOLLY)));
  }
}

function hasEnded(processId: number): boolean {
  try {
    // Signal 0 only asks.
    return !process.kill(processId, 0);
  } catch (error) {
    return hasCode(error, 'ESRCH');
  }
}
