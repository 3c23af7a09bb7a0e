import { type ByteReader, type ByteWriter, paddedLength } from '../../format/bytes.js';
import { keepShape } from '../../keep-shape.js';
import { readHalfwords, writeHalfwords } from './halfwords.js';
import { CODE_BITS_MAX, type Span } from './order-code.js';

/** Probabilities are stored as integer *shares*, which add up to 2^SHARE_BITS in each context. */
const SHARE_BITS = 15;
const SHARES = 1 << SHARE_BITS;
/** Only this many bytes of a value affect its code, which bounds the work on a huge value. */
const SYMBOLS_MAX = 64;

/** What a byte's probability may depend on. A kind is stored as its index in this list, so new ones go at the end. */
const CONTEXT_KINDS = ['nothing', 'offset', 'previous-class', 'previous-byte', 'token-offset'] as const;
export type ContextKind = (typeof CONTEXT_KINDS)[number];

/** For each kind, the most byte offsets that get a context of their own. Later offsets share the last context. */
const OFFSETS_MAX: Record<ContextKind, number> = {
  nothing: 1,
  offset: 24,
  'previous-class': 1,
  'previous-byte': 1,
  'token-offset': 8,
};

/** The classes of byte for `previous-class`. All other bytes form class 0. Stored filters depend on this list. */
const CLASSES = [/[0-9]/, /[aeiouy]/, /[a-z]/, /[A-Z]/, /[\x80-\xff]/];
const CLASS_OF_BYTE = Uint16Array.from(
  { length: 256 },
  (_, byte) => CLASSES.findIndex((pattern) => pattern.test(String.fromCharCode(byte))) + 1,
);
const NO_CONTEXT = new Uint16Array(256);
/** Masks that reset the offset to 0 after a byte. Punctuation starts a new token, as the dots of an IP address do. */
const WITHIN_TOKEN = Uint8Array.from(CLASS_OF_BYTE, (byteClass) => (byteClass === 0 ? 0 : 0xff));
const WITHIN_VALUE = new Uint8Array(256).fill(0xff);

export const UNIT_BITS_MAX = CODE_BITS_MAX - 16;
/** A table of powers of two, because `**` need not be exact on every JavaScript engine. */
export const POWERS_OF_TWO = Float64Array.from({ length: UNIT_BITS_MAX + 1 }, (_, bits) => Number(1n << BigInt(bits)));

/** The coder's state before each of the first `length` bytes of the last `encode`, so that the next can resume. */
const saved = {
  lows: new Float64Array(SYMBOLS_MAX),
  widths: new Int32Array(SYMBOLS_MAX),
  spareBits: new Int32Array(SYMBOLS_MAX),
  offsets: new Int32Array(SYMBOLS_MAX),
  length: 0,
};

/** Pieces of values to train a model on. Piece i is bytes[starts[i]..ends[i]). */
export interface Examples {
  readonly bytes: Uint8Array;
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
  /** The byte before each piece, or 0 at the start of a value. */
  readonly previous: Uint8Array;
  /** For each piece, 1 if it reaches the end of its value. */
  readonly isWhole: Uint8Array;
}

/**
 * Order-preserving arithmetic coding. Each byte narrows an interval of codes in proportion to its probability. The
 * subintervals are in byte order, after one for "the value ends here". So a hex digit costs 4 bits, a fixed dash none.
 */
export class SymbolModel {
  private readonly contextKind: ContextKind;
  private readonly alphabet: Uint8Array;
  /** For each byte value from 0 to 256, the number of bytes in the alphabet that are less than it. */
  private readonly slots = new Uint16Array(257);
  private readonly contextOfByte: Uint16Array;
  private readonly offsetMasks: Uint8Array;
  private readonly lastOffset: number;
  /** A row of cumulative shares for each context: where each byte of the alphabet starts, and then `SHARES`. */
  private readonly table: Uint16Array;

  private constructor(kind: ContextKind, alphabet: Uint8Array, offsets: number, allocate: (n: number) => Uint16Array) {
    keepShape(this);
    this.contextKind = kind;
    this.alphabet = alphabet;
    for (let slot = 0; slot < alphabet.length; slot++) this.slots[alphabet[slot] + 1] = 1;
    for (let byte = 0; byte < 256; byte++) this.slots[byte + 1] += this.slots[byte];
    this.offsetMasks = kind === 'token-offset' ? WITHIN_TOKEN : WITHIN_VALUE;
    this.lastOffset = Math.max(0, offsets - 1);
    this.contextOfByte = kind === 'previous-byte' ? this.slots : kind === 'previous-class' ? CLASS_OF_BYTE : NO_CONTEXT;
    const lastContext = kind === 'previous-class' ? CLASSES.length : this.lastOffset + this.contextOfByte[255];
    this.table = allocate((lastContext + 1) * (alphabet.length + 1));
  }

  static learn(contextKind: ContextKind, examples: Examples): SymbolModel {
    const { bytes, starts, ends, isWhole } = examples;
    const isUsed = new Uint8Array(256);
    let offsets = 0;
    for (let index = 0; index < starts.length; index++) {
      for (let at = starts[index]; at < ends[index]; at++) isUsed[bytes[at]] = 1;
      offsets = Math.max(offsets, ends[index] - starts[index] + isWhole[index]);
    }
    const alphabet = isUsed.map((_, byte) => byte).filter((byte) => isUsed[byte] === 1);
    const allocate = (length: number) => new Uint16Array(length);
    const model = new SymbolModel(contextKind, alphabet, Math.min(offsets, OFFSETS_MAX[contextKind]), allocate);
    model.fillTable(model.count(examples));
    return model;
  }

