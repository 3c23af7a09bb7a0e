/** Columns of every type, with values and NULLs in the shapes that call for each of a page's encodings. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { encodePage } from '../../connectors/parquet/encode-page.js';
import { wordsPerValue } from '../../src/columns/column.js';
import { ColumnBuilder } from '../../src/columns/column-builder.js';
import { floatOfRank } from '../../src/keys/key.js';
import { typeInfo } from '../../src/types/types.js';
import { dice } from './random.js';
import { scratchFolder } from './tables.js';

const TYPES = `boolean int32 date int64 timestamp uint64 float64 decimal(4,2) decimal(9,0) decimal(18,2) decimal(38,10) string binary`;

const randomBits = (die, bits) =>
  [0, 1, 2, 3, 4].reduce((sum) => (sum << 26n) | BigInt(die.below(2 ** 26)), 0n) >> BigInt(130 - bits);

/** Each gives the function from a row to a number, which is then folded into the type's range. */
const SHAPES = {
  constant: () => () => 0n,
  rising: (die) => (row) => BigInt(3 * row + die.below(2)),
  falling: () => (row) => BigInt(-7 * row),
  few: (die) => {
    const pool = die.some(300, () => randomBits(die, 128));
    return () => die.pick(pool);
  },
  runs: () => (row) => BigInt(row >> 12) * 1_000_003n,
  narrow: (die) => {
    const bits = 1 + die.below(52);
    return () => randomBits(die, bits);
  },
  spiky: (die) => () => randomBits(die, die.chance(0.01) ? 48 : 3),
  any: (die) => () => randomBits(die, 128),
};

const NULLS = {
  none: () => false,
  some: (die) => die.chance(0.3),
  most: (die) => die.chance(0.999),
  stretches: (_, row) => (row + 1) % 6144 < 4096,
  all: () => true,
};

function setValue(builder, number) {
  const { type } = builder;
  if (wordsPerValue(type) === 0) {
    const text = `${['', 'é😀\0', "it's ", 'x'.repeat(Number(number % 3n) ? 40 : 150)][Number(number & 3n)]}${number % 11n === 0n ? '' : number}`;
    const bytes = Buffer.from(text, type === 'binary' ? 'utf16le' : 'utf8');
    return builder.setBytes(bytes, 0, bytes.length);
  }
  const [least, most] = typeInfo(type).domain;
  const size = most - least + 1n;
  const key = least + (((number % size) + size) % size);
  if (type !== 'float64') return builder.setBigInt(key);
  return builder.setFloat(
    number % 13n === 0n ? [-0, 0, Number.NaN][Number(key & 1n) + Number(number & 1n)] : floatOfRank(key),
  );
}

function shapedColumn(die, type, shape, count) {
  const [builder, numberAt] = [new ColumnBuilder(type, count), SHAPES[shape](die)];
  // Around zero, around the ends of the range, or anywhere.
  const middle = wordsPerValue(type) === 0 ? 0n : -typeInfo(type).domain[0];
  const base = die.pick([middle, middle - 1000n, 0n, randomBits(die, 128)]);
  const isNull = die.chance(0.5) ? NULLS.none : die.pick(Object.values(NULLS));
  for (let row = 0; row < count; row++) {
    if (!isNull(die, row)) setValue(builder, base + numberAt(row));
    builder.finishRow();
  }
  return builder.build();
}

/** A page with a column for each type and shape, or for this share of them. */
export async function shapedPage(seed, count, share = 1) {
  const die = dice(seed);
  const specs = TYPES.split(' ')
    .flatMap((type, at) => Object.keys(SHAPES).map((shape) => ({ name: `${shape}_${at}`, type, shape })))
    .filter(() => die.chance(share));
  const columns = specs.map(({ type, shape }) => shapedColumn(die, type, shape, count));
  const { bytes, bounds } = await encodePage({
    names: specs.map(({ name }) => name),
    lookedUp: [0],
    count,
    columns,
  });
  const path = join(scratchFolder(), 'page.parquet');
  writeFileSync(path, bytes);
  return { path, specs, columns, page: { key: 'page.parquet', byteCount: bytes.length, rowCount: count, bounds } };
}
