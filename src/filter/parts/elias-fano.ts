import { damaged } from '../errors.js';
import type { ByteReader, ByteWriter } from '../format/bytes.js';
import { keepShape } from '../keep-shape.js';
import { countOnes, lowestOne, readBits, selectInWord, setBit, wordsFor, writeBits } from './bits.js';

const HEADER_BYTES = 12;
const LOW_WIDTH_MAX = 30;
const COUNT_MAX = 2 ** 31 - 1;
/** A *mark* stores where every 256th bucket starts, so a lookup scans only about eight words. */
const MARK_SHIFT = 8;

/** 1 ÷ the bucket width, for each number of low bits. Multiplying by it is faster than dividing. */
const BUCKETS_PER_VALUE = Float64Array.from({ length: LOW_WIDTH_MAX + 1 }, (_, width) => 1 / (1 << width));

interface Dimensions {
  readonly count: number;
  readonly lowWidth: number;
  readonly bucketCount: number;
}

/**
 * An Elias-Fano set: sorted integers below 2^53, in about 2.2 + log2(largest ÷ count) bits each.
 *
 * A value's low bits are stored as they are. Its high bits are the number of its *bucket*, and the buckets' sizes are
 * stored in unary: a one for each value in the bucket, then a zero.
 */
export class EliasFano {
  // All data is in one array, because a query probes a set for every page, and each further object is a cache miss.
  private readonly count: number;
  private readonly lowWidth: number;
  readonly bucketCount: number;
  /** The low bits, then the buckets, then the marks. */
  private readonly words: Uint32Array;
  private readonly bucketsAt: number;
  private readonly marksAt: number;

  private constructor(dimensions: Dimensions, allocate: (wordCount: number) => Uint32Array) {
    keepShape(this);
    this.count = dimensions.count | 0;
    this.lowWidth = dimensions.lowWidth | 0;
    this.bucketCount = dimensions.bucketCount | 0;
    this.words = allocate((byteLengthOf(dimensions) - HEADER_BYTES) / 4);
    this.bucketsAt = wordsFor(dimensions.count * dimensions.lowWidth) | 0;
    this.marksAt = (this.words.length - markCount(dimensions)) | 0;
  }

  /** The exact stored size of a set of `count` values whose maximum is `largest`. */
  static byteLength(count: number, largest: number): number {
    return byteLengthOf(smallestDimensions(count, largest));
  }

  /** Builds a set of ascending values. Check `byteLength` first: values over 2^31 apart on average make it huge. */
  static build(values: Float64Array): EliasFano {
    const dimensions = smallestDimensions(values.length, values.at(-1) ?? 0);
    const set = new EliasFano(dimensions, (wordCount) => new Uint32Array(wordCount));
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
    const dimensions = {
      count: reader.uint32(COUNT_MAX),
      lowWidth: reader.uint32(LOW_WIDTH_MAX),
      bucketCount: reader.uint32(COUNT_MAX),
    };
    const set = new EliasFano(dimensions, (wordCount) => reader.words(wordCount));
    if (dimensions.bucketCount === 0 || set.words[set.marksAt] !== 0)
      throw damaged('an Elias-Fano set has no first bucket');
    return set;
  }

  /** Copies the object but shares its words. Copies made in a row are adjacent in memory, so they scan faster. */
  shallowCopy(): EliasFano {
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
    return bucket < this.bucketCount && this.intersectsFrom(bucket, this.bucketStart(bucket), lo, hi);
  }

  /** The last step of `intersects`, given the bucket of `lo` and that bucket's `bucketStart`. */
  intersectsFrom(bucket: number, bitIndex: number, lo: number, hi: number): boolean {
    const bucketWidth = 1 << this.lowWidth;
    const origin = bucket * bucketWidth;
    const end = this.nextZero(bitIndex) - bucket;
    const next = this.firstAtLeast(bitIndex - bucket, end, (lo - origin) | 0);
    if (next < end) return origin + this.lowAt(next) <= hi;
    return hi >= origin + bucketWidth && this.countBelow(hi + 1) > end;
  }

  /** A value's bucket, or the number of buckets if it lies past them. */
  bucketOf(value: number): number {
    const bucket = value * BUCKETS_PER_VALUE[this.lowWidth];
    return bucket < this.bucketCount ? bucket | 0 : this.bucketCount;
  }

  /**
   * Writes to `indexes`, from `at`, the three words that `bucketStart` will probably read, so that they can be
   * prefetched: the mark and both ends of the scan, as if values were evenly spread. Returns the array they index.
   */
  guessWords(bucket: number, indexes: Int32Array, at: number): Uint32Array {
    const known = Math.min(bucket, this.bucketCount - 1);
    const bitsPerBucket = 1 + this.count / this.bucketCount;
    indexes[at] = this.marksAt + (known >>> MARK_SHIFT);
    indexes[at + 1] = this.bucketsAt + ((((known >>> MARK_SHIFT) << MARK_SHIFT) * bitsPerBucket) >>> 5);
    indexes[at + 2] = this.bucketsAt + ((known * bitsPerBucket) >>> 5);
    return this.words;
  }

  /** Prefetches the low bits of a bucket's values. The result is meaningless. */
  fetchValues(bucket: number, bitIndex: number): number {
    return this.words[Math.imul(bitIndex - bucket, this.lowWidth) >>> 5] | 0;
  }

  /** A quick test before `intersectsFrom`. Returns 0 if the bucket is empty and the range ends in it, or else 1. */
  mayReach(bucket: number, bitIndex: number, hi: number): number {
    const isFilled = (this.words[this.bucketsAt + (bitIndex >>> 5)] >>> bitIndex) & 1;
    return isFilled | Number(hi >= (bucket + 1) * (1 << this.lowWidth));
  }

  /** How many values are less than `value`, which is not negative. */
  countBelow(value: number): number {
    const bucket = this.bucketOf(value);
    if (bucket === this.bucketCount) return this.count;
    const bitIndex = this.bucketStart(bucket);
    const low = (value - bucket * (1 << this.lowWidth)) | 0;
    return this.firstAtLeast(bitIndex - bucket, this.nextZero(bitIndex) - bucket, low);
  }

  /** The index of a bucket's first bit in the unary array: just after the zero that ends the previous bucket. */
  bucketStart(bucket: number): number {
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
    // The binary search has no branch on the comparison, which is unpredictable. Most buckets hold a value or two.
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

function smallestDimensions(count: number, largest: number): Dimensions {
  // One more low bit costs `count` bits and halves the buckets, each of which costs 1.125 bits with its marks.
  const ideal = Math.ceil(Math.log2((1.125 * (largest + 1)) / (2 * Math.max(1, count))));
  const lowWidth = Math.min(LOW_WIDTH_MAX, Math.max(0, ideal));
  return { count, lowWidth, bucketCount: Math.floor(largest / (1 << lowWidth)) + 1 };
}

function markCount(dimensions: Dimensions): number {
  return Math.ceil(dimensions.bucketCount / (1 << MARK_SHIFT));
}

function byteLengthOf(dimensions: Dimensions): number {
  const { count, lowWidth, bucketCount } = dimensions;
  return HEADER_BYTES + 4 * (wordsFor(count * lowWidth) + wordsFor(count + bucketCount) + markCount(dimensions));
}
