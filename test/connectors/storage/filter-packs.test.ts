import { utimesSync } from 'node:fs';
import { expect, test } from 'vitest';
import { deleteOtherPacks, FilterPacks } from '../../../connectors/storage/filter-packs.js';
import { LocalStorage } from '../../../connectors/storage/local-storage.js';
import { scratchFolder } from '../../support/tables.js';

const FOLDER = '_proteus/packs/index';
const VERSION_1 = '{"version":1,"packs":[{"name":"p.pack","filters":[["a.filter",3],["b.filter",5]]}]}';

function newPacks() {
  const storage = new LocalStorage(scratchFolder());
  const put = (key, text) => storage.replace(key, Buffer.from(text));
  const read = async (name, packs = new FilterPacks(storage, 'index')) => {
    const bytes = await packs.read(name);
    return bytes && Buffer.from(bytes).toString();
  };
  const packNames = async () => (await storage.list(FOLDER)).filter((name) => name.endsWith('.pack'));
  return { storage, put, read, packNames, writer: new FilterPacks(storage, 'index') };
}

test('a stored list of version 1 is still read, and one of a later version counts as none', async () => {
  const { put, read } = newPacks();
  await put(`${FOLDER}/p.pack`, 'onethree');
  await put(`${FOLDER}/list.json`, VERSION_1);
  expect([await read('a.filter'), await read('b.filter'), await read('c.filter')]).toEqual(['one', 'three', undefined]);
  await put(`${FOLDER}/list.json`, VERSION_1.replace('1', '2'));
  expect(await read('a.filter')).toBeUndefined();
});

test('a full pack is rewritten only if a filter in it was replaced, or most of its pages are gone', async () => {
  const { storage, put, read, packNames, writer } = newPacks();
  const names = ['a', 'b', 'c', 'd', 'e'];
  // Three fill a pack.
  for (const name of names) await put(`_proteus/filters/${name}`, name.repeat(3_000_000));
  const survivors = async (live, replaced = []) => {
    const before = await packNames();
    await writer.update(live, new Set(replaced));
    const after = await packNames();
    return `${after.filter((name) => before.includes(name)).length} of ${after.length}`;
  };
  expect(await survivors(names.slice(0, 4))).toBe('0 of 2');
  const reader = new FilterPacks(storage, 'index');
  await reader.read('a');
  expect(await survivors([...names, 'one without a filter'])).toBe('1 of 2');
  // Its list names a pack that has been merged away.
  expect((await read('d', reader)).slice(0, 3)).toBe('ddd');

  await put('_proteus/filters/b', 'B'.repeat(3_000_000));
  expect([await survivors(names, ['b']), (await read('b'))[0]]).toEqual(['0 of 2', 'B']);
  expect([await survivors(['c', 'd']), await read('a')]).toEqual(['0 of 1', undefined]);
});

test("another writer's unlisted pack stays until it is old, and a dropped index's packs go", async () => {
  const { storage, put, packNames, writer } = newPacks();
  for (const name of ['old.pack', 'new.pack']) await put(`${FOLDER}/${name}`, 'x');
  utimesSync(storage.localPathOf(`${FOLDER}/old.pack`), 1e9, 1e9);
  await writer.update([], new Set());
  await deleteOtherPacks(storage, ['index']);
  expect(await packNames()).toEqual(['new.pack']);
  await deleteOtherPacks(storage, ['another']);
  expect(await packNames()).toEqual([]);
});
