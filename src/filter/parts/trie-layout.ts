// How many nodes and edges a trie has, and so how large it is, worked out without building it.
import type { KeySet } from '../keys/key-set.js';
import { BitVector } from './bit-vector.js';
import { wordsFor } from './bits.js';
import { DenseEdges, type EdgeEncoding, SparseEdges, type TierLayout } from './trie-edges.js';

export interface TrieLayout {
  readonly depthBits: number;
  /** One tier (a level of the trie) for each byte of the depth. */
  readonly tiers: readonly TierLayout[];
  /** This many tiers from the top use the dense encoding, and the rest the sparse one. */
  readonly denseTierCount: number;
}

/** Returns a function that gives the exact layout of these keys' trie at any depth from 1 to 64 bits. */
export function trieLayoutsOf(keys: KeySet): (depthBits: number) => TrieLayout {
  const nodeCounts = Array.from({ length: 8 }, (_, tier) => countNodes(keys, tier));
  return (depthBits) => {
    const tiers = Array.from({ length: Math.ceil(depthBits / 8) }, (_, tier): TierLayout => {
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

export function encodingOf(layout: TrieLayout, tier: number): EdgeEncoding {
  return tier < layout.denseTierCount ? DenseEdges : SparseEdges;
}

/** The length of a suffix in this tier: the bits that a branch with one prefix stores instead of lower tiers. */
export function suffixBitsOf(layout: TrieLayout, tier: number): number {
  return Math.max(0, layout.depthBits - 8 * (tier + 1));
}

/** The lengths of a tier's has-child bits and of its suffixes. The last tier needs neither. */
export function branchLengths(layout: TrieLayout, tier: number): { childBits: number; suffixWords: number } {
  if (tier === layout.tiers.length - 1) return { childBits: 0, suffixWords: 0 };
  const { edgeCount } = layout.tiers[tier];
  const leafCount = edgeCount - layout.tiers[tier + 1].nodeCount;
  return { childBits: edgeCount, suffixWords: wordsFor(leafCount * suffixBitsOf(layout, tier)) };
}

export function trieByteLength(layout: TrieLayout): number {
  return layout.tiers.reduce((sum, tierLayout, tier) => {
    const { childBits, suffixWords } = branchLengths(layout, tier);
    return (
      sum + 8 + encodingOf(layout, tier).byteLength(tierLayout) + BitVector.byteLength(childBits) + 4 * suffixWords
    );
  }, 4);
}

/**
 * Counts a tier's nodes for each trie depth. A node is a run of keys that share the bytes above the tier, and that
 * differ within the depth.
 */
function countNodes({ sharedBits, prefixCounts, count }: KeySet, tier: number): Uint32Array {
  if (tier === 0) return new Uint32Array(65).fill(1);
  const groupCount = prefixCounts[8 * tier];
  if (groupCount === count) return new Uint32Array(65);
  if (groupCount === 1) return prefixCounts.map((prefixCount) => Number(prefixCount > 1));

  const counts = new Uint32Array(66);
  let divergesAt = 64;
  for (let index = 1; index < sharedBits.length; index++) {
    if (sharedBits[index] >= 8 * tier) {
      divergesAt = Math.min(divergesAt, sharedBits[index]);
    } else if (divergesAt < 64) {
      counts[divergesAt + 1]++;
      divergesAt = 64;
    }
  }
  counts[divergesAt + 1]++;
  for (let depthBits = 1; depthBits <= 64; depthBits++) counts[depthBits] += counts[depthBits - 1];
  return counts;
}

function cheapestCutOff(tiers: readonly TierLayout[]): number {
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
