import type { IndexState } from '../server/api.js';
import { counted, percentText } from './amounts.js';
import { html, svg } from './dom.js';
import { timeText } from './time-text.js';

type History = IndexState['history'];

const PLOT = { left: 40, right: 284, top: 6, bottom: 96 };
/** Rates differ by orders of magnitude, so the scale is logarithmic. Any lower rate is drawn at this power of ten. */
const POWER_MIN = -4;
const DOTS_MAX = 40;

/** Charts an index's false positive rate each time that it was measured, and marks when filters were rebuilt. */
export function rateChart(history: History): Element[] {
  if (history.length === 0)
    return [html('p', { class: 'no-chart' }, 'The false-positive rate appears once queries have used this index.')];
  const [firstMs, lastMs] = [history[0].atMs, history[history.length - 1].atMs];
  const x = (atMs: number) =>
    PLOT.left + 6 + (PLOT.right - PLOT.left - 12) * (lastMs > firstMs ? (atMs - firstMs) / (lastMs - firstMs) : 0.5);
  const y = (rate: number) => PLOT.top + (PLOT.bottom - PLOT.top) * Math.min(1, Math.log10(rate) / POWER_MIN);
  const series = (kind: string, rateOf: (point: History[number]) => number) => [
    svg('polyline', { class: kind, points: history.map((point) => `${x(point.atMs)},${y(rateOf(point))}`).join(' ') }),
    ...history
      .slice(history.length > DOTS_MAX ? -1 : 0)
      .map((point) =>
        svg(
          'circle',
          { class: kind, cx: x(point.atMs), cy: y(rateOf(point)), r: 2.2 },
          svg('title', {}, `${percentText(rateOf(point))} at ${timeText(point.atMs)} UTC`),
        ),
      ),
  ];
  const rebuilds = history
    .filter(({ rebuilt }) => rebuilt > 0)
    .map(({ atMs, rebuilt }) =>
      svg(
        'line',
        { class: 'rebuild', x1: x(atMs), x2: x(atMs), y1: PLOT.top, y2: PLOT.bottom },
        svg('title', {}, `${counted(rebuilt, 'filter')} rebuilt at ${timeText(atMs)} UTC`),
      ),
    );
  const chart = svg(
    'svg',
    {
      class: 'chart',
      viewBox: `0 0 ${PLOT.right} ${PLOT.bottom + 18}`,
      role: 'img',
      'aria-label': 'False-positive rate',
    },
    ...axes(y, firstMs, lastMs),
    ...rebuilds,
    ...series('redesigned', ({ redesignedFpr }) => redesignedFpr),
    ...series('observed', ({ observedFpr }) => observedFpr),
  );
  const keys = Object.entries({ observed: 'false positives', redesigned: 'if redesigned', rebuild: 'rebuild' });
  return [chart, html('ul', { class: 'legend' }, ...keys.map(([kind, words]) => html('li', { class: kind }, words)))];
}

function axes(y: (rate: number) => number, firstMs: number, lastMs: number): Element[] {
  const rates = Array.from({ length: 1 - POWER_MIN }, (_, at) => 10 ** -at);
  const time = (atMs: number, x: number, anchor: string) =>
    svg('text', { x, y: PLOT.bottom + 15, 'text-anchor': anchor }, timeText(atMs, lastMs - firstMs));
  return [
    ...rates.flatMap((rate, at) => [
      svg('line', { x1: PLOT.left, x2: PLOT.right, y1: y(rate), y2: y(rate) }),
      svg(
        'text',
        { x: PLOT.left - 5, y: y(rate) + 3, 'text-anchor': 'end' },
        (at === -POWER_MIN ? '≤' : '') + percentText(rate),
      ),
    ]),
    ...(lastMs > firstMs
      ? [time(firstMs, PLOT.left, 'start'), time(lastMs, PLOT.right, 'end')]
      : [time(firstMs, (PLOT.left + PLOT.right) / 2, 'middle')]),
  ];
}
