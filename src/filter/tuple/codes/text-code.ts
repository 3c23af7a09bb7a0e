import { damaged } from '../../errors.js';
import { type ByteReader, type ByteWriter, paddedLength } from '../../format/bytes.js';
import { readHalfwords, writeHalfwords } from './halfwords.js';
import type { OrderCode } from './order-code.js';
import { SymbolModel } from './symbol-model.js';

/** The trie divides this many units among its leaves. Also the limit on its nodes and on its labels' bytes. */
export const TRIE_UNITS = 0xffff;
/** What a node takes beside its label. */
export const NODE_BYTES = 6;

/**
 * The prefixes that many values share, as a trie in breadth-first order. A node's children are neighbours, in the
 * order of their labels' first bytes. A value that ends at a branch has a child with an empty label.
 */
export interface StemTrie {
  readonly labels: Uint8Array;
  /** For each node, and one past the last. */
  readonly labelStarts: Uint16Array;
  /** For each node, and one past the last. A leaf's entry equals the next. */
  readonly firstChildren: Uint16Array;
  /** A node's units run from here to those of its next sibling, or to the end of its parent's. */
  readonly firstUnits: Uint16Array;
}

/**
 * For strings. The trie spends no codes on shared prefixes, however long, and gives each leaf codes in proportion to
 * the values under it. The symbol model spreads the rest of each value over its leaf's codes.
 */
export class TextCode implements OrderCode {
  readonly kind = 'text';
  readonly size: number;
  private readonly trie: StemTrie;
  private readonly symbols: SymbolModel;
  private readonly codesPerUnit: number;

  constructor(trie: StemTrie, symbols: SymbolModel, codesPerUnit: number) {
    this.trie = trie;
    this.symbols = symbols;
    this.codesPerUnit = codesPerUnit;
    this.size = TRIE_UNITS * codesPerUnit;
  }

  static read(reader: ByteReader): TextCode {
    const codesPerUnit = reader.uint32();
    const nodeCount = reader.uint32(TRIE_UNITS);
    const labelStarts = readHalfwords(reader, nodeCount + 1);
    const firstChildren = readHalfwords(reader, nodeCount + 1);
    const firstUnits = readHalfwords(reader, nodeCount);
    if (nodeCount === 0) throw damaged('a trie has no root');
    for (let node = 0; node < nodeCount; node++) {
      if (firstChildren[node] <= node || firstChildren[node + 1] > nodeCount) throw damaged('a trie is not a tree');
    }
    const trie = { labels: reader.bytes(labelStarts[nodeCount]), labelStarts, firstChildren, firstUnits };
    return new TextCode(trie, SymbolModel.read(reader), codesPerUnit);
  }

  write(writer: ByteWriter): void {
    const { labels, labelStarts, firstChildren, firstUnits } = this.trie;
    writer.uint32(this.codesPerUnit);
    writer.uint32(firstUnits.length);
    for (const halfwords of [labelStarts, firstChildren, firstUnits]) writeHalfwords(writer, halfwords);
    writer.bytes(labels);
    this.symbols.write(writer);
  }

  get byteLength(): number {
    const arrays = Object.values(this.trie).reduce((sum, array) => sum + paddedLength(array.byteLength), 0);
    return 8 + arrays + this.symbols.byteLength;
  }

  lowest(lo: Uint8Array): number {
    return Math.ceil(this.locate(lo, false));
  }

  highest(hi: Uint8Array, isOpen: boolean): number {
    return Math.floor(this.locate(hi, isOpen));
  }

  /** A code, or halfway between two if the value leaves the trie, as none of the page's values does. */
  private locate(value: Uint8Array, isOpen: boolean): number {
    const { labels, labelStarts, firstChildren, firstUnits } = this.trie;
    const { codesPerUnit } = this;
    const pastEnd = isOpen ? 256 : -1;
    let low = 0;
    let high = TRIE_UNITS;
    let at = 0;
    for (let node = 0; ; ) {
      for (let index = labelStarts[node]; index < labelStarts[node + 1]; index++, at++) {
        const symbol = at < value.length ? value[at] : pastEnd;
        if (symbol !== labels[index]) return (symbol < labels[index] ? low : high) * codesPerUnit - 0.5;
      }
      const end = firstChildren[node + 1];
      if (firstChildren[node] >= end) break;
      node = this.childFor(at < value.length ? value[at] : pastEnd, firstChildren[node], end);
      low = firstUnits[node];
      if (node + 1 < end) high = firstUnits[node + 1];
    }
    const previous = at > 0 ? value[at - 1] : 0;
    const codeCount = (high - low) * codesPerUnit;
    return low * codesPerUnit + this.symbols.encode(value, at, value.length, isOpen, previous, codeCount);
  }

  /** The last child whose label starts at or below `symbol`, or else the first. Only the first may lack a label. */
  private childFor(symbol: number, first: number, end: number): number {
    const { labels, labelStarts } = this.trie;
    let left = first;
    let right = end;
    while (right - left > 1) {
      const middle = (left + right) >>> 1;
      if (labels[labelStarts[middle]] <= symbol) left = middle;
      else right = middle;
    }
    return left;
  }
}
