// Values are binary strings here, one character a byte, because JavaScript then orders them as the filter does.

export type Row = readonly string[];

export interface Range {
  readonly equal: readonly string[];
  readonly lo: string;
  readonly end: string;
}

export interface Workload {
  readonly keys: string;
  readonly queries: string;
  rows(random: Random): Row[];
  /** One query, which may or may not be empty. */
  query(random: Random, rows: readonly Row[]): Range;
}

/** A seeded generator: a Weyl sequence, scrambled. */
export class Random {
  private state: number;

  constructor(seed: number) {
    this.state = Math.imul(seed, 0x2545f491);
  }

  fraction(): number {
    this.state = (this.state + 0x9e3779b9) | 0;
    let bits = Math.imul(this.state ^ (this.state >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return ((bits ^ (bits >>> 15)) >>> 0) / 2 ** 32;
  }

  below(limit: number): number {
    return Math.floor(this.fraction() * limit);
  }

  between(least: number, most: number): number {
    return least + this.below(most - least + 1);
  }

  pick<T>(items: ArrayLike<T>): T {
    return items[this.below(items.length)];
  }

  text(alphabet: string, length: number): string {
    let text = '';
    while (text.length < length) text += this.pick(alphabet);
    return text;
  }

  hex(length: number): string {
    return this.text('0123456789abcdef', length);
  }
}

export function times<T>(count: number, make: (index: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => make(index));
}

export function utf8(text: string): string {
  return Buffer.from(text).toString('latin1');
}

/** Encodes a number as a table does: big-endian, with the sign bit flipped. */
export function number(value: number | bigint, width = 8): string {
  const biased = BigInt(value) + (1n << BigInt(8 * width - 1));
  return Buffer.from(biased.toString(16).padStart(2 * width, '0'), 'hex').toString('latin1');
}

export function equalTo(value: string, equal: Row = []): Range {
  return { equal, lo: value, end: `${value}\0` };
}

/** The range of values that start with `prefix`, which must be text, so that its last byte is below 0xff. */
export function startingWith(prefix: string, equal: Row = []): Range {
  return {
    equal,
    lo: prefix,
    end: prefix.slice(0, -1) + String.fromCharCode(prefix.charCodeAt(prefix.length - 1) + 1),
  };
}

/** The range of numbers from `lo` to `hi`, both included. */
export function between(lo: number | bigint, hi: number | bigint, equal: Row = [], width = 8): Range {
  return { equal, lo: number(lo, width), end: number(BigInt(hi) + 1n, width) };
}
