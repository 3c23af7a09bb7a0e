// Fits a text code, an order-preserving map from strings to integers, to a page's values. The filter stores only each
// integer's *cell*, one of many equal ranges. This tries a few trie sizes and ways to predict a byte (*contexts*), and
// keeps the code with the least *crowding*: the share of values that fall in the same cell as a neighbour. That
// estimates the false-positive rate, because such a value would get a "maybe" from a filter built without it.
import { type Dictionary, spread } from '../keys/dictionary.js';
import { type Budget, cellsPerKey, type FittedCode, Span, sameCellChance } from './order-code.js';
import { type ContextKind, type Examples, POWERS_OF_TWO, SymbolModel, UNIT_BITS_MAX } from './symbol-model.js';
import { TextCode, TRIE_UNITS } from './text-code.js';
import { type Leaf, TrieGrower } from './trie-grower.js';

/** Each round lets the trie grow by a share of the filter's bytes, then tries these kinds of context in order. */
const ROUNDS: readonly { share: number; contexts: readonly ContextKind[] }[] = [
  { share: 0, contexts: ['offset', 'token-offset', 'previous-class', 'nothing'] },
  { share: 0.06, contexts: ['offset', 'previous-class', 'previous-byte'] },
  { share: 0.16, contexts: ['previous-class', 'previous-byte'] },
];
const ROOT_BUDGET_SHARE = 0.25;
const EXAMPLES_MAX = 1024;
const PAIRS_MAX = 384;
/** The symbol model trains on a value up to where it differs from its neighbours, and on this many more bytes. */
const BYTES_PAST_NEIGHBOURS = 5;
const EXAMPLE_BYTES_MAX = 24;
/** The integers to provide for each cell that the filter can afford. More would be slower and gain little. */
const CODES_PER_CELL = 8;
/** Few pairs share a cell. To reduce noise, pairs that share one this many times wider count too, at less weight. */
const BLUR = 16;

interface Candidate {
  readonly code: TextCode;
  readonly models: readonly SymbolModel[];
  readonly unitBits: number;
  readonly leaves: readonly Leaf[];
}

const span = new Span();

export function fitTextCode(dictionary: Dictionary, budget: Budget): FittedCode {
  const idealCells = cellsPerKey(budget.bytes, budget.keyCount);
  const idealBits = Math.ceil(Math.log2((CODES_PER_CELL * idealCells * budget.keyCount) / TRIE_UNITS));
  const unitBits = Math.max(0, Math.min(UNIT_BITS_MAX, idealBits));
  let best: Candidate | undefined;
  let bestCrowding = Infinity;
  for (const candidate of candidates(dictionary, budget, unitBits)) {
    const crowding = crowdingOf(candidate, dictionary, budget);
    if (best === undefined || crowding < bestCrowding) [best, bestCrowding] = [candidate, crowding];
    if (bestCrowding < 2.5 / idealCells) break;
  }
  return encodeAll(best as Candidate, dictionary);
}

function* candidates(dictionary: Dictionary, budget: Budget, unitBits: number): Generator<Candidate> {
  const grower = new TrieGrower(dictionary, ROOT_BUDGET_SHARE * budget.bytes);
  for (const { share, contexts } of ROUNDS) {
    if (share > 0 && !grower.growBy(share * budget.bytes)) continue;
    const { trie, leaves } = grower.flatten();
    const modelCount = 1 + trie.modelIndexes.reduce((last, index) => Math.max(last, index));
    const examples = Array.from({ length: modelCount }, (_, index) =>
      examplesOf(
        dictionary,
        leaves.filter((leaf) => leaf.modelIndex === index),
      ),
    );
    for (const contextKind of contexts) {
      const models = examples.map((some) => SymbolModel.learn(contextKind, some));
      yield { code: new TextCode(trie, models, unitBits), models, unitBits, leaves };
    }
  }
}

function examplesOf({ bytes, starts, ends, shared, count }: Dictionary, leaves: readonly Leaf[]): Examples {
  const valueCount = leaves.reduce((sum, { from, to }) => sum + to - from, 0);
  const picks = spread(valueCount, EXAMPLES_MAX);
  const examples = {
    bytes,
    starts: new Uint32Array(picks.length),
    ends: new Uint32Array(picks.length),
    previous: new Uint8Array(picks.length),
    isWhole: new Uint8Array(picks.length),
  };
  // `skipped` counts the ranks so far that belong to other models' leaves.
  for (let index = 0, leaf = 0, skipped = leaves[0].from; index < picks.length; index++) {
    for (; leaves[leaf].to <= picks[index] + skipped; leaf++) skipped += leaves[leaf + 1].from - leaves[leaf].to;
    const rank = picks[index] + skipped;
    const { depth } = leaves[leaf];
    const unique = Math.max(depth, shared[rank], shared[Math.min(rank + 1, count - 1)]);
    const limit = starts[rank] + Math.min(unique + BYTES_PAST_NEIGHBOURS, depth + EXAMPLE_BYTES_MAX);
    examples.starts[index] = starts[rank] + depth;
    examples.ends[index] = Math.min(ends[rank], limit);
    examples.previous[index] = depth > 0 ? bytes[starts[rank] + depth - 1] : 0;
    examples.isWhole[index] = Number(ends[rank] < limit);
  }
  return examples;
}

/** The estimated share of values with a neighbour in their cell. A larger code leaves bytes for fewer cells. */
function crowdingOf(candidate: Candidate, dictionary: Dictionary, budget: Budget): number {
  const { code, leaves } = candidate;
  if (code.byteLength > budget.bytes / 2) return 1 + code.byteLength;
  const cellWidth = code.size / dictionary.count / cellsPerKey(budget.bytes - code.byteLength, budget.keyCount);
  const ranks = spread(dictionary.count - 1, PAIRS_MAX);
  let crowding = 0;
  for (let index = 0, leaf = 0; index < ranks.length; index++) {
    const rank = ranks[index];
    while (leaves[leaf].to <= rank) leaf++;
    if (rank + 1 === leaves[leaf].to) continue;
    const gap =
      encode(candidate, dictionary, leaves[leaf], rank + 1) - encode(candidate, dictionary, leaves[leaf], rank);
    crowding += sameCellChance(gap, cellWidth) + sameCellChance(gap, BLUR * cellWidth) / BLUR;
  }
  return crowding / Math.max(1, ranks.length);
}

function encodeAll(candidate: Candidate, dictionary: Dictionary): FittedCode {
  const codes = new Float64Array(dictionary.count);
  for (const leaf of candidate.leaves) {
    for (let rank = leaf.from; rank < leaf.to; rank++) {
      dictionary.prefetch(rank, leaf.depth);
      const known = rank > leaf.from ? dictionary.shared[rank] - leaf.depth : 0;
      codes[rank] = encode(candidate, dictionary, leaf, rank, known);
    }
  }
  return { code: candidate.code, codes };
}

/** The code of the value of `rank`. It equals `TextCode`'s, but the leaf is known, so the trie is not walked. */
function encode(
  { models, unitBits }: Candidate,
  { bytes, starts, ends }: Dictionary,
  leaf: Leaf,
  rank: number,
  known = 0,
) {
  const start = starts[rank] + leaf.depth;
  const previous = leaf.depth > 0 ? bytes[start - 1] : 0;
  models[leaf.modelIndex].encode(bytes, start, ends[rank], previous, leaf.unitCount, unitBits, span, known);
  return leaf.firstUnit * POWERS_OF_TWO[unitBits] + span.lowest;
}
