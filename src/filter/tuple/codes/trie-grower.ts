import { keepShape } from '../../keep-shape.js';
import type { Dictionary } from '../keys/dictionary.js';
import { groupByScript } from './scripts.js';
import { NODE_BYTES, type PrefixTrie, TRIE_UNITS } from './text-code.js';

/** A node with fewer values is not grown: it would overfit, and say little about the values that queries ask for. */
const VALUES_MIN = 6;
/** Caps the trie's size, so that each node gets several of the `TRIE_UNITS` and label offsets fit in 16 bits. */
const TRIE_BYTES_MAX = 60_000;
/** Roughly the bits of information in one byte of a value: between a decimal digit and a hex digit. */
const BITS_PER_BYTE = 3.5;
/** Roughly the bits that a filter keeps of each value, beyond log2 of the number of values. */
const SPARE_BITS = 9;

/** A leaf of the trie. It holds the values of ranks from..to-1, which share their first `depth` bytes. */
export interface Leaf {
  readonly from: number;
  readonly to: number;
  readonly depth: number;
  readonly firstUnit: number;
  readonly unitCount: number;
  readonly modelIndex: number;
}

interface Node {
  readonly from: number;
  readonly to: number;
  readonly labelStart: number;
  depth: number;
  children: Node[];
}

/** One way to grow a leaf: extend its label to all the bytes that its values share or, if it has them, split it. */
interface Step {
  readonly node: Node;
  readonly depth: number;
  readonly children: Node[];
  readonly bytes: number;
  readonly gainPerByte: number;
}

/** Grows a trie of shared prefixes greedily: first where most values share too many bytes to be told apart. */
export class TrieGrower {
  private readonly dictionary: Dictionary;
  private readonly root: Node;
  /** The candidate steps, sorted so that the best is last. */
  private readonly steps: Step[] = [];
  private bytes = 0;

  /** Starts with a root that holds the prefix of all the values, or its first `rootBytesMax` bytes. */
  constructor(dictionary: Dictionary, rootBytesMax: number) {
    keepShape(this);
    const { count } = dictionary;
    const shared = count > 1 ? dictionary.commonBytes(0, count - 1) : dictionary.value(0).length;
    this.dictionary = dictionary;
    this.bytes = Math.floor(Math.min(shared, rootBytesMax, TRIE_BYTES_MAX));
    this.root = { from: 0, to: count, labelStart: 0, depth: this.bytes, children: [] };
    this.offer(this.root);
  }

  /** Takes the best steps that fit in `bytesMax` more bytes. Returns whether the trie grew. */
  growBy(bytesMax: number): boolean {
    const before = this.bytes;
    const limit = Math.min(before + bytesMax, TRIE_BYTES_MAX);
    const tooLarge: Step[] = [];
    for (let step = this.steps.pop(); step !== undefined; step = this.steps.pop()) {
      if (this.bytes + step.bytes > limit) {
        tooLarge.push(step);
        continue;
      }
      this.bytes += step.bytes;
      step.node.depth = step.depth;
      step.node.children = step.children;
      for (const leaf of step.children.length > 0 ? step.children : [step.node]) this.offer(leaf);
    }
    for (const step of tooLarge.reverse()) this.enqueue(step);
    return this.bytes > before;
  }

  /** The trie so far, and its leaves in the order of their values. */
  flatten(): { trie: PrefixTrie; leaves: Leaf[] } {
    const nodes = [this.root];
    for (const node of nodes) nodes.push(...node.children);
    const leaves = leavesOf(nodes, this.dictionary);
    const leafAt = new Map(leaves.map((leaf) => [leaf.from, leaf]));

    const { bytes, starts } = this.dictionary;
    const labels = new Uint8Array(nodes.reduce((sum, node) => sum + node.depth - node.labelStart, 0));
    const labelStarts = new Uint16Array(nodes.length + 1);
    const firstChildren = new Uint16Array(nodes.length + 1).fill(1);
    const firstUnits = new Uint16Array(nodes.length);
    const modelIndexes = new Uint8Array(nodes.length);
    nodes.forEach(({ from, labelStart, depth, children }, index) => {
      let end = labelStarts[index];
      for (let at = labelStart; at < depth; at++) labels[end++] = bytes[starts[from] + at];
      labelStarts[index + 1] = end;
      firstChildren[index + 1] = firstChildren[index] + children.length;
      const { firstUnit, modelIndex } = leafAt.get(from) as Leaf;
      firstUnits[index] = firstUnit;
      modelIndexes[index] = modelIndex;
    });
    return { trie: { labels, labelStarts, firstChildren, firstUnits, modelIndexes }, leaves };
  }

  private offer(node: Node): void {
    const { from, to } = node;
    if (to - from < VALUES_MIN) return;
    const { shared } = this.dictionary;
    const crowdedDepth = node.depth + Math.ceil((Math.log2(to - from) + SPARE_BITS) / BITS_PER_BYTE);
    let crowded = 0;
    for (let rank = from + 1; rank < to; rank++) crowded += Number(shared[rank] >= crowdedDepth);
    if (crowded < 2) return;

    const depth = this.dictionary.commonBytes(from, to - 1);
    const children = depth > node.depth ? [] : this.childrenOf(node);
    const bytes = depth - node.depth + (NODE_BYTES + 1) * children.length;
    this.enqueue({ node, depth, children, bytes, gainPerByte: crowded / bytes });
  }

  private enqueue(step: Step): void {
    const { steps } = this;
    let left = 0;
    for (let right = steps.length; left < right; ) {
      const middle = (left + right) >>> 1;
      if (steps[middle].gainPerByte < step.gainPerByte) left = middle + 1;
      else right = middle;
    }
    steps.splice(left, 0, step);
  }

  private childrenOf({ from, to, depth }: Node): Node[] {
    const { shared, starts, ends } = this.dictionary;
    const children: Node[] = [];
    for (let first = from, end = from + 1; first < to; first = end++) {
      while (end < to && shared[end] > depth) end++;
      const childDepth = Math.min(depth + 1, ends[first] - starts[first]);
      children.push({ from: first, to: end, labelStart: depth, depth: childDepth, children: [] });
    }
    return children;
  }
}

/** Lists the leaves in value order. Each gets one unit, and a share of the rest in proportion to its values. */
function leavesOf(allNodes: readonly Node[], dictionary: Dictionary): Leaf[] {
  const nodes = allNodes.filter((node) => node.children.length === 0).sort((first, second) => first.from - second.from);
  const modelIndexes = groupByScript(nodes, dictionary);
  const valueCount = nodes[nodes.length - 1].to;
  const unitAt = (index: number, rank: number) => index + Math.floor((rank * (TRIE_UNITS - nodes.length)) / valueCount);
  return nodes.map(({ from, to, depth }, index) => {
    const firstUnit = unitAt(index, from);
    return {
      from,
      to,
      depth,
      firstUnit,
      unitCount: unitAt(index + 1, to) - firstUnit,
      modelIndex: modelIndexes[index],
    };
  });
}