  static read(reader: ByteReader): SymbolModel {
    const contextKind = CONTEXT_KINDS[reader.uint32(CONTEXT_KINDS.length - 1)];
    const offsets = reader.uint32(OFFSETS_MAX[contextKind]);
    const alphabet = reader.bytes(reader.uint32(256));
    return new SymbolModel(contextKind, alphabet, offsets, (length) => readHalfwords(reader, length));
  }

  write(writer: ByteWriter): void {
    writer.uint32(CONTEXT_KINDS.indexOf(this.contextKind));
    writer.uint32(this.lastOffset + 1);
    writer.uint32(this.alphabet.length);
    writer.bytes(this.alphabet);
    writeHalfwords(writer, this.table);
  }

  get byteLength(): number {
    return 12 + paddedLength(this.alphabet.length) + paddedLength(this.table.byteLength);
  }

  /**
   * Sets `span` to the codes of all values that start with bytes[start..end), out of `units` × 2^`unitBits` codes. Its
   * lowest is the code of those bytes themselves. `known` is the number of leading bytes that are the same as in the
   * last call, whose work on them is reused. It must be 0 if the model or any other input differs.
   */
  encode(
    bytes: Uint8Array,
    start: number,
    end: number,
    previous: number,
    units: number,
    unitBits: number,
    span: Span,
    known = 0,
  ) {
    const { slots, table, contextOfByte, offsetMasks, lastOffset } = this;
    const rowLength = this.alphabet.length + 1;
    const limit = Math.min(end, start + SYMBOLS_MAX);
    const skipped = Math.max(0, Math.min(known, saved.length - 1));
    // The interval is `width` steps from `low`, each of 2^spareBits codes. Widths stay below 2^30, as fast integers.
    let low = skipped > 0 ? saved.lows[skipped] : 0;
    let width = skipped > 0 ? saved.widths[skipped] : units | 0;
    let spareBits = skipped > 0 ? saved.spareBits[skipped] : unitBits | 0;
    let offset = skipped > 0 ? saved.offsets[skipped] : 0;
    let before = skipped > 0 ? bytes[start + skipped - 1] : previous;
    saved.length = skipped;
    for (let at = start + skipped; at < limit; at++) {
      saved.lows[at - start] = low;
      saved.widths[at - start] = width;
      saved.spareBits[at - start] = spareBits;
      saved.offsets[at - start] = offset;
      saved.length = at - start + 1;
      if (spareBits > 0) {
        const shift = Math.min(spareBits, Math.clz32(width) - 2);
        low *= 1 << shift;
        width <<= shift;
        spareBits -= shift;
      } else if (width === 1) break;
      const byte = bytes[at];
      const row = (Math.min(offset, lastOffset) + contextOfByte[before]) * rowLength;
      const from = shareOf(width, table[row + slots[byte]]);
      width = (shareOf(width, table[row + slots[byte + 1]]) - from) | 0;
      low += from;
      before = byte;
      offset = (offset + 1) & offsetMasks[byte];
      if (width > 0) continue;
      // A byte whose interval is empty takes the code just before it, but never one outside its prefix's interval.
      span.lowest = span.highest = low * POWERS_OF_TWO[spareBits] - Number(from > 0);
      return;
    }
    span.lowest = low * POWERS_OF_TWO[spareBits];
    span.highest = (low + width) * POWERS_OF_TWO[spareBits] - 1;
  }

  /** Counts each byte in each context. The rows match the table's, but each starts with the count of ended values. */
  private count({ bytes, starts, ends, previous, isWhole }: Examples): Int32Array {
    const { slots, contextOfByte, offsetMasks, lastOffset } = this;
    const rowLength = this.alphabet.length + 1;
    const counts = new Int32Array(this.table.length);
    for (let index = 0; index < starts.length; index++) {
      let offset = 0;
      let before = previous[index];
      for (let at = starts[index]; at < ends[index]; at++) {
        const byte = bytes[at];
        counts[(Math.min(offset, lastOffset) + contextOfByte[before]) * rowLength + slots[byte] + 1]++;
        before = byte;
        offset = (offset + 1) & offsetMasks[byte];
      }
      counts[(Math.min(offset, lastOffset) + contextOfByte[before]) * rowLength] += isWhole[index];
    }
    return counts;
  }

  /** Turns counts into cumulative shares. Each context is smoothed with the overall counts, in case it was rare. */
  private fillTable(counts: Int32Array): void {
    const rowLength = this.alphabet.length + 1;
    const overall = new Float64Array(rowLength).fill(1);
    for (let at = 0; at < counts.length; at++) overall[at % rowLength] += counts[at];
    const borrowed = 4 / overall.reduce((sum, count) => sum + count);
    for (let row = 0; row < counts.length; row += rowLength) {
      let total = 0;
      for (let slot = 0; slot < rowLength; slot++) total += counts[row + slot] + borrowed * overall[slot];
      let running = 0;
      for (let slot = 0; slot < rowLength; slot++) {
        running += counts[row + slot] + borrowed * overall[slot];
        this.table[row + slot] = slot + 1 + Math.round((running / total) * (SHARES - rowLength));
      }
    }
  }
}

/** `width` × `shares` ÷ `SHARES`, rounded down, in two halves so that neither product overflows. */
function shareOf(width: number, shares: number): number {
  return (Math.imul(width >> SHARE_BITS, shares) + (Math.imul(width & (SHARES - 1), shares) >> SHARE_BITS)) | 0;
}
