import avro from 'avsc';
import protobuf from 'protobufjs';
import { expect } from 'vitest';
import { ByteReader } from '../../../connectors/kafka/byte-reader.js';
import { avroSchema } from '../../../connectors/kafka/values/avro.js';
import { eventTable, newTablePath, startConsumer, startService, untilRows, useKafka } from '../../support/kafka.js';
import { dice, seeds } from '../../support/random.js';
import { standInRegistry } from '../../support/registry.js';
import { collect, newTable, reopen, START_MS, until, values } from '../../support/tables.js';

const { kafka, test } = useKafka();

const record = (name, fields) => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([field, type]) => ({ name: field, type })),
});
const logical = (type, logicalType, rest) => ({ type, logicalType, ...rest });

/** avsc is the independent encoder, told to take each long as a BigInt. */
function avroEncoder(schema, registry = {}) {
  const long = () =>
    avro.types.LongType.__with({
      fromBuffer: (bytes) => bytes.readBigInt64LE(),
      toBuffer: (value) => Buffer.from(BigInt64Array.of(BigInt(value)).buffer),
      fromJSON: BigInt,
      toJSON: Number,
      isValid: (value) => typeof value === 'bigint',
      compare: (a, b) => Number(a - b),
    });
  const typeHook = (type) => ((type.type ?? type) === 'long' ? long() : undefined);
  const type = avro.Type.forSchema(schema, { typeHook, registry });
  return (value) => type.toBuffer(value);
}

/** Stores the messages in a table that has only `ts`, and gives each row's values as DuckDB prints them. */
async function stored(registry, messages) {
  const [topic, { table }] = [await kafka.topic(), await newTable()];
  await kafka.send(topic, messages);
  await kafka.drain(table, topic, { registry: { url: registry.url } });
  const { rows } = await table.query('SELECT COLUMNS(*)::VARCHAR FROM events ORDER BY ts');
  const reasons = (await collect(table.deadLetters())).map(({ reason }) => reason);
  return { rows, reasons, columns: table.definition.columns };
}

/** Each case is a field's declaration, its value, its column's type, and what the column holds. */
const column = (cases, at) => Object.fromEntries(Object.entries(cases).map(([name, each]) => [name, each[at]]));

