import { expect, test } from 'vitest';
import { ByteReader } from '../../../connectors/kafka/byte-reader.js';
import { protobufSchema } from '../../../connectors/kafka/values/protobuf.js';

const file = (body) => `syntax = "proto3"; ${body}`;
const imports = (folder, names) =>
  names
    .split(' ')
    .map((name) => `import "${folder}/${name}.proto";`)
    .join('');
const compile = (body, references = {}) =>
  protobufSchema({ text: file(body), references: new Map(Object.entries(references)) });
const read = (schema, bytes, indexes = [0]) =>
  JSON.parse(schema.read(new ByteReader(Buffer.from(bytes)), new ByteReader(Buffer.from(indexes))).json);

/** Each built-in type, and the value that the message below holds for it. */
const BUILT_IN = {
  'google.type.CalendarPeriod': 'HALF',
  'google.type.Color': { red: 0.5, green: 0.25, blue: 1, alpha: 0.75 },
  'google.type.Date': '2026-03-01',
  'google.type.DateTime': {
    ...{ year: 2026, month: 3, day: 1, hours: 4, minutes: 5, seconds: 6, nanos: 7 },
    ...{ utc_offset: null, time_zone: { id: 'Europe/Paris', version: '2026a' } },
  },
  'google.type.DayOfWeek': 'SUNDAY',
  'google.type.Decimal': { value: '1.50' },
  'google.type.Expr': { expression: 'e', title: 't', description: 'd', location: 'l' },
  'google.type.Fraction': { numerator: -1, denominator: 3 },
  'google.type.Interval': { start_time: '2026-03-01T00:00:00.000000000Z', end_time: '2026-03-02T00:00:00.000000000Z' },
  'google.type.LatLng': { latitude: 1.5, longitude: -2.5 },
  'google.type.LocalizedText': { text: 'hi', language_code: 'en' },
  'google.type.Money': { currency_code: 'EUR', units: 3, nanos: 4 },
  'google.type.Month': 'DECEMBER',
  'google.type.PhoneNumber': { e164_number: null, short_code: { region_code: 'FR', number: '112' }, extension: '9' },
  'google.type.PostalAddress': {
    ...{ revision: 1, region_code: 'r', language_code: 'g', postal_code: 'p', sorting_code: 's' },
    ...{ administrative_area: 'a', locality: 'l', sublocality: 'u' },
    ...{ address_lines: ['1', '2'], recipients: ['x'], organization: 'o' },
  },
  'google.type.Quaternion': { x: 1, y: 2, z: 3, w: 4 },
  'google.type.TimeOfDay': { hours: 1, minutes: 2, seconds: 3, nanos: 4 },
  'google.protobuf.Any': { type_url: 'u', value: 'AQ==' },
  'google.protobuf.Mixin': { name: 'n', root: 'r' },
  'google.protobuf.FileDescriptorSet': { file: [] },
  'google.protobuf.Duration': { seconds: 1, nanos: 2 },
  'google.protobuf.Empty': {},
  'google.protobuf.FieldMask': { paths: ['a.b'] },
  'google.protobuf.SourceContext': { file_name: 'f' },
  'google.protobuf.EnumValue': { name: 'n', number: 1, options: [] },
  'confluent.Meta': {
    doc: 'd',
    params: { k: 'v' },
    tags: ['t'],
    rules: [{ name: 'n', doc: 'd', expr: 'e', sql: 's' }],
  },
  'confluent.type.Decimal': -123.45,
  'confluent.type.Variant': { metadata: 'AQ==', value: 'Ag==' },
};

/** Written by Google's Python library, from the published .proto files, so it checks our definitions of them. */
const FROM_PYTHON =
  'CAYSFg0AAAA/FQAAgD4dAACAPyIFDQAAQD8aBwjqDxADGAEiJgjqDxADGAEgBCgFMAY4B0oVCgxFdXJvcGUvUGFyaXMSBTIwMjZhKAcyBgoEMS41MDoMCgFlEgF0GgFkIgFsQg0I////////////ARADShAKBgiAg47NBhIGCICmk80GUhIJAAAAAAAA+D8RAAAAAAAABMBaCAoCaGkSAmVuYgkKA0VVUhADGARoDHIOEgkKAkZSEgMxMTIaATl6IwgBEgFyGgFnIgFwKgFzMgFhOgFsQgF1SgExSgEyUgF4WgFvggEkCQAAAAAAAPA/EQAAAAAAAABAGQAAAAAAAAhAIQAAAAAAABBAigEICAEQAhgDIASSAQYKAXUSAQGaAQYKAW4SAXKiAQCqAQQIARACsgEAugEFCgNhLmLCAQMKAWbKAQUKAW4QAdIBHAoBZBIGCgFrEgF2GgF0IgwKAW4SAWQaAWUiAXPaAQgKAs/HEAUYAuIBBgoBARIBAg==';

