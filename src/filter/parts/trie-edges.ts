// The edges of one tier of a trie, in the two LOUDS encodings of Zhang et al., "SuRF: Practical Range Query Filtering
// with Fast Succinct Tries". A tier is one level of the trie. Its nodes and edges are numbered from the left.
import type { ByteReader, ByteWriter } from '../format/bytes.js';
import { BitVector } from './bit-vector.js';
import { readBits, setBit, wordsFor, writeBits } from './bits.js';

export interface TierLayout {
  /** The width of an edge's label: 8 bits, or fewer in the last tier. */
  readonly labelBits: number;
  readonly nodeCount: number;
  readonly edgeCount: number;
}

export interface Edges {
  /** The node's first edge with a label of at least `labelMin`, as edge × 256 + label, or -1 if it has none. */
  seek(node: number, labelMin: number): number;
  write(writer: ByteWriter): void;
}

export interface EdgeEncoding {
  byteLength(layout: TierLayout): number;
  /** Encodes a tier. `nodes` and `labels` give each edge's parent node and label, in order. */
  build(layout: TierLayout, nodes: Uint32Array, labels: Uint8Array): Edges;
  read(reader: ByteReader, layout: TierLayout): Edges;
}

/** LOUDS-Dense: each node has one bit for every possible label. */
export class DenseEdges implements Edges {
  private readonly labelCount: number;
  private readonly present: BitVector;

  private constructor(layout: TierLayout, present: BitVector) {
    this.labelCount = 1 << layout.labelBits;
    this.present = present;
  }

  static byteLength(layout: TierLayout): number {
    return BitVector.byteLength(denseLength(layout));
  }

  static build(layout: TierLayout, nodes: Uint32Array, labels: Uint8Array): DenseEdges {
    const words = new Uint32Array(wordsFor(denseLength(layout)));
    for (let edge = 0; edge < labels.length; edge++) setBit(words, (nodes[edge] << layout.labelBits) + labels[edge]);
    return new DenseEdges(layout, BitVector.build(words, denseLength(layout)));
  }

  static read(reader: ByteReader, layout: TierLayout): DenseEdges {
    return new DenseEdges(layout, BitVector.read(reader, denseLength(layout)));
  }

  write(writer: ByteWriter): void {
    this.present.write(writer);
  }

  seek(node: number, labelMin: number): number {
    const origin = node * this.labelCount;
    const bitIndex = this.present.nextOne(origin + labelMin);
    const label = bitIndex - origin;
    return label >= labelMin && label < this.labelCount ? 256 * this.present.rank(bitIndex) + label : -1;
  }
}

/** LOUDS-Sparse: each edge has its label, and one bit that says whether it is the first of its node. */
export class SparseEdges implements Edges {
  private readonly labelBits: number;
  private readonly labels: Uint32Array;
  private readonly opensNode: BitVector;

  private constructor(layout: TierLayout, labels: Uint32Array, opensNode: BitVector) {
    this.labelBits = layout.labelBits;
    this.labels = labels;
    this.opensNode = opensNode;
  }

  static byteLength({ labelBits, edgeCount }: TierLayout): number {
    return 4 * wordsFor(labelBits * edgeCount) + BitVector.byteLength(edgeCount);
  }

  static build(layout: TierLayout, nodes: Uint32Array, labels: Uint8Array): SparseEdges {
    const { labelBits, edgeCount } = layout;
    const packed = new Uint32Array(wordsFor(labelBits * edgeCount));
    const opensNode = new Uint32Array(wordsFor(edgeCount));
    for (let edge = 0; edge < edgeCount; edge++) {
      writeBits(packed, edge * labelBits, labelBits, labels[edge]);
      if (edge === 0 || nodes[edge] !== nodes[edge - 1]) setBit(opensNode, edge);
    }
    return new SparseEdges(layout, packed, BitVector.build(opensNode, edgeCount));
  }

  static read(reader: ByteReader, layout: TierLayout): SparseEdges {
    const labels = reader.words(wordsFor(layout.labelBits * layout.edgeCount));
    return new SparseEdges(layout, labels, BitVector.read(reader, layout.edgeCount));
  }

  write(writer: ByteWriter): void {
    writer.words(this.labels);
    this.opensNode.write(writer);
  }

  seek(node: number, labelMin: number): number {
    const first = this.opensNode.select(node);
    const end = this.opensNode.nextOne(first + 1);
    for (let edge = first; edge < end; edge++) {
      const label = readBits(this.labels, edge * this.labelBits, this.labelBits);
      if (label >= labelMin) return 256 * edge + label;
    }
    return -1;
  }
}

function denseLength(layout: TierLayout): number {
  return layout.nodeCount * (1 << layout.labelBits);
}