test('Avro keeps logical types and 64-bit values, and follows references', async () => {
  const registry = await standInRegistry();
  const place = { ...record('Place', { city: 'string', within: ['null', 'Place'] }), namespace: 'geo' };
  const cases = {
    ts: [logical('long', 'timestamp-micros'), 1767261600260514n, 'timestamp', '2026-01-01 10:00:00.260514+00'],
    early: [logical('long', 'timestamp-millis'), -1n, 'timestamp', '1969-12-31 23:59:59.999+00'],
    fine: [logical('long', 'timestamp-nanos'), 1767261600260514999n, 'timestamp', '2026-01-01 10:00:00.260514+00'],
    local: [logical('long', 'local-timestamp-millis'), 1000n, 'timestamp', '1970-01-01 00:00:01+00'],
    day: [logical('int', 'date'), -1, 'date', '1969-12-31'],
    clock: [logical('int', 'time-millis'), 3_723_004, 'string', '01:02:03.004'],
    big: ['long', 9007199254740993n, 'int64', '9007199254740993'],
    least: ['long', -(2n ** 63n), 'int64', '-9223372036854775808'],
    price: [
      logical('bytes', 'decimal', { precision: 38, scale: 2 }),
      Buffer.from('112210f47de98115', 'hex'),
      'decimal(38,2)',
      '12345678901234567.89',
    ],
    debt: [
      logical('fixed', 'decimal', { name: 'Debt', size: 2, precision: 4, scale: 3 }),
      Buffer.of(255, 251),
      'decimal(4,3)',
      '-0.005',
    ],
    uuid: [
      logical('fixed', 'uuid', { name: 'Id', size: 16 }),
      Buffer.alloc(16, 0xab),
      'string',
      'abababab-abab-abab-abab-abababababab',
    ],
    ratio: ['double', Number.NaN, 'float64', 'nan'],
    half: ['float', 0.5, 'float64', '0.5'],
    blob: ['bytes', Buffer.of(0, 255), 'binary', '\\x00\\xFF'],
    state: [{ type: 'enum', name: 'State', symbols: ['NEW', 'PAID'] }, 'PAID', 'string', 'PAID'],
    absent: [['null', 'int'], null, 'int64', null],
    either: [['string', 'boolean'], 'a "b"', 'json', '"a \\"b\\""'],
    counts: [
      { type: 'map', values: { type: 'array', items: 'long' } },
      { a: [2n ** 62n + 1n] },
      'json',
      '{"a":[4611686018427387905]}',
    ],
    place: [
      'geo.Place',
      { city: 'Köln', within: { city: 'NRW', within: null } },
      'json',
      '{"city":"Köln","within":{"city":"NRW","within":null}}',
    ],
  };
  const schema = record('Order', column(cases, 0));
  registry.register('AVRO', place, { subject: 'geo/place' });
  const frame = registry.register('AVRO', schema, {
    references: [{ name: 'geo.Place', subject: 'geo/place', version: 1 }],
  });
  const named = {};
  avroEncoder(place, named);
  const payload = avroEncoder(schema, named)(column(cases, 1));
  const beyond = avroEncoder(schema, { 'geo.Place': named['geo.Place'] })({ ...column(cases, 1), ts: 2n ** 62n });

  const unknown = Buffer.of(0, 0, 0, 0, 99, 1);
  const messages = [frame(payload), frame(payload.subarray(0, -3)), frame(payload, [7]), unknown, frame(beyond)];
  const { rows, reasons, columns } = await stored(registry, messages);
  expect([columns, rows]).toEqual([column(cases, 2), [column(cases, 3)]]);
  expect(reasons).toEqual([
    'the message does not fit its schema, 2: it ends too soon',
    'the message does not fit its schema, 2: 1 bytes follow the record',
    'the registry has no schema 99',
    expect.stringMatching(/^field "ts": "4611686018427387904e-6 s after 1970" /),
  ]);
});

test.for(seeds(3))('Avro agrees with avsc on random values, and noise is JSON or a RangeError (seed %i)', (seed) => {
  const { below, some, pick } = dice(seed);
  const items = record('Item', { id: 'long', name: ['null', 'string'], nothing: { type: 'array', items: 'null' } });
  const schema = record('All', { items: { type: 'array', items } });
  const read = (bytes) =>
    avroSchema({ text: JSON.stringify(schema), references: new Map() })
      .read(new ByteReader(bytes))
      .json.toString();
  const encode = avroEncoder(schema);
  const long = () => BigInt.asIntN(1 + below(64), (BigInt(below(2 ** 32)) << 32n) | BigInt(below(2 ** 32)));
  for (let round = 0; round < 300; round++) {
    const value = { items: some(4, () => ({ id: long(), name: pick([null, '', '"\n😀']), nothing: [null] })) };
    const expected = JSON.stringify(value, (_, each) => (typeof each === 'bigint' ? `<${each}>` : each));
    const bytes = encode(value);
    expect(read(bytes)).toBe(expected.replaceAll(/"<|>"/g, ''));
    bytes[below(bytes.length)] = below(256);
    try {
      JSON.parse(read(bytes));
    } catch (error) {
      expect(error).toBeInstanceOf(RangeError);
    }
  }
  expect(() => read(Buffer.of(2, 0, 0, 0xfe, 0xff, 0xff, 0xff, 0x7f))).toThrow('an array is too long');
});

