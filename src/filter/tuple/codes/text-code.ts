import { damaged } from '../../errors.js';
import { type ByteReader, type ByteWriter, paddedLength } from '../../format/bytes.js';
import { keepShape } from '../../keep-shape.js';
import type { Bounds } from '../keys/bounds.js';
import { readHalfwords, writeHalfwords } from './halfwords.js';
import type { OrderCode, Span } from './order-code.js';
import { POWERS_OF_TWO, SymbolModel, UNIT_BITS_MAX } from './symbol-model.js';

/** The code space is this many *units*, which the trie divides among its leaves. It also caps nodes and label bytes. */
export const TRIE_UNITS = 0xffff;
/** The stored size of a node, apart from its label. */
export const NODE_BYTES = 7;
const MODELS_MAX = 255;

/**
 * The prefixes that many values share, as a trie in breadth-first order. A node's children are adjacent, in the order
 * of their labels' first bytes. A value that ends at a branch has a child with an empty label.
 */
export interface PrefixTrie {
  readonly labels: Uint8Array;
  /** The offset of each node's label in `labels`, and then the end of the last. */
  readonly labelStarts: Uint16Array;
  /** The index of each node's first child, and then the end. A leaf's entry equals the next entry. */
  readonly firstChildren: Uint16Array;
  /** Each node's first unit. Its units end where its next sibling's start, or else where its parent's end. */
  readonly firstUnits: Uint16Array;
  /** For each node, the symbol model that it uses if it is a leaf. */
  readonly modelIndexes: Uint8Array;
}

/**
 * Maps strings to integers (*codes*) in order. A trie spends no codes on shared prefixes, and gives each leaf codes in
 * proportion to its values. A *symbol model*, an arithmetic coder, spreads the rest of each value over those codes.
 */
export class TextCode implements OrderCode {
  readonly kind = 'text';
  readonly size: number;
  private readonly trie: PrefixTrie;
  private readonly models: readonly SymbolModel[];
  /** Each unit of the trie has 2^unitBits codes. */
  private readonly unitBits: number;

  constructor(trie: PrefixTrie, models: readonly SymbolModel[], unitBits: number) {
    keepShape(this);
    this.trie = trie;
    this.models = models;
    this.unitBits = unitBits;
    this.size = TRIE_UNITS * POWERS_OF_TWO[unitBits];
  }

  static read(reader: ByteReader): TextCode {
    const unitBits = reader.uint32(UNIT_BITS_MAX);
    const nodeCount = reader.uint32(TRIE_UNITS);
    const labelStarts = readHalfwords(reader, nodeCount + 1);
    const firstChildren = readHalfwords(reader, nodeCount + 1);
    const firstUnits = readHalfwords(reader, nodeCount);
    if (nodeCount === 0) throw damaged('a trie has no root');
    for (let node = 0; node < nodeCount; node++) {
      if (firstChildren[node] <= node || firstChildren[node + 1] > nodeCount) throw damaged('a trie is not a tree');
    }
    const modelIndexes = reader.bytes(nodeCount);
    const labels = reader.bytes(labelStarts[nodeCount]);
    const models = Array.from({ length: reader.uint32(MODELS_MAX) }, () => SymbolModel.read(reader));
    if (modelIndexes.some((index) => index >= models.length)) throw damaged('a leaf has no symbol model');
    return new TextCode({ labels, labelStarts, firstChildren, firstUnits, modelIndexes }, models, unitBits);
  }

  write(writer: ByteWriter): void {
    const { labels, labelStarts, firstChildren, firstUnits, modelIndexes } = this.trie;
    writer.uint32(this.unitBits);
    writer.uint32(firstUnits.length);
    for (const halfwords of [labelStarts, firstChildren, firstUnits]) writeHalfwords(writer, halfwords);
    writer.bytes(modelIndexes);
    writer.bytes(labels);
    writer.uint32(this.models.length);
    for (const model of this.models) model.write(writer);
  }

  get byteLength(): number {
    const arrays = Object.values(this.trie).reduce((sum, array) => sum + paddedLength(array.byteLength), 0);
    return this.models.reduce((sum, model) => sum + model.byteLength, 12 + arrays);
  }

  cover({ lo, hi, isOpen, isPoint, isPrefix }: Bounds, span: Span): void {
    const isLoPossible = this.locate(lo, span);
    const { lowest } = span;
    const isHiPossible = isPoint || isPrefix ? isLoPossible : this.locate(hi, span);
    if (!isOpen) span.highest = span.lowest - Number(!isHiPossible);
    span.lowest = lowest;
  }

  /** Sets `span` to the codes of all values that start with `value`. False if the trie shows that the page lacks it. */
  private locate(value: Uint8Array, span: Span): boolean {
    const { labels, labelStarts, firstChildren, firstUnits } = this.trie;
    let low = 0;
    let high = TRIE_UNITS;
    let at = 0;
    let node = 0;
    for (;;) {
      for (let index = labelStarts[node], end = labelStarts[node + 1]; index < end; index++, at++) {
        if (at === value.length) return this.stopAt(low, high, false, span);
        if (value[at] === labels[index]) continue;
        const side = value[at] < labels[index] ? low : high;
        return this.stopAt(side, side, false, span);
      }
      const first = firstChildren[node];
      const end = firstChildren[node + 1];
      if (first >= end) break;
      if (at === value.length) return this.stopAt(low, high, labelStarts[first] === labelStarts[first + 1], span);
      node = this.childFor(value[at], first, end);
      low = firstUnits[node];
      if (node + 1 < end) high = firstUnits[node + 1];
    }
    const model = this.models[this.trie.modelIndexes[node]];
    model.encode(value, at, value.length, at > 0 ? value[at - 1] : 0, high - low, this.unitBits, span);
    span.lowest += low * POWERS_OF_TWO[this.unitBits];
    span.highest += low * POWERS_OF_TWO[this.unitBits];
    return true;
  }

  private stopAt(lowUnit: number, highUnit: number, isPossible: boolean, span: Span): boolean {
    span.lowest = lowUnit * POWERS_OF_TWO[this.unitBits];
    span.highest = highUnit * POWERS_OF_TWO[this.unitBits] - 1;
    return isPossible;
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
