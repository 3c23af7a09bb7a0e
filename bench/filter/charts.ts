import {
  COLOURS,
  dot,
  GREY,
  GRID,
  legend,
  line,
  linearScale,
  logScale,
  type Scale,
  svg,
  text,
} from '../support/svg.js';
import { whole } from './markdown.js';
import type { Experiment } from './model-accuracy.js';
import type { RateCell } from './rates.js';

const RATE_TICKS = [0.001, 0.01, 0.1, 1];

export function peersChart(cells: readonly RateCell[]): string {
  const x = logScale(1, 30_000, 250, 740);
  const y = (row: number) => 84 + 20 * row;
  const bottom = y(cells.length);
  return svg(760, bottom + 44, 'False positives in 200,000 empty ranges (fewer is better)', [
    legend(256, 54, COLOURS[0], 'proteus-pages'),
    legend(386, 54, COLOURS[1], 'best of Proteus, SuRF, Grafite and Diva'),
    ...[1, 10, 100, 1000, 10_000].flatMap((tick) => [
      vertical(x(tick), y(-0.6), bottom - 6),
      text(x(tick), bottom + 10, tick === 1 ? '0 or 1' : whole(tick), 'middle'),
    ]),
    text(495, bottom + 32, 'logarithmic scale', 'middle'),
    ...cells.flatMap(({ workload, bitsPerKey, observed, bestPeer }, row) => [
      text(232, y(row) + 4, `${workload}, ${bitsPerKey} bits`, 'end'),
      horizontal(y(row), x(observed), x(bestPeer.count), GREY),
      dot(x(bestPeer.count), y(row), 6, COLOURS[1]),
      dot(x(observed), y(row), 4.5, COLOURS[0]),
    ]),
  ]);
}

export function prefixLengthChart(experiments: readonly Experiment[]): string {
  const x = linearScale(12, 64, 64, 540);
  const y = logScale(0.001, 1, 310, 56);
  const series = experiments.filter(({ family }) => family === '1PBF');
  return svg(760, 366, '1PBF: false-positive rate, predicted (lines) and observed (dots)', [
    ...rateAxis(y, x(12), x(64)),
    ...[16, 24, 32, 40, 48, 56, 64].map((tick) => text(x(tick), 328, String(tick), 'middle')),
    text(302, 350, 'prefix length in bits', 'middle'),
    text(562, 64, 'Ranges'),
    ...series.flatMap(({ workload, points }, index) => [
      legend(567, 86 + 22 * index, COLOURS[index], workload),
      line(
        points.map(({ prefixBits, predicted }) => [x(prefixBits), y(predicted)]),
        COLOURS[index],
        1.5,
      ),
      ...points.map(({ prefixBits, observed }) => dot(x(prefixBits), y(observed), 3, COLOURS[index])),
    ]),
  ]);
}

export function twoLevelChart(experiments: readonly Experiment[]): string {
  const panels = experiments.filter(({ workload }) => workload === 'normal-split');
  const ticks = RATE_TICKS.slice(1);
  return svg(760, 310, 'Two-level designs: observed rate (up) against predicted (across), one dot for each', [
    ...panels.flatMap(({ family, points }, index) => {
      const x = logScale(0.01, 1, 56 + 246 * index, 242 + 246 * index);
      const y = logScale(0.01, 1, 266, 80);
      return [
        text(x(0.1), 62, family, 'middle'),
        ...rateAxis(y, x(0.01), x(1), ticks),
        ...ticks.flatMap((tick) => [vertical(x(tick), y(1), y(0.01)), text(x(tick), 286, `${100 * tick}%`, 'middle')]),
        line(
          ticks.map((tick) => [x(tick), y(tick)]),
          GREY,
        ),
        ...points.map(({ predicted, observed }) => dot(x(predicted), y(observed), 2.5, COLOURS[index])),
      ];
    }),
  ]);
}

function rateAxis(y: Scale, left: number, right: number, ticks = RATE_TICKS): string[] {
  return ticks.flatMap((tick) => [
    horizontal(y(tick), left, right, GRID),
    text(left - 8, y(tick) + 4, `${100 * tick}%`, 'end'),
  ]);
}

function horizontal(y: number, left: number, right: number, colour: string): string {
  return line(
    [left, right].map((x) => [x, y]),
    colour,
  );
}

function vertical(x: number, top: number, bottom: number): string {
  return line(
    [top, bottom].map((y) => [x, y]),
    GRID,
  );
}
