import { isUtf8 } from 'node:buffer';
import type { ColumnType } from '../../../schemas/column-types.js';
import type { SchemaTexts, ValueSchema } from './schema.js';

interface Property {
  readonly type?: string | readonly string[];
  readonly format?: string;
  readonly oneOf?: readonly Property[];
  readonly anyOf?: readonly Property[];
}

const COLUMNS = new Map<string | undefined, ColumnType>([
  ['integer', 'int64'],
  ['number', 'float64'],
  ['boolean', 'boolean'],
  ['string', 'string'],
  ['string date-time', 'timestamp'],
  ['string date', 'date'],
  ['object', 'json'],
  ['array', 'json'],
]);

/** Compiles a JSON Schema. It only gives new columns their types, since validation is the producer's job. */
export function jsonSchema({ text }: SchemaTexts): ValueSchema {
  const { properties = {} }: { properties?: Record<string, Property> } = JSON.parse(text);
  const types = new Map<string, ColumnType>();
  for (const [name, property] of Object.entries(properties)) {
    const [column, ...others] = new Set(columnsOf(property));
    if (column && others.length === 0) types.set(name, column);
  }
  return {
    types,
    read(value) {
      const json = value.take(value.remaining);
      if (!isUtf8(json)) throw new RangeError('it is not UTF-8');
      return { json, types };
    },
  };
}

/** Returns a column type for each alternative but null, or undefined where it cannot tell, as for a `$ref`. */
function columnsOf({ type, format, oneOf, anyOf }: Property): (ColumnType | undefined)[] {
  const alternatives = oneOf ?? anyOf;
  if (alternatives) return alternatives.flatMap(columnsOf);
  const names = [type].flat().filter((name) => name !== 'null');
  return names.map((name) => COLUMNS.get(`${name} ${format}`) ?? COLUMNS.get(name));
}
