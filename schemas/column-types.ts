export const PLAIN_TYPES = [
  'timestamp',
  'date',
  'boolean',
  'int32',
  'int64',
  'uint64',
  'float64',
  'string',
  'binary',
  'json',
] as const;

export type DecimalType = `decimal(${number},${number})`;
export type PlainType = (typeof PLAIN_TYPES)[number];
export type ColumnType = PlainType | DecimalType;

export interface ColumnSpec {
  readonly name: string;
  readonly type: ColumnType;
}

export const DECIMAL_PRECISION_MAX = 38;

export function isDecimal(type: ColumnType): type is DecimalType {
  return type.startsWith('decimal');
}

interface Digits {
  readonly precision: number;
  readonly scale: number;
}

/** Asked for each bound of each page. There are fewer than a thousand types. */
const knownDigits = new Map<DecimalType, Digits>();

export function decimalDigits(type: DecimalType): Digits {
  let digits = knownDigits.get(type);
  if (!digits) {
    const [precision, scale] = type.slice('decimal('.length, -1).split(',').map(Number);
    digits = { precision, scale };
    knownDigits.set(type, digits);
  }
  return digits;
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
