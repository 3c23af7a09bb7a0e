import { damaged } from '../../errors.js';
import type { ByteReader, ByteWriter } from '../../format/bytes.js';
import { EliasFano } from '../../parts/elias-fano.js';
import { mix, reduce } from '../../parts/hash.js';
import { readCode } from '../codes/kinds.js';
import { type OrderCode, Span } from '../codes/order-code.js';
import type { Query } from '../keys/bounds.js';
import type { Level } from './level.js';

export const STAGE_HEADER_BYTES = 12;
export const CELL_LEVEL_HEADER_BYTES = 4;

const IS_ORDERED = 1;
const HAS_SET = 2;

const span = new Span();

/** A stage says how the values of one part of the key are divided into cells. */
export interface Stage {
  /** Maps the part's values to integers (*codes*) in order. Without it they are hashed, which answers only equality. */
  readonly code: OrderCode | undefined;
  readonly cellCount: number;
  /** The keys' numbers, made of the parts up to this one. The last stage always has a set. */
  readonly set: EliasFano | undefined;
}

/**
 * The ordered level of a tuple filter. Each part's codes are divided into equal ranges called *cells*. A key's cells,
 * one for each part, are the digits of its *number*. The numbers are stored in order, so any range takes one lookup.
 *
 * Where an earlier stage has a set, the number so far is replaced by its rank in that set. A part with ten device ids
 * then takes only a digit from 0 to 9, however many cells it took to tell the ids apart.
 */
export class CellLevel implements Level {
  readonly kind = 'cells';
  readonly stages: readonly Stage[];

  constructor(stages: readonly Stage[]) {
    this.stages = stages;
  }

  static read(reader: ByteReader, widths: Uint8Array): CellLevel {
    const stages = Array.from({ length: reader.uint32(widths.length) }, (_, part) => {
      const flags = reader.uint32(IS_ORDERED | HAS_SET);
      const cellCount = reader.float64();
      if (!(Number.isSafeInteger(cellCount) && cellCount > 0)) throw damaged('a part has no cells');
      const code = flags & IS_ORDERED ? readCode(reader, widths[part]) : undefined;
      return { code, cellCount, set: flags & HAS_SET ? EliasFano.read(reader) : undefined };
    });
    return new CellLevel(stages);
  }

  write(writer: ByteWriter): void {
    writer.uint32(this.stages.length);
    for (const { code, cellCount, set } of this.stages) {
      writer.uint32((code ? IS_ORDERED : 0) | (set ? HAS_SET : 0));
      writer.float64(cellCount);
      code?.write(writer);
      set?.write(writer);
    }
  }

  get byteLength(): number {
    return this.stages.reduce(
      (sum, { code, set }) => sum + STAGE_HEADER_BYTES + (code?.byteLength ?? 0) + (set?.byteLength ?? 0),
      CELL_LEVEL_HEADER_BYTES,
    );
  }

  get holds() {
    return this.stages.map(({ code, cellCount }, part) => {
      const name = code?.kind ?? 'hash';
      const how = code ? `a ${name} code of ${code.byteLength} bytes` : 'a hash';
      return { name, detail: `part ${part + 1}: ${Math.log2(cellCount).toFixed(1)} bits of ${how}` };
    });
  }

  mayContain(query: Query): boolean {
    let lo = 0;
    let hi = 0;
    for (let part = 0; part < this.stages.length; part++) {
      const { code, cellCount, set } = this.stages[part];
      let first = 0;
      let last = cellCount - 1;
      if (part < query.length) {
        const bounds = query[part];
        if (code !== undefined) {
          code.cover(bounds, span);
          if (span.lowest > span.highest) return false;
          first = orderedCell(span.lowest, cellCount / code.size, cellCount);
          last = orderedCell(span.highest, cellCount / code.size, cellCount);
        } else if (bounds.isPoint) {
          first = last = hashedCell(bounds.hash[0], cellCount);
        }
      }
      lo = lo * cellCount + first;
      hi = hi * cellCount + last;
      if (set === undefined) continue;
      if (!set.intersects(lo, hi)) return false;
      if (part + 1 >= query.length || part + 1 === this.stages.length) return true;
      // Every part so far was a point, so lo equals hi. Continue with that number's rank in the set.
      lo = hi = set.countBelow(lo);
    }
    return true;
  }
}

/** The cell that a code falls in. `scale` is the number of cells divided by the number of codes. */
export function orderedCell(code: number, scale: number, cellCount: number): number {
  return Math.min(cellCount - 1, Math.floor(code * scale));
}

/** The cell for a hash. `cellCount`, at most 2^31, is also the seed, so a collision seldom repeats on the next page. */
export function hashedCell(hash: number, cellCount: number): number {
  return reduce(mix(hash ^ cellCount), cellCount);
}
