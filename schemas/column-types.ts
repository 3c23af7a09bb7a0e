/** What a definition may use a column for: as the event time and in indexes, in indexes only, or neither. */
type Role = 'time' | 'key' | 'payload';

/** Every type but the decimals. src/types/ holds the other facts about each. */
const PLAIN_ROLES = {
  timestamp: 'time',
  date: 'time',
  boolean: 'key',
  int32: 'key',
  int64: 'key',
  uint64: 'key',
  float64: 'key',
  string: 'key',
  binary: 'key',
  json: 'payload',
} satisfies Record<string, Role>;

export type DecimalType = `decimal(${number},${number})`;
export type PlainType = keyof typeof PLAIN_ROLES;
export type ColumnType = PlainType | DecimalType;

export interface ColumnSpec {
  readonly name: string;
  readonly type: ColumnType;
}

export const PLAIN_TYPES = Object.keys(PLAIN_ROLES) as readonly PlainType[];
export const DECIMAL_PRECISION_MAX = 38;

export function roleOf(type: ColumnType): Role {
  return type.startsWith('decimal') ? 'key' : PLAIN_ROLES[type as PlainType];
}

/** The canonical spelling of a type, or undefined if the text names none. */
export function parseColumnType(text: string): ColumnType | undefined {
  const name = text.toLowerCase().replaceAll(' ', '');
  const decimal = /^decimal\((\d+),(\d+)\)$/.exec(name);
  if (!decimal) return PLAIN_TYPES.find((type) => type === name);
  const [precision, scale] = [Number(decimal[1]), Number(decimal[2])];
  const fits = precision >= 1 && precision <= DECIMAL_PRECISION_MAX && scale <= precision;
  return fits ? `decimal(${precision},${scale})` : undefined;
}
