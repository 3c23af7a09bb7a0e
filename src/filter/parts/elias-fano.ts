import { damaged } from '../errors.js';
import type { ByteReader, ByteWriter } from '../format/bytes.js';
import { keepShape } from '../keep-shape.js';
import { countOnes, lowestOne, readBits, selectInWord, setBit, wordsFor, writeBits } from './bits.js';

const HEADER_BYTES = 12;
const LOW_WIDTH_MAX = 30;
const COUNT_MAX = 2 ** 31 - 1;
/** The start of every 256th bucket is stored, so a lookup scans about eight words. */
const MARK_SHIFT = 8;

/** For each width of the low bits, the buckets for each value. Multiplying is faster than dividing. */
const BUCKETS_PER_VALUE = Float64Array.from({ length: LOW_WIDTH_MAX + 1 }, (_, width) => 1 / (1 << width));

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
  // One array and small integers only: a query meets a set of every page, and each further object is a cache miss.
  private readonly count: number;
  private readonly lowWidth: number;
  readonly bucketCount: number;
  /** The low bits, then the buckets, then the marks. */
  private readonly words: Uint32Array;
  private readonly bucketsAt: number;
  private readonly marksAt: number;

  private constructor(shape: Shape, allocate: (wordCount: number) => Uint32Array) {
    keepShape(this);
    this.count = shape.count | 0;
    this.lowWidth = shape.lowWidth | 0;
    this.bucketCount = shape.bucketCount | 0;
    this.words = allocate((byteLengthOf(shape) - HEADER_BYTES) / 4);
    this.bucketsAt = wordsFor(shape.count * shape.lowWidth) | 0;
    this.marksAt = (this.words.length - markCount(shape)) | 0;
  }

  /** The exact stored size of `count` values, of which `largest` is the last. */
  static byteLength(count: number, largest: number): number {
    return byteLengthOf(smallestShape(count, largest));
  }

  /** `values` rise. Check `byteLength` first: past 2^31 × count, the size grows in proportion to the largest. */
  static build(values: Float64Array): EliasFano {
    const shape = smallestShape(values.length, values.at(-1) ?? 0);
    const set = new EliasFano(shape, (wordCount) => new Uint32Array(wordCount));
    const { words: lows, lowWidth } = set;
    const [buckets, marks] = [lows.subarray(set.bucketsAt), lows.subarray(set.marksAt)];
    const [bucketWidth, bucketsPerValue] = [1 << lowWidth, BUCKETS_PER_VALUE[lowWidth]];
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
    const shape = {
      count: reader.uint32(COUNT_MAX),
      lowWidth: reader.uint32(LOW_WIDTH_MAX),
      bucketCount: reader.uint32(COUNT_MAX),
    };
    const set = new EliasFano(shape, (wordCount) => reader.words(wordCount));
    if (shape.bucketCount === 0 || set.words[set.marksAt] !== 0) throw damaged('an Elias-Fano set has no first bucket');
    return set;
  }

  /** New objects over the same words. Twins made in a row lie side by side in memory, unlike the filters that own them. */
  twin(): EliasFano {
    const { count, lowWidth, bucketCount } = this;
    return new EliasFano({ count, lowWidth, bucketCount }, () => this.words.subarray());
  }

  write(writer: ByteWriter): void {
    writer.uint32(this.count);
    writer.uint32(this.lowWidth);
    writer.uint32(this.bucketCount);
    writer.words(this.words);
  }

  get byteLength(): number {
    return HEADER_BYTES + this.words.byteLength;
  }

  /** Whether a value lies in lo..hi, where 0 ≤ lo ≤ hi. */
  intersects(lo: number, hi: number): boolean {
    const bucket = this.bucketOf(lo);
    return bucket < this.bucketCount && this.intersectsFrom(bucket, this.bucketPosition(bucket), lo, hi);
  }

  /** The last step of `intersects`, given the bucket of `lo` and its position. */
  intersectsFrom(bucket: number, position: number, lo: number, hi: number): boolean {
    const bucketWidth = 1 << this.lowWidth;
    const origin = bucket * bucketWidth;
    const end = this.nextZero(position) - bucket;
    const next = this.firstAtLeast(position - bucket, end, (lo - origin) | 0);
    if (next < end) return origin + this.lowAt(next) <= hi;
    return hi >= origin + bucketWidth && this.countBelow(hi + 1) > end;
  }

  /** A value's bucket, or the number of buckets if it lies past them. */
  bucketOf(value: number): number {
    const bucket = value * BUCKETS_PER_VALUE[this.lowWidth];
    return bucket < this.bucketCount ? bucket | 0 : this.bucketCount;
  }

  /**
   * Puts at `places[at]` and the next two the words that `bucketPosition` is likely to need: its mark, and both ends of
   * its scan. Those are guessed as if the values were evenly spread, so that all three can be fetched at once.
   */
  guessWords(bucket: number, places: Int32Array, at: number): Uint32Array {
    const known = Math.min(bucket, this.bucketCount - 1);
    const bitsPerBucket = 1 + this.count / this.bucketCount;
    places[at] = this.marksAt + (known >>> MARK_SHIFT);
    places[at + 1] = this.bucketsAt + ((((known >>> MARK_SHIFT) << MARK_SHIFT) * bitsPerBucket) >>> 5);
    places[at + 2] = this.bucketsAt + ((known * bitsPerBucket) >>> 5);
    return this.words;
  }

  /** Only brings them into the cache. */
  fetchValues(bucket: number, position: number): number {
    return this.words[Math.imul(position - bucket, this.lowWidth) >>> 5] | 0;
  }

  /** 1 unless the bucket at this position is empty and `hi` lies in it too. */
  mayReach(bucket: number, position: number, hi: number): number {
    const isFilled = (this.words[this.bucketsAt + (position >>> 5)] >>> position) & 1;
    return isFilled | Number(hi >= (bucket + 1) * (1 << this.lowWidth));
  }

  /** How many values are less than `value`, which is not negative. */
  countBelow(value: number): number {
    const bucket = this.bucketOf(value);
    if (bucket === this.bucketCount) return this.count;
    const position = this.bucketPosition(bucket);
    const low = (value - bucket * (1 << this.lowWidth)) | 0;
    return this.firstAtLeast(position - bucket, this.nextZero(position) - bucket, low);
  }

  /** Where a bucket's ones start: just after the zero that closes the bucket before it. */
  bucketPosition(bucket: number): number {
    const mark = this.words[this.marksAt + (bucket >>> MARK_SHIFT)] | 0;
    let zerosToPass = bucket & ((1 << MARK_SHIFT) - 1);
    if (zerosToPass === 0) return mark;
    let index = mark >>> 5;
    let zeros = ~this.words[this.bucketsAt + index] & (-1 << (mark & 31));
    for (let count = countOnes(zeros); count < zerosToPass; count = countOnes(zeros)) {
      zerosToPass -= count;
      zeros = ~this.words[this.bucketsAt + ++index];
    }
    return 32 * index + selectInWord(zeros, zerosToPass - 1) + 1;
  }

  private nextZero(from: number): number {
    let index = from >>> 5;
    let zeros = ~this.words[this.bucketsAt + index] & (-1 << (from & 31));
    while (zeros === 0) zeros = ~this.words[this.bucketsAt + ++index];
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
    return readBits(this.words, index * this.lowWidth, this.lowWidth);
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
