import { existsSync, readlinkSync, statSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { LocalStorage } from '../../../connectors/storage/local-storage.js';
import { filesUnder, scratchFile, scratchFolder } from '../../support/tables.js';

test('of many racing creators exactly one wins, and no scratch file is left', async () => {
  const storage = new LocalStorage(scratchFolder());
  const outcomes = await Promise.all(Array.from({ length: 20 }, (_, at) => storage.create('log/1', Buffer.of(at))));
  expect(outcomes.filter(Boolean)).toHaveLength(1);
  expect([...(await storage.read('log/1'))]).toEqual([outcomes.indexOf(true)]);
  expect(filesUnder(storage.location)).toHaveLength(1);
});

test.runIf(process.platform === 'linux').for(['create', 'publish'])(
  '%s syncs the new folders, the bytes before the name, and then the name',
  async (verb) => {
    const root = scratchFolder();
    const probe = await open(root);
    const steps = [];
    const prototype = Object.getPrototypeOf(probe);
    const { sync } = prototype;
    const spy = vi.spyOn(prototype, 'sync').mockImplementation(function () {
      const path = readlinkSync(`/proc/self/fd/${this.fd}`);
      steps.push(
        `${statSync(path).isFile() ? 'bytes' : relative(root, path) || '.'}${existsSync(join(root, 'table/day/page')) ? ' (named)' : ''}`,
      );
      return sync.call(this);
    });
    onTestFinished(() => spy.mockRestore());
    await probe.close();

    await new LocalStorage(join(root, 'table'))[verb](
      'day/page',
      verb === 'create' ? Buffer.of(1) : async (path) => writeFileSync(path, 'x'),
    );
    expect(steps.slice(0, -2)).toEqual(expect.arrayContaining(['.', 'table']));
    expect(steps.slice(-2)).toEqual(['bytes', 'table/day (named)']);
  },
);

test('a failure names the file and the remedy', async () => {
  const file = scratchFile('plain', '');
  await expect(new LocalStorage(file).create('a/b', Buffer.of(1))).rejects.toThrow(
    /Cannot write .*plain\/a\/b.*Give a folder, not a file/,
  );
});
