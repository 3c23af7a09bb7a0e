import { type ByteReader, type ByteWriter, paddedLength } from '../../format/bytes.js';
import { keepShape } from '../../keep-shape.js';
import { readHalfwords, writeHalfwords } from './halfwords.js';
import { CODE_BITS_MAX, type Span } from './order-code.js';

/** The shares of one context add up to this. */
const SHARE_BITS = 15;
const SHARES = 1 << SHARE_BITS;
/** Nothing later in a value affects its code, which bounds the work on a huge one. */
const SYMBOLS_MAX = 64;

/** What the shares of a byte depend on. A kind is stored as its place in this list, so new ones go at the end. */
const CONTEXT_KINDS = ['nothing', 'position', 'previous-class', 'previous-byte', 'token-position'] as const;
export type ContextKind = (typeof CONTEXT_KINDS)[number];

/** Later positions share the context of the last. */
const POSITIONS_MAX: Record<ContextKind, number> = {
  nothing: 1,
  position: 24,
  'previous-class': 1,
  'previous-byte': 1,
  'token-position': 8,
};

/** Stored filters depend on these classes. Bytes in none of them form one more. */
const CLASSES = [/[0-9]/, /[aeiouy]/, /[a-z]/, /[A-Z]/, /[\x80-\xff]/];
const CLASS_OF_BYTE = Uint16Array.from(
  { length: 256 },
  (_, byte) => CLASSES.findIndex((pattern) => pattern.test(String.fromCharCode(byte))) + 1,
);
const NO_CONTEXT = new Uint16Array(256);
/** Masks for the position after each byte. Punctuation starts a new token, as the dots of an IP address do. */
const WITHIN_TOKEN = Uint8Array.from(CLASS_OF_BYTE, (byteClass) => (byteClass === 0 ? 0 : 0xff));
const WITHIN_VALUE = new Uint8Array(256).fill(0xff);

export const UNIT_BITS_MAX = CODE_BITS_MAX - 16;
/** Exact on every engine, which `**` need not be. */
export const POWERS_OF_TWO = Float64Array.from({ length: UNIT_BITS_MAX + 1 }, (_, bits) => Number(1n << BigInt(bits)));

/** Where the last call of `encode` stood before each of its first `length` bytes. */
const trail = {
  lows: new Float64Array(SYMBOLS_MAX),
  widths: new Int32Array(SYMBOLS_MAX),
  spareBits: new Int32Array(SYMBOLS_MAX),
  positions: new Int32Array(SYMBOLS_MAX),
  length: 0,
};

/** Pieces of values to learn from. Piece i is bytes[starts[i]..ends[i]). */
export interface Examples {
  readonly bytes: Uint8Array;
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
  /** The byte before each piece, or 0. */
  readonly previous: Uint8Array;
  /** 1 where the value ends with the piece. */
  readonly isWhole: Uint8Array;
}

/**
 * Arithmetic coding that keeps order. Each byte narrows an interval of codes to its share of it, with the shares laid
 * out in byte order after that of "the value ends here". So a hex digit costs 4 bits, and a fixed dash none.
 */
export class SymbolModel {
  private readonly contextKind: ContextKind;
  private readonly alphabet: Uint8Array;
  /** For each byte, and for 256, how many bytes of the alphabet are less. */
  private readonly slots = new Uint16Array(257);
  private readonly contextOfByte: Uint16Array;
  private readonly positionMasks: Uint8Array;
  private readonly lastPosition: number;
  /** For each context, where the share of each byte of the alphabet starts, and then `SHARES`. */
  private readonly table: Uint16Array;

  private constructor(
    kind: ContextKind,
    alphabet: Uint8Array,
    positions: number,
    allocate: (n: number) => Uint16Array,
  ) {
    keepShape(this);
    this.contextKind = kind;
    this.alphabet = alphabet;
    for (let slot = 0; slot < alphabet.length; slot++) this.slots[alphabet[slot] + 1] = 1;
    for (let byte = 0; byte < 256; byte++) this.slots[byte + 1] += this.slots[byte];
    this.positionMasks = kind === 'token-position' ? WITHIN_TOKEN : WITHIN_VALUE;
    this.lastPosition = Math.max(0, positions - 1);
    this.contextOfByte = kind === 'previous-byte' ? this.slots : kind === 'previous-class' ? CLASS_OF_BYTE : NO_CONTEXT;
    const lastContext = kind === 'previous-class' ? CLASSES.length : this.lastPosition + this.contextOfByte[255];
    this.table = allocate((lastContext + 1) * (alphabet.length + 1));
  }

