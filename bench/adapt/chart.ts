import { COLOURS, GREY, GRID, legend, line, linearScale, logScale, type Scale, svg, text } from '../support/svg.js';
import type { Tally } from './workloads.js';

/** The results of one shift in the workload, with a tally for each batch of queries. */
export interface Series {
  readonly title: string;
  readonly adaptive: Tally[];
  readonly frozen: Tally[];
  readonly minMax: Tally[];
}

const PANEL_WIDTH = 230;
const LINE_COLOURS = [COLOURS[0], COLOURS[1], GREY];

export function shiftsChart(all: readonly Series[], batch: number, minMaxEvery: number): string {
  const totals = (tallies: readonly Tally[], scale: number) =>
    tallies.map((_, at) => (scale * tallies.slice(0, at + 1).reduce((sum, { ms }) => sum + ms, 0)) / 1000);
  const panels = all.flatMap(({ title, adaptive, frozen, minMax }, column) => {
    const queries = adaptive.length * batch;
    const x = linearScale(0, queries, 70 + PANEL_WIDTH * column, 240 + PANEL_WIDTH * column);
    const plot = (y: Scale, ticks: readonly number[], label: (tick: number) => string, lines: readonly number[][]) => [
      ...ticks.flatMap((tick) => [
        line(
          [
            [x(0), y(tick)],
            [x(queries), y(tick)],
          ],
          GRID,
        ),
        text(x(0) - 6, y(tick) + 4, label(tick), 'end'),
      ]),
      ...lines
        .map((values, at) =>
          line(
            values.map((value, step) => [x((step + 1) * batch), y(value)]),
            LINE_COLOURS[at],
            2,
          ),
        )
        .reverse(),
    ];
    const rates = [adaptive, frozen, minMax].map((tallies) => tallies.map(({ rate }) => rate));
    const times = [totals(adaptive, 1), totals(frozen, 1), totals(minMax, minMaxEvery)];
    const topSeconds = 20 * Math.ceil(Math.max(...times.flat()) / 20);
    return [
      text(x(queries / 2), 80, title, 'middle'),
      ...plot(
        logScale(0.0001, 1, 240, 96),
        [0.0001, 0.001, 0.01, 0.1, 1],
        (tick) => `${Number((100 * tick).toPrecision(1))}%`,
        rates,
      ),
      ...plot(linearScale(0, topSeconds, 420, 276), [0, topSeconds / 2, topSeconds], (tick) => `${tick} s`, times),
      ...[0, queries / 2, queries].map((tick) => text(x(tick), 438, String(tick), 'middle')),
      text(x(queries / 2), 456, 'queries', 'middle'),
    ];
  });
  const legends = ['adaptive', 'frozen', 'min/max only'].map((label, at) =>
    legend(22 + 90 * at, 50, LINE_COLOURS[at], label),
  );
  return svg(960, 470, 'False-positive rate (above) and cumulative query time (below) as the workload shifts', [
    ...legends,
    ...panels,
  ]);
}
