/** The ways in which a column's values can be written, and how those that need no dictionary are read back. */
import type { ColumnType } from '../../../schemas/column-types.js';
import { BLOCK_ROWS, type Wanted } from '../../../src/columns/block.js';
import { type Column, integerAt, NO_BYTES, TWO_TO_32, wordsPerValue } from '../../../src/columns/column.js';
import { sliceColumn } from '../../../src/columns/gather.js';
import type { ByteSink } from '../byte-sink.js';
import type { ByteSource } from '../byte-source.js';
import { physicalOf } from '../column-types.js';
import { Encoding, Physical } from '../structures.js';
import { widthOf } from './bit-packing.js';
import { readDeltas, SPAN_MAX, writeDeltas } from './deltas.js';
import { dictionaryOf } from './dictionary.js';
import { joinTexts, readPlain, writePlain } from './plain.js';
import { writeRun } from './runs.js';

export interface Encoder {
  readonly encoding: number;
  readonly dictionary?: Column;
  /** Writes the values from `start` up to `end`, which are those of one block. */
  write(sink: ByteSink, start: number, end: number): void;
}

/** A column with fewer values than this is written plainly, since no encoding would gain anything. */
const ENCODED_LENGTH_MIN = 32;

const distances = new Float64Array(BLOCK_ROWS);

/**
 * The encoders to try for these values. `extremes` holds the least and the greatest of them. Text would scan a third
 * faster as DELTA_LENGTH_BYTE_ARRAY, but several engines lack that, and Spark has misread it (SPARK-52240).
 */
export function encodersFor(values: Column, extremes: Column): Encoder[] {
  const physical = physicalOf(values.type);
  const over = (encoding: number, write: (sink: ByteSink, block: Column) => void): Encoder => ({
    encoding,
    write: (sink, start, end) => write(sink, sliceColumn(values, start, end)),
  });
  const plain = over(Encoding.Plain, writePlain);
  if (values.length < ENCODED_LENGTH_MIN || physical === Physical.Boolean) return [plain];
  const isInteger = physical === Physical.Int32 || physical === Physical.Int64;
  const spanMax = physical === Physical.Int32 ? SPAN_MAX.int32 : SPAN_MAX.int64;
  const isNarrow = isInteger && integerAt(extremes, 1) - integerAt(extremes, 0) < spanMax;
  return [...(isNarrow ? [over(Encoding.Deltas, writeIntegers)] : []), plain, ...byDictionary(values)];
}

function byDictionary(column: Column): Encoder[] {
  const found = dictionaryOf(column);
  if (!found) return [];
  const width = Math.max(1, widthOf(found.values.length - 1));
  const write = (sink: ByteSink, start: number, end: number) => {
    sink.byte(width);
    writeRun(sink, found.valueIndexes.subarray(start, end), width);
  };
  return [{ encoding: Encoding.Dictionary, dictionary: found.values, write }];
}

function writeIntegers(sink: ByteSink, block: Column): void {
  const { words, length } = block;
  fillDistances(words, wordsPerValue(block.type), length);
  writeDeltas(sink, length === 0 ? 0n : integerAt(block, 0), distances.subarray(0, length));
}

function fillDistances(words: Uint32Array, width: number, length: number): void {
  for (let row = 0; row < length; row++) {
    const low = words[width * row] - words[0];
    distances[row] = width === 1 ? low | 0 : ((words[2 * row + 1] - words[1]) | 0) * TWO_TO_32 + low;
  }
}

const ALL_VALID = new Uint8Array(BLOCK_ROWS).fill(1);
const decodedWords = new Uint32Array(2 * BLOCK_ROWS);

/** Decodes a block's first `length` values, valid until the next call or load. Those not `wanted` may be wrong. */
export function readValues(
  source: ByteSource,
  encoding: number,
  type: ColumnType,
  length: number,
  wanted: Wanted,
): Column {
  const [valid, width] = [ALL_VALID.subarray(0, length), wordsPerValue(type)];
  if (width === 0) {
    const words = decodedWords.subarray(0, length + 1);
    return { type, length, valid, words, bytes: joinTexts(source, words, wanted) };
  }
  if (encoding === Encoding.Plain) return readPlain(source, type, length);
  const first = readDeltas(source, distances, length);
  toWords(Number(BigInt.asUintN(32, first)), Number(first >> 32n), width, wanted.start, length);
  return { type, length, valid, words: decodedWords.subarray(0, width * length), bytes: NO_BYTES };
}

function toWords(low: number, high: number, width: number, start: number, length: number): void {
  if (width === 1) for (let row = start; row < length; row++) decodedWords[row] = low + distances[row];
  else
    for (let row = start; row < length; row++) {
      const sum = low + distances[row];
      decodedWords[2 * row] = sum;
      decodedWords[2 * row + 1] = high + Math.floor(sum / TWO_TO_32);
    }
}
