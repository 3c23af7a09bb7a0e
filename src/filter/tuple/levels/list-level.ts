import { damaged } from '../../errors.js';
import { type ByteReader, type ByteWriter, paddedLength } from '../../format/bytes.js';
import { compare, type Query } from '../keys/bounds.js';
import { columnOf, isWellFormed } from '../keys/column.js';
import type { SortedKeys } from '../keys/sorted-keys.js';
import type { ByteColumn } from '../types.js';
import type { Level } from './level.js';

/** Lists the whole keys in order. It has no false positives, so a filter uses it whenever it fits. */
export class ListLevel implements Level {
  readonly kind = 'list';
  readonly holds = [];
  private readonly columns: readonly ByteColumn[];

  private constructor(columns: readonly ByteColumn[]) {
    this.columns = columns;
  }

  /** Builds the list, or returns undefined if it would take more than `bytesMax`. */
  static build(keys: SortedKeys, bytesMax: number): ListLevel | undefined {
    const columns: ByteColumn[] = [];
    let room = bytesMax;
    for (const [part, dictionary] of keys.dictionaries.entries()) {
      room -= 4 * (keys.count + 1);
      if (room < 0) return undefined;
      const values = Array.from(keys.ranks[part], (rank) => dictionary.value(rank));
      room -= paddedLength(values.reduce((sum, value) => sum + value.length, 0));
      if (room < 0) return undefined;
      columns.push(columnOf(values));
    }
    return new ListLevel(columns);
  }

  static read(reader: ByteReader, widths: Uint8Array, keyCount: number): ListLevel {
    const columns = Array.from(widths, () => {
      const offsets = reader.words(keyCount + 1);
      const column = { offsets, bytes: reader.bytes(offsets[keyCount]) };
      if (!isWellFormed(column)) throw damaged('its keys overlap');
      return column;
    });
    return new ListLevel(columns);
  }

  write(writer: ByteWriter): void {
    for (const { offsets, bytes } of this.columns) {
      writer.words(offsets);
      writer.bytes(bytes);
    }
  }

  get byteLength(): number {
    return this.columns.reduce((sum, { offsets, bytes }) => sum + offsets.byteLength + paddedLength(bytes.length), 0);
  }

  mayContain(query: Query): boolean {
    let from = 0;
    let to = this.columns[0].offsets.length - 1;
    for (let part = 0; part < query.length; part++) {
      const { lo, hi, isOpen } = query[part];
      const column = this.columns[part];
      from = firstAbove(column, from, to, lo, false, -1);
      if (from === to || compare(column.bytes, column.offsets[from], column.offsets[from + 1], hi, isOpen) > 0) {
        return false;
      }
      if (part + 1 < query.length) to = firstAbove(column, from, to, hi, isOpen, 0);
    }
    return true;
  }
}

/** Binary search for the first row above `bound` if `order` is 0, or at or above it if `order` is -1. */
function firstAbove(column: ByteColumn, from: number, to: number, bound: Uint8Array, isOpen: boolean, order: number) {
  const { bytes, offsets } = column;
  let left = from;
  let right = to;
  while (left < right) {
    const middle = (left + right) >>> 1;
    if (compare(bytes, offsets[middle], offsets[middle + 1], bound, isOpen) > order) right = middle;
    else left = middle + 1;
  }
  return left;
}
