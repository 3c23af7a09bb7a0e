// Tries a few sizes of trie and kinds of context, and keeps the code under which the fewest neighbouring values would
// share a cell. A value that shares a cell with its neighbour is one that a filter built without it would get wrong.
import { type Dictionary, spread } from '../keys/dictionary.js';
import { type Budget, cellsPerKey, type FittedCode, sameCellChance } from './order-code.js';
import { type ContextKind, type Examples, SymbolModel } from './symbol-model.js';
import { TextCode, TRIE_UNITS } from './text-code.js';
import { type Leaf, TrieGrower } from './trie-grower.js';

/** Each round lets the trie grow by a share of the budget. Contexts are also tried in this order. */
const ROUNDS: readonly { share: number; contexts: readonly ContextKind[] }[] = [
  { share: 0, contexts: ['position', 'previous-class', 'nothing'] },
  { share: 0.06, contexts: ['position', 'previous-class', 'previous-byte'] },
  { share: 0.16, contexts: ['previous-class', 'previous-byte'] },
];
const ROOT_BUDGET_SHARE = 0.25;
const EXAMPLES_MAX = 1024;
const PAIRS_MAX = 384;
/** A value is learned from up to where it differs from its neighbours, and for this many bytes more. */
const BYTES_PAST_NEIGHBOURS = 5;
const EXAMPLE_BYTES_MAX = 24;
/** Codes for each cell that the budget could pay for. More would take longer to compute and change little. */
const CODES_PER_CELL = 16;
/** Few pairs share a cell, so those that would share one this much wider are counted too, for less. */
const BLUR = 16;

interface Candidate {
  readonly code: TextCode;
  readonly symbols: SymbolModel;
  readonly leaves: readonly Leaf[];
}

export function fitTextCode(dictionary: Dictionary, budget: Budget): FittedCode {
  const idealCells = cellsPerKey(budget.bytes, budget.keyCount);
  const codesPerUnit = Math.min(2 ** 32 - 1, Math.ceil((CODES_PER_CELL * idealCells * budget.keyCount) / TRIE_UNITS));
  let best: Candidate | undefined;
  let bestCrowding = Infinity;
  for (const candidate of candidates(dictionary, budget, Math.max(16, codesPerUnit))) {
    const crowding = crowdingOf(candidate, dictionary, budget);
    if (best === undefined || crowding < bestCrowding) [best, bestCrowding] = [candidate, crowding];
    if (bestCrowding < 2.5 / idealCells) break;
  }
  return encodeAll(best as Candidate, dictionary);
}

function* candidates(dictionary: Dictionary, budget: Budget, codesPerUnit: number): Generator<Candidate> {
  const grower = new TrieGrower(dictionary, ROOT_BUDGET_SHARE * budget.bytes);
  for (const { share, contexts } of ROUNDS) {
    if (share > 0 && !grower.growBy(share * budget.bytes)) continue;
    const { trie, leaves } = grower.snapshot();
    const examples = examplesOf(dictionary, leaves);
    for (const contextKind of contexts) {
      const symbols = SymbolModel.learn(contextKind, examples);
      yield { code: new TextCode(trie, symbols, codesPerUnit), symbols, leaves };
    }
  }
}

function examplesOf({ bytes, starts, ends, shared, count }: Dictionary, leaves: readonly Leaf[]): Examples {
  const ranks = spread(count, EXAMPLES_MAX);
  const examples = {
    bytes,
    starts: new Uint32Array(ranks.length),
    ends: new Uint32Array(ranks.length),
    previous: new Uint8Array(ranks.length),
    isWhole: new Uint8Array(ranks.length),
  };
  for (let index = 0, leaf = 0; index < ranks.length; index++) {
    const rank = ranks[index];
    while (leaves[leaf].to <= rank) leaf++;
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

/** The share of values that would have a neighbour in their cell, once the code has taken its room. */
function crowdingOf({ code, symbols, leaves }: Candidate, dictionary: Dictionary, budget: Budget): number {
  if (code.byteLength > budget.bytes / 2) return 1 + code.byteLength;
  const codesPerUnit = code.size / TRIE_UNITS;
  const cellWidth = code.size / dictionary.count / cellsPerKey(budget.bytes - code.byteLength, budget.keyCount);
  const ranks = spread(dictionary.count - 1, PAIRS_MAX);
  let crowding = 0;
  for (let index = 0, leaf = 0; index < ranks.length; index++) {
    const rank = ranks[index];
    while (leaves[leaf].to <= rank) leaf++;
    if (rank + 1 === leaves[leaf].to) continue;
    const { depth, unitCount } = leaves[leaf];
    const size = unitCount * codesPerUnit;
    const gap = encode(symbols, dictionary, rank + 1, depth, size) - encode(symbols, dictionary, rank, depth, size);
    crowding += sameCellChance(gap, cellWidth) + sameCellChance(gap, BLUR * cellWidth) / BLUR;
  }
  return crowding / Math.max(1, ranks.length);
}

/** Gives what `code.lowest` would, without walking the trie for each value. */
function encodeAll({ code, symbols, leaves }: Candidate, dictionary: Dictionary): FittedCode {
  const codesPerUnit = code.size / TRIE_UNITS;
  const codes = new Float64Array(dictionary.count);
  for (const { from, to, depth, firstUnit, unitCount } of leaves) {
    for (let rank = from; rank < to; rank++) {
      codes[rank] = firstUnit * codesPerUnit + encode(symbols, dictionary, rank, depth, unitCount * codesPerUnit);
    }
  }
  return { code, codes };
}

function encode(symbols: SymbolModel, { bytes, starts, ends }: Dictionary, rank: number, depth: number, size: number) {
  const start = starts[rank] + depth;
  return symbols.encode(bytes, start, ends[rank], false, depth > 0 ? bytes[start - 1] : 0, size);
}
