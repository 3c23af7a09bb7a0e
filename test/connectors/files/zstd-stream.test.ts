import { expect, test } from 'vitest';
import { newTable, scratchFile, values } from '../../support/tables.js';

/** From the `zstd` command, which adds checksums: a record, stored raw; and another after 300,000 blank lines. */
const FIRST = Buffer.from('28b52ffd0458d100007b227473223a22323032362d30332d3031222c226e223a317d0a870ed5b2', 'hex');
const SECOND = Buffer.from(
  '28b52ffd0458540000100a0a0100fbff39c0020200100a1d0100d80a7b227473223a22323032362d30332d3031222c226e223a327d0a0100dc131d08010443c1cb',
  'hex',
);
const SKIPPABLE = Buffer.from('5a2a4d1803000000616263', 'hex');

test('frames follow one another, however the stream is cut', async () => {
  const whole = Buffer.concat([FIRST, SKIPPABLE, SECOND]);
  const { table } = await newTable({ n: 'int32' });
  await table.ingest(scratchFile('a.zst', whole));
  await table.ingest(
    (async function* () {
      for (const byte of whole) yield Buffer.of(byte);
    })(),
  );
  expect(await values(table, 'SELECT n FROM events')).toEqual([1, 2, 1, 2]);
});

test.for([
  ['fails its checksum', Buffer.concat([SECOND, Buffer.from(FIRST.toString('latin1').replace(':1', ':7'), 'latin1')])],
  ['ends too soon', FIRST.subarray(0, -1)],
  ['something else follows', Buffer.concat([FIRST, Buffer.from('more')])],
])('a file is refused whole: %s', async ([reason, bytes]) => {
  const { table } = await newTable({ n: 'int32' });
  await expect(table.ingest(scratchFile('a.zst', bytes))).rejects.toThrow(reason);
  expect(await values(table, 'SELECT n FROM events')).toEqual([]);
});