test('Protobuf keeps 64-bit values, defaults and well-known types, and follows message indexes', async () => {
  const registry = await standInRegistry();
  const common = 'syntax = "proto3"; package shop; message Place { string city = 1; }';
  const decimal = 'syntax = "proto3"; package confluent.type; message Decimal { bytes value = 1; int32 scale = 3; }';
  const meta =
    ' [(confluent.field_meta) = { params: [{ key: "precision", value: "9" }, { key: "scale", value: "2" }] }]';
  const struct = { fields: { a: { listValue: { values: [{ numberValue: 1 }, { nullValue: 0 }] } } } };
  const cases = {
    ts: [
      'google.protobuf.Timestamp',
      { seconds: 1767261600, nanos: 260514000 },
      'timestamp',
      '2026-01-01 10:00:00.260514+00',
    ],
    order_id: ['sint64', '-9007199254740993', 'int64', '-9007199254740993'],
    most: ['uint64', '18446744073709551615', 'uint64', '18446744073709551615'],
    zero: ['int64', undefined, 'int64', '0'],
    empty: ['string', undefined, 'string', ''],
    no_bytes: ['bytes', undefined, 'binary', ''],
    unset: ['optional int32', undefined, 'int64', null],
    wrapped: ['google.protobuf.Int64Value', { value: '9007199254740993' }, 'int64', '9007199254740993'],
    unwrapped: ['google.protobuf.StringValue', undefined, 'string', null],
    price: ['confluent.type.Decimal', { value: Buffer.of(0x30, 0x39), scale: 2 }, 'decimal(9,2)', '123.45'],
    state: ['State', 'PAID', 'string', 'PAID'],
    ratio: ['double', Number.NEGATIVE_INFINITY, 'float64', '-inf'],
    ids: ['repeated fixed64', ['18446744073709551615'], 'json', '[18446744073709551615]'],
    names: [
      'map<int64, string>',
      { '-9007199254740993': 'x', 12345678: 'y' },
      'json',
      '{"12345678":"y","-9007199254740993":"x"}',
    ],
    place: ['Place', { city: 'Köln' }, 'json', '{"city":"Köln"}'],
    extra: ['google.protobuf.Struct', struct, 'json', '{"a":[1,null]}'],
  };
  const imports = ['timestamp', 'wrappers', 'struct'].map((name) => `google/protobuf/${name}.proto`);
  const fields = Object.entries(cases).map(
    ([name, [type]], at) => `${type} ${name} = ${at + 1}${name === 'price' ? meta : ''};`,
  );
  const schema = `syntax = "proto3"; package shop;
    ${[...imports, 'confluent/meta.proto', 'confluent/type/decimal.proto', 'common.proto'].map((name) => `import "${name}";`).join('')}
    enum State { NEW = 0; PAID = 1; }
    message Ping { int64 ts = 1; }
    message Outer { enum Kind { ANY = 0; } message Other {} message Order { ${fields.join('\n')} } }`;
  registry.register('PROTOBUF', common, { subject: 'common' });
  const frame = registry.register('PROTOBUF', schema, {
    references: [{ name: 'common.proto', subject: 'common', version: 1 }],
  });
  const root = new protobuf.Root();
  for (const name of imports) root.addJSON(protobuf.common.get(name).nested);
  for (const text of [common, decimal, schema]) protobuf.parse(text, root, { keepCase: true });
  const encode = (name, value) => root.lookupType(name).encode(root.lookupType(name).fromObject(value)).finish();

  const order = encode('Order', column(cases, 1));
  const ping = encode('Ping', { ts: START_MS });
  const badText = Buffer.of(5 * 8 + 2, 1, 0xff);
  const messages = [
    frame([4, 2, 2], order),
    frame([0], ping),
    frame([2, 8], ping),
    frame([4, 2, 2], order.subarray(0, -2)),
    frame([4, 2, 2], order, badText),
  ];
  const { rows, reasons, columns } = await stored(registry, messages);
  expect([columns, rows[0]]).toEqual([column(cases, 2), column(cases, 3)]);
  expect(rows[1]).toMatchObject({ ts: '2026-03-01 00:00:00+00', zero: null });
  expect(reasons).toEqual(
    [/name no message/, /does not fit its schema/, /utf-?8/i].map((each) => expect.stringMatching(each)),
  );
});

