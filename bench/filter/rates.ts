// Compares our false positives with those of the best published filter, and of the authors' own Proteus.
import { buildKeyFilter, loadKeyFilter } from '../../src/filter/internal.js';
import type { Family } from '../../src/filter/types.js';
import { printHeading, printLine, printTable } from './markdown.js';
import { assertSound, countPositives, geometricMean } from './measure.js';
import { PEER_QUERY_COUNT, type Peers, peersIn } from './peers.js';
import type { Workload } from './workloads.js';

export const BUDGETS = [10, 16];

/** One workload at one budget. Counts are false positives for each `PEER_QUERY_COUNT` empty ranges. */
export interface RateCell {
  readonly workload: string;
  readonly bitsPerKey: number;
  readonly design: string;
  readonly predicted: number;
  readonly observed: number;
  readonly bestPeer: { readonly name: string; readonly count: number };
  /** The count of the authors' Proteus, or undefined if it missed keys. */
  readonly authors: number | undefined;
}

export function measureRates(name: string, workload: Workload, family: Family, peers: Peers): RateCell[] {
  const { keys, sample, queries } = workload;
  return BUDGETS.map((bitsPerKey) => {
    const filter = loadKeyFilter(buildKeyFilter({ keys, sample, bitsPerKey, family }).toBytes());
    assertSound(filter, keys, bitsPerKey);
    const rivals = peersIn(peers, name, bitsPerKey);
    const [[bestName, bestCount]] = Object.entries(rivals).sort((a, b) => a[1] - b[1]);
    return {
      workload: name,
      bitsPerKey,
      design: filter.describe(),
      predicted: filter.expectedFpr * PEER_QUERY_COUNT,
      observed: (countPositives(filter, queries) / (queries.length / 2)) * PEER_QUERY_COUNT,
      bestPeer: { name: bestName, count: bestCount },
      authors: rivals.proteus,
    };
  });
}

/** Our count divided by the best peer's. Five is added to both, so that tiny counts do not swing the mean. */
function ratioOf({ observed, bestPeer }: RateCell): number {
  return (observed + 5) / (bestPeer.count + 5);
}

export function scoreOf(cells: readonly RateCell[]): string {
  return geometricMean(cells.map(ratioOf)).toFixed(3);
}

export function countBehindPeers(cells: readonly RateCell[]): number {
  return cells.filter(({ observed, bestPeer }) => observed > 1.2 * bestPeer.count + 15).length;
}

export function printAgainstPeers(cells: readonly RateCell[]): void {
  printHeading('Against the best published filter');
  printTable(
    ['Workload', 'Bits', 'Design', 'Predicted', 'Observed', 'Best peer', 'Its count', 'Ratio'],
    cells.map((cell) => [
      cell.workload,
      cell.bitsPerKey,
      cell.design,
      cell.predicted,
      cell.observed,
      cell.bestPeer.name,
      cell.bestPeer.count,
      ratioOf(cell).toFixed(2),
    ]),
  );
  printLine(`Score: **${scoreOf(cells)}**. Cells above 1.2 × the best peer + 15: ${countBehindPeers(cells)}.`);
}

export function printAgainstAuthors(cells: readonly RateCell[]): void {
  printHeading("The paper's family against the authors' Proteus");
  printTable(
    ['Workload', 'Bits', 'Design', 'Predicted', 'Observed', 'Authors'],
    cells.map((cell) => [
      cell.workload,
      cell.bitsPerKey,
      cell.design,
      cell.predicted,
      cell.observed,
      cell.authors ?? '–',
    ]),
  );
  const behind = cells.filter(({ observed, authors }) => authors !== undefined && observed > 1.25 * authors + 15);
  printLine(`Cells above 1.25 × the authors' count + 15: ${behind.length}.`);
}