test("every type that Confluent's registry has built in is read", () => {
  const schema = compile(`package shop;
    ${imports('google/type', 'calendar_period color date datetime dayofweek decimal expr fraction interval latlng')}
    ${imports('google/type', 'localized_text money month phone_number postal_address quaternion timeofday')}
    ${imports('google/protobuf', 'any api descriptor duration empty field_mask source_context type')}
    ${imports('confluent', 'meta type/decimal type/variant')}
    message All { ${Object.keys(BUILT_IN)
      .map((type, at) => `${type} f${at + 1} = ${at + 1};`)
      .join('')} }`);
  expect(Object.values(read(schema, Buffer.from(FROM_PYTHON, 'base64')))).toEqual(Object.values(BUILT_IN));
});

const [SCALE, PRECISION] = ['{ key: "scale", value: "2" }', '{ value: "10", key: "precision" }'];

test.for([
  ['', 'decimal(38,9)'],
  ['[deprecated = true]', 'decimal(38,9)'],
  ['[(confluent.field_meta) = { doc: "price" }]', 'decimal(38,9)'],
  [`[(confluent.field_meta) = { params: [${PRECISION}] }]`, 'decimal(38,9)'],
  [`[(confluent.field_meta) = { params: [${SCALE}] }]`, 'decimal(38,2)'],
  [`[(confluent.field_meta) = { params: [${SCALE}, { key: "precision", value: "0" }] }]`, 'decimal(38,2)'],
  [`[(.confluent.field_meta) = { params: ${SCALE} params: ${PRECISION} }]`, 'decimal(10,2)'],
  [`[(confluent.field_meta).params = ${SCALE}, (confluent.field_meta).params = ${PRECISION}]`, 'decimal(10,2)'],
])('a Decimal with the options "%s" is a %s', ([options, column]) => {
  const schema = compile(
    `${imports('confluent', 'meta type/decimal')} message M { confluent.type.Decimal price = 1 ${options}; }`,
  );
  expect([schema.types.get('price'), read(schema, [10, 6, 10, 2, 0x30, 0x39, 24, 2])]).toEqual([
    column,
    { price: 123.45 },
  ]);
});

const REFERENCES = {
  'real.proto': file('package real; message First { int32 a = 1; } message Second { int32 b = 1; }'),
  'forward.proto': file('package other; import public "real.proto";'),
  'rules.proto': file(`import "google/protobuf/descriptor.proto"; import "absent.proto";
    extend google.protobuf.FieldOptions { string rule = 50000; }`),
};

test.for(['real.proto', 'forward.proto'])('a schema that only has import public "%s" stands for that file', (name) => {
  const schema = compile(`package shop; import public "${name}";`, REFERENCES);
  expect([...schema.types]).toEqual([['a', 'int64']]);
  expect([read(schema, [8, 7]), read(schema, [8, 7], [2, 2])]).toEqual([{ a: 7 }, { b: 7 }]);
});

test.for(['', 'public', 'weak'])('indexes count only the own messages of a schema with a "%s" import', (kind) => {
  const schema = compile(
    `package real; import ${kind} "forward.proto"; import "rules.proto";
    message Own { Second second = 1 [(rule) = "x"]; }`,
    REFERENCES,
  );
  expect(read(schema, [10, 2, 8, 7])).toEqual({ second: { b: 7 } });
  expect(() => read(schema, [8, 7], [2, 2])).toThrow('name no message');
});

test('two imports may give their custom options the same number', () => {
  const more = file(`package more; import "google/protobuf/descriptor.proto";
    extend google.protobuf.FieldOptions { string unit = 50000; }`);
  const schema = compile('import "rules.proto"; import "more.proto"; message M { int32 a = 1; }', {
    ...REFERENCES,
    'more.proto': more,
  });
  expect(read(schema, [8, 7])).toEqual({ a: 7 });
});