test('JSON Schema types new columns; its id may be in a header; plain JSON may share the topic', async () => {
  const registry = await standInRegistry();
  const properties = { amount: { type: 'number' }, code: { oneOf: [{ type: 'null' }, { type: 'string' }] } };
  const guid = '01010101-0101-0101-0101-010101010101';
  const frame = registry.register('JSON', { type: 'object', properties }, { guid });
  const frameless = { value: `{"ts":1772323202,"amount":3}`, headers: { __value_schema_id: Buffer.alloc(17, 1) } };
  const framed = frame('{"ts":1772323200,"amount":2,"code":"2026-01-01","id":9007199254740993}');
  const { rows, columns } = await stored(registry, [framed, { ts: 1772323201 }, frameless]);
  expect(columns).toEqual({ ts: 'timestamp', amount: 'float64', code: 'string', id: 'int64' });
  expect(rows).toMatchObject([{ amount: '2.0', id: '9007199254740993' }, { amount: null }, { amount: '3.0' }]);
  expect(registry.requestCount).toBe(2);
});

const EVENT = record('Event', { ts: logical('long', 'timestamp-millis'), n: 'long' });
const avroEvent = (n) => avroEncoder(EVENT)({ ts: BigInt(START_MS), n: BigInt(n) });

test('a registry that is down, or is no registry, means retry and never dead letters', async () => {
  const [registry, topic, { table, path }] = [await standInRegistry(), await kafka.topic(), await eventTable()];
  await kafka.send(topic, [registry.register('AVRO', EVENT)(avroEvent(7))]);
  registry.outage = 'hang up';
  const { seen } = await startConsumer(path, kafka.options(topic, { registry: { url: registry.url } }));
  await until(() => seen.retries.length > 0, 'a retry');
  for (const status of [503, 429, 404]) {
    registry.outage = status;
    await until(() => seen.retries.at(-1).includes(`answered ${status}`), `a retry after ${status}`);
  }
  registry.outage = undefined;
  await untilRows(table, 1);
  expect([await values(table, 'SELECT n FROM events'), await collect(table.deadLetters())]).toEqual([[7n], []]);
});

test('wrong credentials for the registry stop it; without a registry, the letters can be replayed with one', async () => {
  const registry = await standInRegistry({ authorization: `Basic ${btoa('ada:right')}` });
  const [topic, { table }] = [await kafka.topic(), await eventTable()];
  const value = registry.register('AVRO', EVENT)(avroEvent(7));
  await kafka.send(topic, [{ value, key: 'k', headers: { h: 'v' } }]);
  const as = (password) => ({ registry: { url: registry.url, username: 'ada', password } });
  await expect(kafka.drain(table, topic, as('wrong'))).rejects.toMatchObject({ code: 'SOURCE_REFUSED' });

  await kafka.drain(table, topic, { metadata: ['key', 'headers', 'offset'] });
  expect(await collect(table.deadLetters())).toMatchObject([
    { reason: expect.stringContaining('--registry'), raw: value },
  ]);
  expect(await table.replayDeadLetters(as(async () => 'right'))).toEqual({ rows: 1, pages: 1, rejected: 0 });
  const { rows } = await table.query(
    'SELECT n, kafka_key, kafka_offset, kafka_headers::VARCHAR AS headers FROM events',
  );
  expect(rows).toEqual([{ n: 7n, kafka_key: 'k', kafka_offset: 0n, headers: '{"h":"v"}' }]);
});

test('with no table and no messages, the command takes the columns from the registry', async () => {
  const [registry, topic, path] = [
    await standInRegistry({ authorization: 'Bearer t0ken' }),
    await kafka.topic(),
    newTablePath(),
  ];
  registry.register('AVRO', EVENT, { subject: `${topic}-value` });
  const words = [...kafka.flags(topic), '--registry', registry.url, '--index', 'n', '--until-end'];
  const { code, stderr } = await startService(path, words, { env: { PROTEUS_REGISTRY_TOKEN: 't0ken' } }).finished;
  expect(code, stderr).toBe(0);
  expect((await reopen(path)).definition).toMatchObject({
    time: 'ts',
    columns: { ts: 'timestamp', n: 'int64' },
    indexes: [['n']],
  });
});