  static learn(contextKind: ContextKind, examples: Examples): SymbolModel {
    const { bytes, starts, ends, isWhole } = examples;
    const isUsed = new Uint8Array(256);
    let positions = 0;
    for (let index = 0; index < starts.length; index++) {
      for (let at = starts[index]; at < ends[index]; at++) isUsed[bytes[at]] = 1;
      positions = Math.max(positions, ends[index] - starts[index] + isWhole[index]);
    }
    const alphabet = isUsed.map((_, byte) => byte).filter((byte) => isUsed[byte] === 1);
    const allocate = (length: number) => new Uint16Array(length);
    const model = new SymbolModel(contextKind, alphabet, Math.min(positions, POSITIONS_MAX[contextKind]), allocate);
    model.fillTable(model.count(examples));
    return model;
  }

  static read(reader: ByteReader): SymbolModel {
    const contextKind = CONTEXT_KINDS[reader.uint32(CONTEXT_KINDS.length - 1)];
    const positions = reader.uint32(POSITIONS_MAX[contextKind]);
    const alphabet = reader.bytes(reader.uint32(256));
    return new SymbolModel(contextKind, alphabet, positions, (length) => readHalfwords(reader, length));
  }

  write(writer: ByteWriter): void {
    writer.uint32(CONTEXT_KINDS.indexOf(this.contextKind));
    writer.uint32(this.lastPosition + 1);
    writer.uint32(this.alphabet.length);
    writer.bytes(this.alphabet);
    writeHalfwords(writer, this.table);
  }

  get byteLength(): number {
    return 12 + paddedLength(this.alphabet.length) + paddedLength(this.table.byteLength);
  }

  /**
   * Sets `span` to the codes of all that starts with bytes[start..end), counted from 0 among `units` × 2^`unitBits`.
   * The lowest is the code of those bytes themselves. If the last call differed in nothing but the bytes after the first
   * `known`, the work on those is not repeated.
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
    const { slots, table, contextOfByte, positionMasks, lastPosition } = this;
    const rowLength = this.alphabet.length + 1;
    const limit = Math.min(end, start + SYMBOLS_MAX);
    const skipped = Math.max(0, Math.min(known, trail.length - 1));
    // The interval is `width` steps from `low`, each of 2^spareBits codes. A width below 2^30 keeps to fast integers.
    let low = skipped > 0 ? trail.lows[skipped] : 0;
    let width = skipped > 0 ? trail.widths[skipped] : units | 0;
    let spareBits = skipped > 0 ? trail.spareBits[skipped] : unitBits | 0;
    let position = skipped > 0 ? trail.positions[skipped] : 0;
    let before = skipped > 0 ? bytes[start + skipped - 1] : previous;
    trail.length = skipped;
    for (let at = start + skipped; at < limit; at++) {
      trail.lows[at - start] = low;
      trail.widths[at - start] = width;
      trail.spareBits[at - start] = spareBits;
      trail.positions[at - start] = position;
      trail.length = at - start + 1;
      if (spareBits > 0) {
        const shift = Math.min(spareBits, Math.clz32(width) - 2);
        low *= 1 << shift;
        width <<= shift;
        spareBits -= shift;
      } else if (width === 1) break;
      const byte = bytes[at];
      const row = (Math.min(position, lastPosition) + contextOfByte[before]) * rowLength;
      const from = shareOf(width, table[row + slots[byte]]);
      width = (shareOf(width, table[row + slots[byte + 1]]) - from) | 0;
      low += from;
      before = byte;
      position = (position + 1) & positionMasks[byte];
      if (width > 0) continue;
      // A byte without room joins the last code before it, which keeps it inside the interval of its prefix.
      span.lowest = span.highest = low * POWERS_OF_TWO[spareBits] - Number(from > 0);
      return;
    }
    span.lowest = low * POWERS_OF_TWO[spareBits];
    span.highest = (low + width) * POWERS_OF_TWO[spareBits] - 1;
  }

  /** Laid out like the table, but a row starts with how often values ended. */
  private count({ bytes, starts, ends, previous, isWhole }: Examples): Int32Array {
    const { slots, contextOfByte, positionMasks, lastPosition } = this;
    const rowLength = this.alphabet.length + 1;
    const counts = new Int32Array(this.table.length);
    for (let index = 0; index < starts.length; index++) {
      let position = 0;
      let before = previous[index];
      for (let at = starts[index]; at < ends[index]; at++) {
        const byte = bytes[at];
        counts[(Math.min(position, lastPosition) + contextOfByte[before]) * rowLength + slots[byte] + 1]++;
        before = byte;
        position = (position + 1) & positionMasks[byte];
      }
      counts[(Math.min(position, lastPosition) + contextOfByte[before]) * rowLength] += isWhole[index];
    }
    return counts;
  }

  /** Each context leans a little on the counts of all contexts, so that one seen rarely still divides sensibly. */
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
