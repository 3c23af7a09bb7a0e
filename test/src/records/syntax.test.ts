import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sniffDialect } from '../../../connectors/files/csv-dialect.js';
import { csvChunks, jsonChunks, ndjsonChunks } from '../../../connectors/files/text-chunks.js';
import { JsonRecordReader } from '../../../src/records/json-record.js';
import { collect } from '../../support/tables.js';

const SEEDED = { seed: 1, numRuns: 1000 };

test('a record is accepted exactly when JSON.parse makes an object of it', () => {
  const mutated = fc.tuple(
    fc.dictionary(fc.string(), fc.jsonValue({ maxDepth: 3 })),
    fc.nat(),
    fc.nat(2),
    fc.constantFrom(...'{}[]",:\\ 0.e-tn\t', ''),
  );
  fc.assert(
    fc.property(mutated, ([object, place, removed, added]) => {
      const clean = JSON.stringify(object);
      const at = place % (clean.length + 1);
      const text = clean.slice(0, at) + added + clean.slice(at + removed);
      let isValid = text.trim().startsWith('{');
      try {
        JSON.parse(text);
      } catch {
        isValid = false;
      }
      // Bytes follow the record, as they do in a chunk, and must not be read.
      const bytes = Buffer.from(`${text}"}]}`);
      const problem = new JsonRecordReader({ field: () => ({ put() {} }) }).read(bytes, 0, bytes.length - 4);
      expect(problem === undefined, text).toBe(isValid);
    }),
    { ...SEEDED, numRuns: 5000 },
  );
});

async function* inPieces(text, size) {
  const bytes = Buffer.from(text);
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

async function recordsOf(chunks) {
  const records = [];
  for (const chunk of await collect(chunks)) {
    const field = (name) => ({
      put: (_kind, bytes, start, end) => Object.assign(records.at(-1), { [name]: bytes.toString('utf8', start, end) }),
    });
    const read = chunk.readerInto({ field });
    for (let record = 0; record < chunk.count; record++) {
      records.push({});
      expect(read(record)).toBeUndefined();
    }
  }
  return records;
}

test('records are the same in every format, wherever the bytes are cut', async () => {
  const text = fc.string({ unit: fc.constantFrom(...'ab,;"\'\n\r \\{}[]é𝐃') });
  const rows = fc.array(fc.record({ n: fc.nat().map(String), a: text, b: text }, { noNullPrototype: true }), {
    maxLength: 8,
  });
  const quoted = (value) => `"${value.replaceAll('"', '""')}"`;
  await fc.assert(
    fc.asyncProperty(
      rows,
      fc.integer({ min: 1, max: 40 }),
      fc.constantFrom('\n', '\r\n'),
      async (expected, size, newline) => {
        const csv = ['n,a,b', ...expected.map(({ n, a, b }) => `${n},${quoted(a)},${quoted(b)}`)].join(newline);
        expect(await recordsOf(csvChunks(inPieces(csv, size), 'input', sniffDialect(Buffer.from(csv), {})))).toEqual(
          expected,
        );
        expect(
          await recordsOf(
            ndjsonChunks(inPieces(expected.map((row) => JSON.stringify(row)).join(newline + newline), size), 'input'),
          ),
        ).toEqual(expected);
        expect(await recordsOf(jsonChunks(inPieces(JSON.stringify(expected, null, size % 3), size), 'input'))).toEqual(
          expected,
        );
      },
    ),
    { ...SEEDED, numRuns: 300 },
  );
});
