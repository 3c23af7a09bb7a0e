import { decimalText } from '../integers.js';
import { bytesKey } from '../keys/key.js';
import { foldName, quoteName, quoteText } from '../sql/quoting.js';
import { type Expression, plainCallName, type TypeSyntax, type ValueSyntax } from '../sql/syntax.js';

/** Dates and timestamps are wall-clock times; an instant is a TIMESTAMPTZ. */
export type TimeType = 'date' | 'timestamp' | 'instant';

/** A value together with as much of its SQL type as decides how it compares. */
export type Constant =
  | { readonly kind: 'null' }
  | { readonly kind: 'boolean'; readonly value: boolean }
  | { readonly kind: 'exact'; readonly unscaled: bigint; readonly scale: number; readonly wholeDigits: number }
  | { readonly kind: 'float'; readonly value: number; readonly isSingle: boolean }
  /** A literal takes the type of what it is compared with; other text is VARCHAR. */
  | { readonly kind: 'text'; readonly key: string; readonly isLiteral: boolean }
  | { readonly kind: 'blob'; readonly key: string }
  | { readonly kind: 'time'; readonly type: TimeType; readonly micros: bigint }
  | { readonly kind: 'interval'; readonly months: number; readonly days: number; readonly micros: bigint }
  | { readonly kind: 'list'; readonly items: readonly Constant[] };

/** For each integer type, how many digits before the point DuckDB reserves when it casts the type to a decimal. */
export const WHOLE_DIGITS: Readonly<Record<string, number | undefined>> = {
  TINYINT: 3,
  SMALLINT: 5,
  INTEGER: 10,
  BIGINT: 19,
  HUGEINT: 38,
  UTINYINT: 3,
  USMALLINT: 5,
  UINTEGER: 10,
  // When UBIGINT meets a signed type, it first becomes a HUGEINT.
  UBIGINT: 38,
};

export function textConstant(text: string, isLiteral: boolean): Constant {
  return { kind: 'text', key: bytesKey(Buffer.from(text)), isLiteral };
}

/** In a constant's SQL, the name of the statement's parameter `$x` is this followed by x. */
export const PARAMETER_PREFIX = 'p_';

const KEYWORDS = new Set(['current_timestamp', 'current_date', 'localtimestamp']);
const OPERATORS = new Set(['+', '-', '*', '/', '//', '%', '**', '^', '<<', '>>', '&', '|', '||']);
const PLAIN_INSTANT = /^([1-9]\d{3}-\d\d-\d\d)(?:[T ](\d\d:\d\d:\d\d)(?:\.(\d{1,6}))?(Z|\+00(?::00)?)?)?$/;
const EXPRESSIONS_MAX = 10_000;

/**
 * The values of a statement's constant expressions. Literals and parameters are known at once. For anything else
 * the answer is "unknown" until DuckDB has evaluated what `wanted` lists, and the caller then asks again.
 */
export class Constants {
  private readonly parameters: ReadonlyMap<string, Constant | undefined>;
  private readonly isUtc: boolean;
  private readonly evaluated = new Map<string, Constant | undefined>();
  private readonly pending = new Set<string>();
  private readonly failing = new Set<string>();

  constructor(parameters: ReadonlyMap<string, Constant | undefined>, isUtc: boolean) {
    this.parameters = parameters;
    this.isUtc = isUtc;
  }

  get wanted(): string[] {
    return [...this.pending];
  }

  /** Takes the values of `wanted`, in its order. */
  supply(values: readonly (Constant | undefined)[]): void {
    for (const [at, sql] of this.wanted.entries()) this.evaluated.set(sql, values[at]);
    this.pending.clear();
  }

  /** Forgets every value, so that it is wanted again. The failing expressions stay unknown for good. */
  restartWithout(failing: readonly string[]): void {
    for (const sql of failing) this.failing.add(sql);
    this.evaluated.clear();
    this.pending.clear();
  }

  /**
   * Returns the expression's value, cast to the SQL type `castTo` if given, or undefined if it is unknown. `mayBind`
   * says whether a name such as `current_date` may be a column, and so not a constant.
   */
  valueOf(expression: Expression, mayBind: (name: string) => boolean, castTo?: string): Constant | undefined {
    if (castTo === undefined && expression.class === 'CONSTANT') return literalValue(expression.value);
    if (castTo === undefined && expression.class === 'PARAMETER')
      return this.parameters.get(foldName(expression.identifier));
    const instant = this.plainInstant(expression, castTo);
    if (instant) return instant;
    const own = constantSql(expression, mayBind);
    if (own === undefined) return undefined;
    const sql = castTo === undefined ? own : `CAST(${own} AS ${castTo})`;
    if (this.failing.has(sql)) return undefined;
    if (!this.evaluated.has(sql) && this.evaluated.size + this.pending.size < EXPRESSIONS_MAX) this.pending.add(sql);
    return this.evaluated.get(sql);
  }

