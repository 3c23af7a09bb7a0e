import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { DiskCache } from '../../../connectors/storage/disk-cache.js';
import { startProgram } from '../../support/command.js';
import { filesUnder, scratchFolder, until } from '../../support/tables.js';

/** Room for three of the files that it fetches. */
function smallCache() {
  const folder = scratchFolder();
  const cache = new DiskCache({ diskCacheFolder: folder, diskCacheBytes: 300 });
  onTestFinished(() => cache.close());
  const fetched = [];
  const fetch = async (key, path) => {
    fetched.push(key);
    if (key === 'broken') throw new Error('The network is down.');
    writeFileSync(path, Buffer.alloc(100));
    return true;
  };
  const hold = async (...keys) => {
    const release = new AbortController();
    await cache.paths(keys, fetch, { byteCount: 100 * keys.length, until: release.signal }).catch((error) => {
      release.abort();
      throw error;
    });
    return () => release.abort();
  };
  const has = (...keys) => keys.filter((key) => existsSync(cache.pathOf(key)));
  return { cache, folder, fetched, hold, has };
}

test('evicts the least recently used, and never what is held', async () => {
  const { hold, has, fetched } = smallCache();
  const releaseA = await hold('a');
  for (const key of ['b', 'c', 'b', 'd']) (await hold(key))();
  expect([has('a', 'b', 'c', 'd'), fetched]).toEqual([
    ['a', 'b', 'd'],
    ['a', 'b', 'c', 'd'],
  ]);
  const releaseMore = await hold('e', 'f', 'g');
  expect(has('a', 'b', 'd', 'e', 'f', 'g')).toEqual(['a', 'e', 'f', 'g']);
  releaseA();
  releaseMore();
  expect(has('a', 'e', 'f', 'g')).toEqual(['e', 'f', 'g']);
});

test('refuses more than it can hold before fetching any, and recovers from a failed fetch', async () => {
  const { hold, fetched, folder } = smallCache();
  await expect(hold('a', 'b', 'c', 'd')).rejects.toThrow(/4 pages of 400 bytes.*PROTEUS_CACHE_BYTES/);
  expect(fetched).toEqual([]);
  await expect(hold('a', 'broken')).rejects.toThrow('The network is down.');
  await hold('b', 'c', 'd');
  expect(filesUnder(folder)).toHaveLength(3);
});

test('fetches in parallel, and a file only once for callers that come together', async () => {
  const { cache } = smallCache();
  const started = [];
  const fetch = async (key, path) => {
    started.push(key);
    await until(() => started.length >= 3, 'the other fetches');
    writeFileSync(path, key);
    return true;
  };
  await Promise.all([cache.paths(['a', 'b', 'c'], fetch), cache.paths(['c', 'a'], fetch)]);
  expect(started.sort()).toEqual(['a', 'b', 'c']);
});

test("outlives a cleaning of its folder, removes a dead process's, and leaves nothing behind", async () => {
  const { cache, folder, hold, has } = smallCache();
  const own = dirname(cache.pathOf('../../a'));
  const { child, finished } = startProgram(process.execPath, ['-e', '']);
  await finished;
  const [dead, alive] = [child.pid, process.ppid].map((id) => basename(own).replace(`-${process.pid}-`, `-${id}-`));
  for (const name of [dead, alive]) mkdirSync(join(folder, name));
  await hold('../../a');
  rmSync(own, { recursive: true });
  await hold('../../a');
  expect([has('../../a'), dirname(own)]).toEqual([['../../a'], folder]);
  await cache.close();
  expect(readdirSync(folder)).toEqual([alive]);
});

test('keeps a bounded number of files, however small they are', async () => {
  const cache = new DiskCache({ diskCacheFolder: scratchFolder(), diskCacheBytes: 2 ** 20 });
  onTestFinished(() => cache.close());
  const keys = Array.from({ length: 1100 }, (_, at) => `page-${at}`);
  const fetch = async (_, path) => {
    writeFileSync(path, 'x');
    return true;
  };
  await cache.paths(keys, fetch, { byteCount: keys.length, until: AbortSignal.abort() });
  expect(keys.filter((key) => existsSync(cache.pathOf(key)))).toEqual(keys.slice(-1024));
});
