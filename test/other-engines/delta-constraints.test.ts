/** Another engine puts constraints on one of our tables, and we must store no row that breaks them. */
import { describe, expect, test } from 'vitest';
import { commitAsOther, newestMetaData } from '../support/delta-log.js';
import { PYTHON } from '../support/python.js';
import { collect, EVENT_COLUMNS, events, ndjson, newTable, scratchFile, values } from '../support/tables.js';
import { deltaRs, numbers } from './delta-rs.js';

const reasons = async (table) => (await collect(table.deadLetters())).map(({ reason }) => reason);

function constrain(path, sql) {
  const metaData = newestMetaData(path);
  const configuration = { ...metaData.configuration, 'delta.constraints.rule': sql };
  commitAsOther(
    path,
    { protocol: { minReaderVersion: 1, minWriterVersion: 3 } },
    { metaData: { ...metaData, configuration } },
  );
}

function changeField(path, name, change) {
  const metaData = newestMetaData(path);
  const schema = JSON.parse(metaData.schemaString);
  schema.fields = schema.fields.map((field) => (field.name === name ? { ...field, ...change } : field));
  commitAsOther(path, { metaData: { ...metaData, schemaString: JSON.stringify(schema) } });
}

describe.skipIf(!PYTHON)('a constraint from delta-rs', () => {
  test('makes dead letters, which a replay stores once it is dropped', async () => {
    const { table, path } = await newTable(EVENT_COLUMNS);
    await table.append(events(1));
    await deltaRs(path, "table.alter.add_constraint({'small': 'n < 3'})");

    expect(await table.append(events(3, 1))).toMatchObject({ rows: 2, rejected: 1 });
    expect(await table.ingest(scratchFile('more.ndjson', ndjson(events(2, 4))), { keepGoing: true })).toMatchObject({
      rows: 0,
      rejected: 2,
    });
    expect(await reasons(table)).toEqual(Array(3).fill(`it breaks the table's constraint "small": n < 3`));
    expect(await table.replayDeadLetters()).toMatchObject({ rows: 0, rejected: 3 });

    await deltaRs(path, "table.alter.drop_constraint('small')");
    expect(await table.replayDeadLetters()).toMatchObject({ rows: 3, rejected: 0 });
    expect(await numbers(table)).toEqual([0, 1, 2, 3, 4, 5]);
    expect(await deltaRs(path, 'result = table.to_pyarrow_table().num_rows')).toBe(6);
  });
});

test.for([
  ['`n` % 2 = 0 AND n BETWEEN 1 AND 4', [2, 4]],
  ['CASE WHEN n > 3 THEN n IN (5) ELSE abs(n - 1) = 1 END', [0, 2, 5]],
  ['n * 9223372036854775806 + n >= 0', [0, 1]],
  ["n < 2 AND ts > TIMESTAMP '2001-01-01 00:00:00'", [0, 1]],
])('the constraint %s is evaluated', async ([sql, kept]) => {
  const { table, path } = await newTable(EVENT_COLUMNS);
  constrain(path, sql);
  await table.append(events(6), { keepGoing: true });
  expect(await numbers(table)).toEqual(kept);
  expect(await reasons(table)).toHaveLength(6 - kept.length);
});

test.for([
  ['NOT NULL', { nullable: false }, [1, 2]],
  ['an invariant', { metadata: { 'delta.invariants': '{"expression":{"expression":"n > 1"}}' } }, [2]],
])('%s on a column is enforced', async ([, change, kept]) => {
  const { table, path } = await newTable(EVENT_COLUMNS);
  changeField(path, 'n', change);
  const [first, ...others] = events(3);
  await table.append([{ ...first, n: null }, ...others]);
  expect(await numbers(table)).toEqual(kept);
});

test('a record that breaks a constraint leaves no column behind', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS);
  constrain(path, 'n = 0');
  const [good, bad] = events(2);
  await table.append([
    { ...good, kept: 1 },
    { ...bad, dropped: 1 },
  ]);
  const names = await values(table, 'SELECT column_name FROM (DESCRIBE events)');
  expect(names).toContain('kept');
  expect(names).not.toContain('dropped');
});

test.for(['n / 2 = 1', "n IN (SELECT 1 FROM read_text('x'))", 'missing > 0', 'n >'])(
  'the constraint %s stops the write, since engines may disagree on it',
  async (sql) => {
    const { table, path } = await newTable(EVENT_COLUMNS);
    constrain(path, sql);
    await expect(table.append(events(3))).rejects.toMatchObject({
      code: 'UNSUPPORTED',
      message: expect.stringContaining(`"rule" (${sql})`),
    });
    expect([await numbers(table), await reasons(table)]).toEqual([[], []]);
  },
);

test('a constraint that is added during a write refuses its commit', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS);
  async function* slowly() {
    yield* events(2);
    constrain(path, 'n = 0');
  }
  await expect(table.append(slowly())).rejects.toThrow('has added the constraint "rule"');
  expect(await numbers(table)).toEqual([]);
});
