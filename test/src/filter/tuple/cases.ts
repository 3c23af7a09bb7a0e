// Generators of awkward keys and ranges, and the slow, plain answer that the filter is checked against.
import fc from 'fast-check';
import type { ByteColumn, TupleRange } from '../../../../src/filter/tuple/index.js';
import { columnOf } from '../../../../src/filter/tuple/keys/column.js';

export type Row = readonly Uint8Array[];

export function text(value: string): Uint8Array {
  return new TextEncoder().encode(value);
}

/** Encodes a number as a table does: big-endian, with the sign bit flipped. */
export function number(value: bigint, width = 8): Uint8Array {
  const biased = BigInt.asUintN(8 * width, value + (1n << BigInt(8 * width - 1)));
  return Uint8Array.from(Buffer.from(biased.toString(16).padStart(2 * width, '0'), 'hex'));
}

export function partsOf(rows: readonly Row[], partCount: number): ByteColumn[] {
  return Array.from({ length: partCount }, (_, part) => columnOf(rows.map((row) => row[part])));
}

export function equalTo(value: Uint8Array, equal: Row = []): TupleRange {
  return { equal, lo: value, end: Uint8Array.from(Buffer.concat([value, Uint8Array.of(0)])) };
}

export function startingWith(prefix: Uint8Array, equal: Row = []): TupleRange {
  const end = prefix.slice(0, prefix.findLastIndex((byte) => byte !== 0xff) + 1);
  end[end.length - 1]++;
  return { equal, lo: prefix, end: end.length === 0 ? undefined : end };
}

export function holdsRow(rows: readonly Row[], { equal, lo, end }: TupleRange): boolean {
  return rows.some(
    (row) =>
      equal.every((value, part) => Buffer.compare(value, row[part]) === 0) &&
      Buffer.compare(row[equal.length], lo) >= 0 &&
      (end === undefined || Buffer.compare(row[equal.length], end) < 0),
  );
}

const awkwardByte = fc.constantFrom(0, 0, 1, 0x2f, 0x61, 0x62, 0x7f, 0x80, 0xfe, 0xff);
const awkwardBytes = fc.array(awkwardByte, { maxLength: 9 }).map((bytes) => Uint8Array.from(bytes));
const path = fc.array(fc.constantFrom('usr/', 'local/share/', 'a', 'é', '.txt', '1', '2/'), { maxLength: 7 });

/** Each entry generates the values of one kind of column. */
const columnKinds: fc.Arbitrary<Uint8Array>[] = [
  awkwardBytes,
  fc.uint8Array({ maxLength: 12 }),
  fc.uint8Array({ minLength: 3, maxLength: 3 }),
  path.map((pieces) => text(pieces.join(''))),
  path.map((pieces) => text(`https://example.com/a/long/shared/prefix/${pieces.join('')}`)),
  fc.nat(0xffffff).map((id) => text(id.toString(16).padStart(8, '0'))),
  fc.nat(12).map((id) => text(`device-${id}`)),
  fc.bigInt(-300n, 300n).map((second) => number(1_000_000n * second)),
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map((value) => number(value)),
  fc.bigInt(-1000n, 1000n).map((value) => number(value, 16)),
  fc.tuple(fc.nat(126), fc.bigInt(-3n, 3n)).map(([power, near]) => number(2n ** BigInt(power) + near, 16)),
];

/** The value with its last byte moved as far towards `by` as it can go. */
function shifted(value: Uint8Array, by: number): Uint8Array {
  return value.map((byte, at) => (at === value.length - 1 ? Math.max(0, Math.min(255, byte + by)) : byte));
}

/** Ranges that hold the row, with ends as close to it as they can be. */
export function rangesAround(row: Row): TupleRange[] {
  return row.flatMap((value, part) => {
    const equal = row.slice(0, part);
    const prefixes = [0, value.length >> 1, value.length - 1, value.length].map((length) => value.slice(0, length));
    const nearby = { equal, lo: shifted(value, -3), end: equalTo(shifted(value, 3)).end };
    return [
      equalTo(value, equal),
      nearby,
      { equal, lo: value },
      ...prefixes.map((prefix) => startingWith(prefix, equal)),
    ];
  });
}

export interface Page {
  readonly partCount: number;
  readonly rows: readonly Row[];
  /** Ranges to query, of which some hold a row and some are empty. */
  readonly ranges: readonly TupleRange[];
}

export const pages: fc.Arbitrary<Page> = fc
  .array(fc.constantFrom(...columnKinds), { minLength: 1, maxLength: 3 })
  .chain((kinds) => {
    const row = fc.tuple(...kinds);
    const rows = fc.array(row, { maxLength: 250, size: 'max' });
    const strangers = fc.array(fc.tuple(row, row, awkwardBytes), { maxLength: 12, size: 'max' });
    return fc.tuple(rows, strangers).map(([rows, strangers]) => ({
      partCount: kinds.length,
      rows,
      ranges: strangers.flatMap(([first, second, odd], index) => {
        const equal = (rows[index] ?? first).slice(0, index % kinds.length);
        const [lo, end] = [first[equal.length], second[equal.length]];
        return [...rangesAround(first), { equal, lo, end }, { equal, lo, end: odd }, { equal, lo: odd, end }];
      }),
    }));
  });

/** Ranges that must pass: close ones around the rows, and the page's own that hold a row. */
export function occupiedRanges({ rows, ranges }: Page): TupleRange[] {
  const close = rows.flatMap((row, index) => {
    const last = row.length - 1;
    return index % 4 === 0 ? rangesAround(row) : [equalTo(row[last], row.slice(0, last))];
  });
  return [...close, ...ranges.filter((range) => holdsRow(rows, range))];
}
