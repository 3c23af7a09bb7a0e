import type { ByteReader, ByteWriter } from '../format/bytes.js';
import type { KeySet } from '../keys/key-set.js';
import { bitsAt, HI, LO, type Range } from '../keys/uint64.js';
import { BitVector } from './bit-vector.js';
import { readBits, setBit, wordsFor, writeBits } from './bits.js';
import type { Edges } from './trie-edges.js';
import {
  branchLengths,
  encodingOf,
  labelBitsOf,
  suffixBitsOf,
  type TrieLayout,
  trieByteLength,
  trieLayoutsOf,
} from './trie-layout.js';

/** A suffix is stored and compared in pieces that fit a 32-bit integer. */
const PIECE_BITS = 28;

interface Tier {
  readonly edges: Edges;
  /** For each edge, whether it leads to a node. Otherwise it leads to a suffix. */
  readonly hasChild: BitVector;
  readonly suffixes: Uint32Array;
}

/**
 * A succinct trie of the keys' prefixes of one length. Each *tier* (a level of the trie) consumes one byte. A
 * branch that holds a single prefix ends early, and stores its remaining bits as a suffix.
 */
export class Trie {
  private readonly layout: TrieLayout;
  private readonly tiers: readonly Tier[];

  private constructor(layout: TrieLayout, tiers: readonly Tier[]) {
    this.layout = layout;
    this.tiers = tiers;
  }

  /** There must be at least one key. */
  static build(keys: KeySet, depthBits: number): Trie {
    const layout = trieLayoutsOf(keys)(depthBits);
    return new Trie(
      layout,
      layout.tiers.map((_, tier) => buildTier(keys, layout, tier)),
    );
  }

  static read(reader: ByteReader, depthBits: number): Trie {
    const denseTierCount = reader.uint32(8);
    const tierLayouts = Array.from({ length: Math.ceil(depthBits / 8) }, (_, tier) => ({
      labelBits: labelBitsOf(depthBits, tier),
      nodeCount: reader.uint32(),
      edgeCount: reader.uint32(),
    }));
    const layout = { depthBits, tiers: tierLayouts, denseTierCount };
    const tiers = tierLayouts.map((tierLayout, tier): Tier => {
      const { childBits, suffixWords } = branchLengths(layout, tier);
      const edges = encodingOf(layout, tier).read(reader, tierLayout);
      return { edges, hasChild: BitVector.read(reader, childBits), suffixes: reader.words(suffixWords) };
    });
    return new Trie(layout, tiers);
  }

  write(writer: ByteWriter): void {
    writer.uint32(this.layout.denseTierCount);
    for (const { nodeCount, edgeCount } of this.layout.tiers) {
      writer.uint32(nodeCount);
      writer.uint32(edgeCount);
    }
    for (const { edges, hasChild, suffixes } of this.tiers) {
      edges.write(writer);
      hasChild.write(writer);
      writer.words(suffixes);
    }
  }

  get byteLength(): number {
    return trieByteLength(this.layout);
  }

  /** Whether a stored prefix lies between the prefixes of the range's ends. */
  intersects(range: Range): boolean {
    return this.search(range, 0, 0, true, true);
  }

  /** Searches under a node. `onLo` and `onHi` say whether its path is a prefix of that end, which then limits it. */
  private search(range: Range, tier: number, node: number, onLo: boolean, onHi: boolean): boolean {
    const { edges, hasChild } = this.tiers[tier];
    const { labelBits } = this.layout.tiers[tier];
    const labelMin = onLo ? bitsAt(range, LO, 8 * tier, labelBits) : 0;
    const labelMax = onHi ? bitsAt(range, HI, 8 * tier, labelBits) : (1 << labelBits) - 1;
    for (let from = labelMin; from <= labelMax; ) {
      const found = edges.seek(node, from);
      const label = found % 256;
      if (!(found >= 0 && label <= labelMax)) return false;
      const staysOnLo = onLo && label === labelMin;
      const staysOnHi = onHi && label === labelMax;
      if (!(staysOnLo || staysOnHi) || tier === this.tiers.length - 1) return true;

      const edge = (found - label) / 256;
      const child = hasChild.rank(edge);
      const matches = hasChild.get(edge)
        ? this.search(range, tier + 1, child, staysOnLo, staysOnHi)
        : this.suffixIsWithin(range, tier, edge - child, staysOnLo, staysOnHi);
      if (matches) return true;
      from = label + 1;
    }
    return false;
  }

  private suffixIsWithin(range: Range, tier: number, leaf: number, onLo: boolean, onHi: boolean): boolean {
    const suffixBits = suffixBitsOf(this.layout, tier);
    let staysOnLo = onLo;
    let staysOnHi = onHi;
    for (let offset = 0; offset < suffixBits; offset += PIECE_BITS) {
      const width = Math.min(PIECE_BITS, suffixBits - offset);
      const piece = readBits(this.tiers[tier].suffixes, leaf * suffixBits + offset, width);
      const lo = bitsAt(range, LO, 8 * (tier + 1) + offset, width);
      const hi = bitsAt(range, HI, 8 * (tier + 1) + offset, width);
      if ((staysOnLo && piece < lo) || (staysOnHi && piece > hi)) return false;
      staysOnLo &&= piece === lo;
      staysOnHi &&= piece === hi;
    }
    return true;
  }
}

function buildTier({ words, sharedBits, count }: KeySet, layout: TrieLayout, tier: number): Tier {
  const tierLayout = layout.tiers[tier];
  const { childBits, suffixWords } = branchLengths(layout, tier);
  const suffixBits = suffixBitsOf(layout, tier);
  const start = 8 * tier;
  const end = start + tierLayout.labelBits;
  const nodes = new Uint32Array(tierLayout.edgeCount);
  const labels = new Uint8Array(tierLayout.edgeCount);
  const hasChild = new Uint32Array(wordsFor(childBits));
  const suffixes = new Uint32Array(suffixWords);

  for (let index = 0, next = 0, node = -1, edge = 0, leaf = 0; index < count; index = next) {
    // Skip the keys that agree with this one to the trie's full depth: they have the same prefix.
    for (next = index + 1; next < count && sharedBits[next] >= layout.depthBits; ) next++;
    const sharedWithNext = next < count ? sharedBits[next] : 0;
    const endedAbove = Math.max(sharedBits[index], sharedWithNext) < start;
    if (endedAbove || sharedBits[index] >= end) continue;

    if (index === 0 || sharedBits[index] < start) node++;
    nodes[edge] = node;
    labels[edge] = bitsAt(words, 2 * index, start, tierLayout.labelBits);
    if (sharedWithNext >= end) {
      setBit(hasChild, edge);
    } else {
      for (let offset = 0; offset < suffixBits; offset += PIECE_BITS) {
        const width = Math.min(PIECE_BITS, suffixBits - offset);
        writeBits(suffixes, leaf * suffixBits + offset, width, bitsAt(words, 2 * index, end + offset, width));
      }
      leaf++;
    }
    edge++;
  }
  const edges = encodingOf(layout, tier).build(tierLayout, nodes, labels);
  return { edges, hasChild: BitVector.build(hasChild, childBits), suffixes };
}
