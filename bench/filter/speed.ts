// Probe and build times, as multiples of a binary search of all the keys.
import { buildKeyFilter, loadKeyFilter } from '../../src/filter/internal.js';
import { printHeading, printLine, printTable } from './markdown.js';
import { countPositives, elapsedNs, geometricMean } from './measure.js';
import { BUDGETS } from './rates.js';
import { holdsKey, type Workload } from './workloads.js';

const ROUNDS = 5;

/** Each time is the fastest of its rounds, since other load on the machine only ever adds to it. */
export interface SpeedCell {
  readonly workload: string;
  readonly bitsPerKey: number;
  readonly baselineNs: number;
  readonly probeNs: number;
  readonly buildNsPerKey: number;
}

export function measureSpeed(name: string, { keys, sample, queries }: Workload): SpeedCell[] {
  const queryCount = queries.length / 2;
  return BUDGETS.map((bitsPerKey) => {
    const build = () => buildKeyFilter({ keys, sample, bitsPerKey }).toBytes();
    const filter = loadKeyFilter(build());
    // The three measurements take turns, so that a slow spell of the machine affects them alike.
    const rounds = Array.from({ length: ROUNDS }, () => [
      elapsedNs(() => countHolding(keys, queries)) / queryCount,
      elapsedNs(() => countPositives(filter, queries)) / queryCount,
      elapsedNs(build) / keys.length,
    ]);
    const [baselineNs, probeNs, buildNsPerKey] = [0, 1, 2].map((at) => Math.min(...rounds.map((round) => round[at])));
    return { workload: name, bitsPerKey, baselineNs, probeNs, buildNsPerKey };
  });
}

function countHolding(keys: BigUint64Array, ranges: BigUint64Array): number {
  let holding = 0;
  for (let at = 0; at < ranges.length; at += 2) if (holdsKey(keys, ranges[at], ranges[at + 1])) holding++;
  return holding;
}

export function printSpeed(cells: readonly SpeedCell[]): void {
  const mean = (pick: (cell: SpeedCell) => number) => geometricMean(cells.map(pick));
  const means = [mean((cell) => cell.baselineNs), mean((cell) => cell.probeNs), mean((cell) => cell.buildNsPerKey)];
  printHeading('Speed');
  printTable(
    ['Workload', 'Bits', 'Binary search, ns', 'Probe, ns', 'Build, ns a key'],
    [
      ...cells.map((cell) => [cell.workload, cell.bitsPerKey, cell.baselineNs, cell.probeNs, cell.buildNsPerKey]),
      ['Geometric mean', '–', ...means],
    ],
  );
  const [probe, build] = [means[1] / means[0], means[2] / means[0]].map((ratio) => ratio.toFixed(2));
  printLine(`A probe takes **${probe}×** the binary search, and building takes **${build}×** for each key.`);
}