  /** Casts plain ISO 8601 text to TIMESTAMPTZ. Asking DuckDB would take a quarter of a selective query's time. */
  private plainInstant(expression: Expression, castTo: string | undefined): Constant | undefined {
    if (castTo === undefined)
      return expression.class === 'CAST'
        ? this.plainInstant(expression.child, plainTypeSql(expression.cast_type) ?? '')
        : undefined;
    if (castTo !== 'TIMESTAMPTZ' || (expression.class !== 'CONSTANT' && expression.class !== 'PARAMETER'))
      return undefined;
    const text = this.valueOf(expression, () => true);
    const [, day, clock = '00:00:00', fraction = '', zone] =
      (text?.kind === 'text' && PLAIN_INSTANT.exec(text.key)) || [];
    const ms = Date.parse(`${day}T${clock}Z`);
    // Date.parse reads 30 February as a day in March, so the day is checked.
    if (!(zone || this.isUtc) || Number.isNaN(ms) || !new Date(ms).toISOString().startsWith(day)) return undefined;
    return { kind: 'time', type: 'instant', micros: BigInt(ms) * 1000n + BigInt(fraction.padEnd(6, '0')) };
  }
}

function literalValue({ type, is_null, value }: ValueSyntax): Constant | undefined {
  if (is_null) return { kind: 'null' };
  if (typeof value === 'boolean') return { kind: 'boolean', value };
  if (typeof value === 'string') return type.id === 'VARCHAR' ? textConstant(value, true) : undefined;
  if (value === undefined) return undefined;
  if (type.id === 'DOUBLE' && '$number' in value)
    return { kind: 'float', value: Number(value.$number), isSingle: false };

  const { width = 0, scale = 0 } = type.type_info ?? {};
  const wholeDigits = type.id === 'DECIMAL' ? width - scale : WHOLE_DIGITS[type.id];
  if (wholeDigits === undefined) return undefined;
  const unscaled =
    '$number' in value ? BigInt(value.$number) : (BigInt(value.upper.$number) << 64n) + BigInt(value.lower.$number);
  return { kind: 'exact', unscaled, scale, wholeDigits };
}

/** Writes a type as SQL. Returns undefined for a type with a collation, an alias or an element type. */
export function plainTypeSql({ id, type_info }: TypeSyntax): string | undefined {
  if (id === 'DECIMAL' && type_info) return `DECIMAL(${type_info.width},${type_info.scale})`;
  if (type_info) return undefined;
  return id === 'TIMESTAMP WITH TIME ZONE' ? 'TIMESTAMPTZ' : id;
}

/**
 * The SQL of an expression that reads no row, with every literal keeping its type. DuckDB's own printer cannot serve:
 * it writes the DOUBLE 1e3 as 1000.0, which is a DECIMAL and compares otherwise.
 */
function constantSql(expression: Expression, mayBind: (name: string) => boolean): string | undefined {
  switch (expression.class) {
    case 'CONSTANT':
      return literalSql(expression.value);
    case 'PARAMETER':
      return `$${quoteName(PARAMETER_PREFIX + foldName(expression.identifier))}`;
    case 'COLUMN_REF': {
      const name = foldName(expression.column_names.join('.'));
      return KEYWORDS.has(name) && !mayBind(name) ? name : undefined;
    }
    case 'CAST': {
      const [child, type] = [constantSql(expression.child, mayBind), plainTypeSql(expression.cast_type)];
      return child && type && `${expression.try_cast ? 'TRY_CAST' : 'CAST'}(${child} AS ${type})`;
    }
    case 'FUNCTION':
    case 'OPERATOR': {
      const children = expression.children.map((child) => constantSql(child, mayBind));
      return children.includes(undefined) ? undefined : callSql(expression, children.map(String));
    }
    default:
      return undefined;
  }
}

function callSql(call: Expression, children: readonly string[]): string | undefined {
  if (call.class !== 'FUNCTION') return call.type === 'OPERATOR_COALESCE' ? `coalesce(${children})` : undefined;
  const name = plainCallName(call);
  if (name === undefined) return undefined;
  if (!call.is_operator) return `${quoteName(name)}(${children})`;
  if (children.length === 1) return name === '-' ? `"-"(${children[0]})` : undefined;
  return OPERATORS.has(name) ? `((${children[0]}) ${name} (${children[1]}))` : undefined;
}

function literalSql(literal: ValueSyntax): string | undefined {
  const constant = literalValue(literal);
  switch (constant?.kind) {
    case 'null':
      return 'NULL';
    case 'boolean':
      return String(constant.value);
    case 'text':
      return String(literal.value).includes('\0') ? undefined : quoteText(String(literal.value));
    case 'float':
      return `CAST('${Object.is(constant.value, -0) ? '-0' : constant.value}' AS DOUBLE)`;
    case 'exact': {
      const text = decimalText(constant.unscaled, constant.scale);
      return literal.type.id === 'DECIMAL' ? `CAST('${text}' AS ${plainTypeSql(literal.type)})` : text;
    }
    default:
      return undefined;
  }
}
