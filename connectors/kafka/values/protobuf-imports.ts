/** The files that a Protobuf schema imports: its references, and those that Confluent's registry has built in. */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import protobuf, { type IParserResult, type Namespace, type Type } from 'protobufjs';
import type { SchemaTexts } from './schema.js';

/** A message whose fields are numbered from 1, in the order given. */
const message = (name: string, ...fields: string[]) =>
  `message ${name} { ${fields.map((field, at) => `${field} = ${at + 1};`).join(' ')} }`;

/** An enum whose values are numbered from 0, in the order given. */
function enumeration(name: string, values: string): string {
  const members = values.split(' ').map((value, at) => `${value} = ${at};`);
  return `enum ${name} { ${members.join(' ')} }`;
}

const typed = (type: string, names: string) => names.split(' ').map((name) => `${type} ${name}`);

/** Schemas import these files without listing them as references. A file's folder is its package. */
const BUILT_IN = new Map(
  Object.entries({
    'confluent/meta.proto': `
      ${message('Meta', 'string doc', 'map<string, string> params', 'repeated string tags', 'repeated Rule rules')}
      ${message('Rule', ...typed('string', 'name doc expr sql'))}`,
    'confluent/type/decimal.proto': message('Decimal', 'bytes value', 'uint32 precision', 'int32 scale'),
    'confluent/type/variant.proto': message('Variant', 'bytes metadata', 'bytes value'),
    'google/type/calendar_period.proto': enumeration(
      'CalendarPeriod',
      'CALENDAR_PERIOD_UNSPECIFIED DAY WEEK FORTNIGHT MONTH QUARTER HALF YEAR',
    ),
    'google/type/color.proto': `import "google/protobuf/wrappers.proto";
      ${message('Color', ...typed('float', 'red green blue'), 'google.protobuf.FloatValue alpha')}`,
    'google/type/date.proto': message('Date', ...typed('int32', 'year month day')),
    'google/type/datetime.proto': `import "google/protobuf/duration.proto";
      ${message(
        'DateTime',
        ...typed('int32', 'year month day hours minutes seconds nanos'),
        'google.protobuf.Duration utc_offset',
        'TimeZone time_zone',
      )}
      ${message('TimeZone', 'string id', 'string version')}`,
    'google/type/dayofweek.proto': enumeration(
      'DayOfWeek',
      'DAY_OF_WEEK_UNSPECIFIED MONDAY TUESDAY WEDNESDAY THURSDAY FRIDAY SATURDAY SUNDAY',
    ),
    'google/type/decimal.proto': message('Decimal', 'string value'),
    'google/type/expr.proto': message('Expr', ...typed('string', 'expression title description location')),
    'google/type/fraction.proto': message('Fraction', 'int64 numerator', 'int64 denominator'),
    'google/type/interval.proto': `import "google/protobuf/timestamp.proto";
      ${message('Interval', ...typed('google.protobuf.Timestamp', 'start_time end_time'))}`,
    'google/type/latlng.proto': message('LatLng', 'double latitude', 'double longitude'),
    'google/type/localized_text.proto': message('LocalizedText', 'string text', 'string language_code'),
    'google/type/money.proto': message('Money', 'string currency_code', 'int64 units', 'int32 nanos'),
    'google/type/month.proto': enumeration(
      'Month',
      'MONTH_UNSPECIFIED JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER',
    ),
    'google/type/phone_number.proto': `message PhoneNumber {
      oneof kind { string e164_number = 1; ShortCode short_code = 2; }
      string extension = 3;
      ${message('ShortCode', 'string region_code', 'string number')}
    }`,
    'google/type/postal_address.proto': message(
      'PostalAddress',
      'int32 revision',
      ...typed('string', 'region_code language_code postal_code sorting_code administrative_area locality sublocality'),
      ...typed('repeated string', 'address_lines recipients'),
      'string organization',
    ),
    'google/type/quaternion.proto': message('Quaternion', ...typed('double', 'x y z w')),
    'google/type/timeofday.proto': message('TimeOfDay', ...typed('int32', 'hours minutes seconds nanos')),
  }),
);

/** protobufjs ships these as files. The other `google/protobuf` files are in `protobuf.common`. */
const SHIPPED = /^google\/protobuf\/(api|descriptor|source_context|type)\.proto$/;

const DESCRIPTOR = 'google/protobuf/descriptor.proto';

/** Parses a schema with its imports. Returns its top-level message types, in the order that Confluent numbers them. */
export function parseWithImports({ text, references }: SchemaTexts): Type[] {
  const root = new protobuf.Root();
  const imported = new Set<string>();

  /** Returns the file's own messages or, if it only re-exports another file (`import public`), that file's. */
  const addFile = (add: () => Pick<IParserResult, 'imports' | 'weakImports'>): Type[] => {
    const before = new Set(allMessages(root));
    const { imports = [], weakImports = [] } = add();
    const own = allMessages(root).filter((type) => !before.has(type));
    const others = [...imports, ...weakImports].map(addImport);
    return own.length === 0 && others.length === 1 ? others[0] : own;
  };
  const addText = (source: string | undefined) =>
    source === undefined ? [] : addFile(() => protobuf.parse(source, root, { keepCase: true }));

  /** Skips an import that cannot be found. Most only define options, and a missing type is reported when used. */
  const addImport = (name: string): Type[] => {
    if (imported.has(name)) return [];
    imported.add(name);
    if (name === DESCRIPTOR) return [];
    const common = protobuf.common.get(name)?.nested;
    if (!common) return addText(references.get(name) ?? builtInText(name));
    return addFile(() => {
      root.addJSON(common);
      return { imports: [], weakImports: [] };
    });
  };

  const messages = addText(text);
  if (imported.has(DESCRIPTOR)) {
    // Custom options extend descriptor.proto, and protobufjs refuses two with the same number. We need none of them, so
    // that file is added last, after dropping the extensions that are waiting for it.
    root.deferred.length = 0;
    addText(builtInText(DESCRIPTOR));
  }
  return messages;
}

/** The top-level messages of every package, each package's in the order of their declarations. */
function allMessages({ nestedArray }: Namespace): Type[] {
  return nestedArray.flatMap((each) => {
    if (each instanceof protobuf.Type) return [each];
    return each instanceof protobuf.Namespace ? allMessages(each) : [];
  });
}

function builtInText(name: string): string | undefined {
  if (SHIPPED.test(name)) return readFileSync(createRequire(import.meta.url).resolve(`protobufjs/${name}`), 'utf8');
  const body = BUILT_IN.get(name);
  return body && `syntax = "proto3"; package ${name.split('/').slice(0, -1).join('.')}; ${body}`;
}
