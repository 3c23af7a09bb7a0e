// How many nodes and edges a trie has, and so how large it is, worked out without building it.
import type { KeySet } from '../keys/key-set.js';
import { BitVector } from './bit-vector.js';
import { wordsFor } from './bits.js';
import { DenseEdges, type EdgeEncoding, SparseEdges, type TierShape } from './trie-edges.js';

export interface TrieShape {
  readonly depthBits: number;
  /** One for each byte of the depth. */
  readonly tiers: readonly TierShape[];
  /** The cut-off: this many tiers from the top are dense, and the rest sparse. */
  readonly denseTierCount: number;
}

/** Returns the exact shape of the trie of these keys at any depth from 1 to 64. */
export function trieShaper(keys: KeySet): (depthBits: number) => TrieShape {
  const nodeCounts = Array.from({ length: 8 }, (_, tier) => countNodes(keys, tier));
  return (depthBits) => {
    const tiers = Array.from({ length: Math.ceil(depthBits / 8) }, (_, tier): TierShape => {
      const labelBits = labelBitsOf(depthBits, tier);
      const nodeCount = nodeCounts[tier][depthBits];
      const endedAbove = keys.prefixCounts[8 * tier] - nodeCount;
      return { labelBits, nodeCount, edgeCount: keys.prefixCounts[8 * tier + labelBits] - endedAbove };
    });
    return { depthBits, tiers, denseTierCount: cheapestCutOff(tiers) };
  };
}

export function labelBitsOf(depthBits: number, tier: number): number {
  return Math.min(8, depthBits - 8 * tier);
}

export function encodingOf(shape: TrieShape, tier: number): EdgeEncoding {
  return tier < shape.denseTierCount ? DenseEdges : SparseEdges;
}

/** The bits that a branch holding a single prefix stores in place of the tiers below this one. */
export function suffixBitsOf(shape: TrieShape, tier: number): number {
  return Math.max(0, shape.depthBits - 8 * (tier + 1));
}

/** The lengths of a tier's has-child bits and of its suffixes. The last tier needs neither. */
export function branchLengths(shape: TrieShape, tier: number): { childBits: number; suffixWords: number } {
  if (tier === shape.tiers.length - 1) return { childBits: 0, suffixWords: 0 };
  const { edgeCount } = shape.tiers[tier];
  const leafCount = edgeCount - shape.tiers[tier + 1].nodeCount;
  return { childBits: edgeCount, suffixWords: wordsFor(leafCount * suffixBitsOf(shape, tier)) };
}

export function trieByteLength(shape: TrieShape): number {
  return shape.tiers.reduce((sum, tierShape, tier) => {
    const { childBits, suffixWords } = branchLengths(shape, tier);
    return sum + 8 + encodingOf(shape, tier).byteLength(tierShape) + BitVector.byteLength(childBits) + 4 * suffixWords;
  }, 4);
}

/** For each depth, the nodes of a tier: the groups of keys with the same leading bytes that part before that depth. */
function countNodes({ sharedBits, prefixCounts, count }: KeySet, tier: number): Uint32Array {
  if (tier === 0) return new Uint32Array(65).fill(1);
  const groupCount = prefixCounts[8 * tier];
  if (groupCount === count) return new Uint32Array(65);
  if (groupCount === 1) return prefixCounts.map((prefixCount) => Number(prefixCount > 1));

  const counts = new Uint32Array(66);
  let partsAt = 64;
  for (let index = 1; index < sharedBits.length; index++) {
    if (sharedBits[index] >= 8 * tier) {
      partsAt = Math.min(partsAt, sharedBits[index]);
    } else if (partsAt < 64) {
      counts[partsAt + 1]++;
      partsAt = 64;
    }
  }
  counts[partsAt + 1]++;
  for (let depthBits = 1; depthBits <= 64; depthBits++) counts[depthBits] += counts[depthBits - 1];
  return counts;
}

function cheapestCutOff(tiers: readonly TierShape[]): number {
  let cutOff = 0;
  let saving = 0;
  let savingMax = 0;
  tiers.forEach((tier, index) => {
    saving += SparseEdges.byteLength(tier) - DenseEdges.byteLength(tier);
    if (saving >= savingMax) {
      cutOff = index + 1;
      savingMax = saving;
    }
  });
  return cutOff;
}
