import { damaged } from '../errors.js';
import type { ByteReader, ByteWriter } from '../format/bytes.js';
import { countOnes, lowestOne, readBits, selectInWord, setBit, wordsFor, writeBits } from './bits.js';

const HEADER_BYTES = 12;
const LOW_WIDTH_MAX = 30;
/** The start of every 256th bucket is stored, so a lookup scans about eight words. */
const MARK_SHIFT = 8;

interface Shape {
  readonly count: number;
  readonly lowWidth: number;
  readonly bucketCount: number;
}

/**
 * A set of integers below 2^53 in about 2.2 + log2(largest ÷ count) bits each.
 *
 * A value's low bits are stored as they are. The rest names its bucket, and the buckets are stored in unary: a one for
 * each value in the bucket, then a zero.
 */
export class EliasFano {
  private readonly shape: Shape;
  private readonly lowWidth: number;
  private readonly bucketWidth: number;
  private readonly bucketsPerValue: number;
  /** No value reaches this. */
  private readonly limit: number;
  private readonly lows: Uint32Array;
  private readonly buckets: Uint32Array;
  private readonly marks: Uint32Array;

  private constructor(shape: Shape, allocate: (wordCount: number) => Uint32Array) {
    this.shape = shape;
    this.lowWidth = shape.lowWidth;
    this.bucketWidth = 1 << shape.lowWidth;
    this.bucketsPerValue = 1 / this.bucketWidth;
    this.limit = shape.bucketCount * this.bucketWidth;
    this.lows = allocate(wordsFor(shape.count * shape.lowWidth));
    this.buckets = allocate(wordsFor(shape.count + shape.bucketCount));
    this.marks = allocate(markCount(shape));
  }

  /** The exact stored size of `count` values, of which `largest` is the last. */
  static byteLength(count: number, largest: number): number {
    return byteLengthOf(smallestShape(count, largest));
  }

  /** `values` rise. Check `byteLength` first: past 2^31 × count, the size grows in proportion to the largest. */
  static build(values: Float64Array): EliasFano {
    const shape = smallestShape(values.length, values.at(-1) ?? 0);
    const set = new EliasFano(shape, (wordCount) => new Uint32Array(wordCount));
    const { lows, buckets, marks, lowWidth, bucketWidth, bucketsPerValue } = set;
    let marked = 0;
    for (let index = 0; index < values.length; index++) {
      const bucket = (values[index] * bucketsPerValue) | 0;
      for (; marked <= bucket >>> MARK_SHIFT; marked++) marks[marked] = (marked << MARK_SHIFT) + index;
      setBit(buckets, bucket + index);
      writeBits(lows, index * lowWidth, lowWidth, (values[index] - bucket * bucketWidth) | 0);
    }
    return set;
  }

  static read(reader: ByteReader): EliasFano {
    const shape = { count: reader.uint32(), lowWidth: reader.uint32(LOW_WIDTH_MAX), bucketCount: reader.uint32() };
    const set = new EliasFano(shape, (wordCount) => reader.words(wordCount));
    if (shape.bucketCount === 0 || set.marks[0] !== 0) throw damaged('an Elias-Fano set has no first bucket');
    return set;
  }

  write(writer: ByteWriter): void {
    writer.uint32(this.shape.count);
    writer.uint32(this.shape.lowWidth);
    writer.uint32(this.shape.bucketCount);
    writer.words(this.lows);
    writer.words(this.buckets);
    writer.words(this.marks);
  }

  get byteLength(): number {
    return byteLengthOf(this.shape);
  }

  /** Whether a value lies in lo..hi, where 0 ≤ lo ≤ hi. */
  intersects(lo: number, hi: number): boolean {
    if (lo >= this.limit) return false;
    const bucket = (lo * this.bucketsPerValue) | 0;
    const origin = bucket * this.bucketWidth;
    const position = this.bucketPosition(bucket);
    const end = this.nextZero(position) - bucket;
    const next = this.firstAtLeast(position - bucket, end, (lo - origin) | 0);
    if (next < end) return origin + this.lowAt(next) <= hi;
    return hi >= origin + this.bucketWidth && this.countBelow(hi + 1) > end;
  }

  /** Reads the memory that a lookup of this value is likely to need, with no branch that would wait for it. */
  fetch(value: number): number {
    if (value >= this.limit) return 0;
    const bucket = (value * this.bucketsPerValue) | 0;
    const mark = this.marks[bucket >>> MARK_SHIFT] | 0;
    const index = (mark - (bucket & -(1 << MARK_SHIFT)) + (bucket & ((1 << MARK_SHIFT) - 1))) | 0;
    return this.buckets[mark >>> 5] ^ this.lows[Math.min(this.lows.length - 1, Math.imul(index, this.lowWidth) >>> 5)];
  }

  /** How many values are less than `value`, which is not negative. */
  countBelow(value: number): number {
    if (value >= this.limit) return this.shape.count;
    const bucket = (value * this.bucketsPerValue) | 0;
    const position = this.bucketPosition(bucket);
    const low = (value - bucket * this.bucketWidth) | 0;
    return this.firstAtLeast(position - bucket, this.nextZero(position) - bucket, low);
  }

  /** Where a bucket's ones start: just after the zero that closes the bucket before it. */
  private bucketPosition(bucket: number): number {
    const mark = this.marks[bucket >>> MARK_SHIFT] | 0;
    let zerosToPass = bucket & ((1 << MARK_SHIFT) - 1);
    if (zerosToPass === 0) return mark;
    let index = mark >>> 5;
    let zeros = ~this.buckets[index] & (-1 << (mark & 31));
    for (let count = countOnes(zeros); count < zerosToPass; count = countOnes(zeros)) {
      zerosToPass -= count;
      zeros = ~this.buckets[++index];
    }
    return 32 * index + selectInWord(zeros, zerosToPass - 1) + 1;
  }

  private nextZero(from: number): number {
    let index = from >>> 5;
    let zeros = ~this.buckets[index] & (-1 << (from & 31));
    while (zeros === 0) zeros = ~this.buckets[++index];
    return 32 * index + lowestOne(zeros);
  }

  private firstAtLeast(start: number, end: number, low: number): number {
    let left = start;
    // Most buckets hold a value or two, and which side of `low` they fall on cannot be predicted: so no branch on it.
    for (let size = end - start; size > 0; size >>>= 1) {
      const less = +(this.lowAt(left + (size >>> 1)) < low);
      left += (0 - less) & (size - (size >>> 1));
    }
    return left;
  }

  private lowAt(index: number): number {
    return readBits(this.lows, index * this.lowWidth, this.lowWidth);
  }
}

function smallestShape(count: number, largest: number): Shape {
  // One more low bit costs `count` bits and halves the buckets, each of which costs 1.125 bits with its marks.
  const ideal = Math.ceil(Math.log2((1.125 * (largest + 1)) / (2 * Math.max(1, count))));
  const lowWidth = Math.min(LOW_WIDTH_MAX, Math.max(0, ideal));
  return { count, lowWidth, bucketCount: Math.floor(largest / (1 << lowWidth)) + 1 };
}

function markCount(shape: Shape): number {
  return Math.ceil(shape.bucketCount / (1 << MARK_SHIFT));
}

function byteLengthOf(shape: Shape): number {
  const { count, lowWidth, bucketCount } = shape;
  return HEADER_BYTES + 4 * (wordsFor(count * lowWidth) + wordsFor(count + bucketCount) + markCount(shape));
}
