import { type ByteReader, type ByteWriter, paddedLength } from '../../format/bytes.js';
import { readHalfwords, writeHalfwords } from './halfwords.js';

/** The shares of one context add up to this. */
const SHARES = 0x8000;
/** Nothing later in a value affects its code, which bounds the work on a huge one. */
const SYMBOLS_MAX = 64;
const POSITIONS_MAX = 24;

/** What the shares of a byte depend on. A kind is stored as its place in this list, so new ones go at the end. */
const CONTEXT_KINDS = ['nothing', 'position', 'previous-class', 'previous-byte'] as const;
export type ContextKind = (typeof CONTEXT_KINDS)[number];

/** Stored filters depend on these classes. Bytes in none of them form one more. */
const CLASSES = [/[0-9]/, /[aeiouy]/, /[a-z]/, /[A-Z]/, /[\x80-\xff]/];
const CLASS_OF_BYTE = Uint16Array.from(
  { length: 256 },
  (_, byte) => CLASSES.findIndex((pattern) => pattern.test(String.fromCharCode(byte))) + 1,
);
const NO_CONTEXT = new Uint16Array(256);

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
  readonly contextKind: ContextKind;
  private readonly alphabet: Uint8Array;
  /** For each byte, and for 256, how many bytes of the alphabet are less. */
  private readonly slots = new Uint16Array(257);
  private readonly contextOfByte: Uint16Array;
  private readonly lastPosition: number;
  /** For each context, where the share of each byte of the alphabet starts, and then `SHARES`. */
  private readonly table: Uint16Array;

  private constructor(
    kind: ContextKind,
    alphabet: Uint8Array,
    positions: number,
    allocate: (n: number) => Uint16Array,
  ) {
    this.contextKind = kind;
    this.alphabet = alphabet;
    for (let slot = 0; slot < alphabet.length; slot++) this.slots[alphabet[slot] + 1] = 1;
    for (let byte = 0; byte < 256; byte++) this.slots[byte + 1] += this.slots[byte];
    this.lastPosition = kind === 'position' ? Math.max(0, positions - 1) : 0;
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
    const model = new SymbolModel(contextKind, alphabet, Math.min(positions, POSITIONS_MAX), allocate);
    model.fillTable(model.count(examples));
    return model;
  }

  static read(reader: ByteReader): SymbolModel {
    const contextKind = CONTEXT_KINDS[reader.uint32(CONTEXT_KINDS.length - 1)];
    const positions = reader.uint32(POSITIONS_MAX);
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

  /** The code of bytes[start..end) among 0..size-1. If open, the highest code of anything that starts with them. */
  encode(bytes: Uint8Array, start: number, end: number, isOpen: boolean, previous: number, size: number): number {
    const { slots, table, contextOfByte, lastPosition } = this;
    const rowLength = this.alphabet.length + 1;
    const length = Math.min(end - start, SYMBOLS_MAX);
    let low = 0;
    let width = size;
    let before = previous;
    for (let position = 0; position < length && width > 1; position++) {
      const byte = bytes[start + position];
      const row = (Math.min(position, lastPosition) + contextOfByte[before]) * rowLength;
      const share = width * (1 / SHARES);
      const from = Math.floor(share * table[row + slots[byte]]);
      width = Math.floor(share * table[row + slots[byte + 1]]) - from;
      // A byte without room joins the last code before it, which keeps it inside the interval of its prefix.
      if (width === 0) return low + Math.max(0, from - 1);
      low += from;
      before = byte;
    }
    return isOpen && end - start < SYMBOLS_MAX ? low + width - 1 : low;
  }

  /** Laid out like the table, but a row starts with how often values ended. */
  private count({ bytes, starts, ends, previous, isWhole }: Examples): Int32Array {
    const { slots, contextOfByte, lastPosition } = this;
    const rowLength = this.alphabet.length + 1;
    const counts = new Int32Array(this.table.length);
    for (let index = 0; index < starts.length; index++) {
      const length = ends[index] - starts[index];
      let before = previous[index];
      for (let position = 0; position < length; position++) {
        const byte = bytes[starts[index] + position];
        counts[(Math.min(position, lastPosition) + contextOfByte[before]) * rowLength + slots[byte] + 1]++;
        before = byte;
      }
      counts[(Math.min(length, lastPosition) + contextOfByte[before]) * rowLength] += isWhole[index];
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
