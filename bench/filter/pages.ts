// Filters as a table uses them: many small ones at the default budget, built during ingest, often from few queries.
import { buildKeyFilter, type KeyFilter, loadKeyFilter } from '../../src/filter/internal.js';
import { percent, printHeading, printLine, printTable } from './markdown.js';
import { countPositives, elapsedNs, median } from './measure.js';
import { Random } from './random.js';
import { amongKeys, type DrawKeys, generateWorkload } from './workloads.js';

const PAGE_COUNT = 30;
const KEY_COUNT = 20_000;
const QUERY_COUNT = 10_000;
const SAMPLE_COUNTS = [0, 3, 100, 4000];
const TABLE_PAGES = 1000;

/** With `TABLE_PAGES` such pages, the ranges of each case match about three rows of the table, or at most one. */
const CASES = [
  { name: 'Span 10^7, points', span: 1e7, lengthMax: 0 },
  { name: 'Span 10^12, ranges', span: 1e12, lengthMax: 300_000 },
  { name: 'Span 10^12, points', span: 1e12, lengthMax: 0 },
];

function ids(span: number): DrawKeys {
  return (random, count) => new BigUint64Array(count).map(() => 2n ** 63n + BigInt(random.integer(0, span)));
}

export function printPages(seed: number): void {
  printHeading('Pages of 20,000 ids');
  const rows = CASES.flatMap(({ name, span, lengthMax }) => {
    const sizes = { keys: KEY_COUNT, sample: Math.max(...SAMPLE_COUNTS), queries: QUERY_COUNT };
    const pages = Array.from({ length: PAGE_COUNT }, (_, page) =>
      generateWorkload([ids(span), amongKeys(lengthMax)], sizes, seed * PAGE_COUNT + page),
    );
    return SAMPLE_COUNTS.map((sampleCount) => {
      const filters: KeyFilter[] = [];
      const buildNs = pages.map(({ keys, sample }) =>
        elapsedNs(() => filters.push(buildKeyFilter({ keys, sample: sample.subarray(0, 2 * sampleCount) }))),
      );
      const positives = pages.reduce((sum, { queries }, page) => sum + countPositives(filters[page], queries), 0);
      const rate = percent(positives / PAGE_COUNT / QUERY_COUNT, 3);
      return [name, sampleCount, commonestDesign(filters), rate, (median(buildNs) / 1e6).toFixed(1)];
    });
  });
  printTable(['Ids and queries', 'Sample', 'Commonest design', 'False positives', 'Build, ms'], rows);
  printColdTable(new Random(seed));
}

function commonestDesign(filters: readonly KeyFilter[]): string {
  const labels = filters.map((filter) => filter.describe());
  const countOf = (label: string) => labels.filter((other) => other === label).length;
  return labels.reduce((best, label) => (countOf(label) > countOf(best) ? label : best));
}

/** Every page has its own copy of the bytes, so that none of them stays in the processor's cache. */
function printColdTable(random: Random): void {
  const bytes = buildKeyFilter({ keys: ids(1e12)(random, KEY_COUNT).sort() }).toBytes();
  const copies = Array.from({ length: TABLE_PAGES }, () => bytes.slice());
  const loadNs = median(Array.from({ length: 5 }, () => elapsedNs(() => copies.map(loadKeyFilter))));
  const filters = copies.map(loadKeyFilter);
  const probeAll = (high: number, low: number) => filters.filter((each) => each.mayContainHalves(high, low, high, low));
  const probeNs = median(
    Array.from({ length: 200 }, () => elapsedNs(() => probeAll(2 ** 31 + random.integer(0, 200), random.uint32()))),
  );
  printLine(
    `Loading 1,000 filters of ${Math.round(bytes.length / 1000)} KB, checksums included, takes ` +
      `${(loadNs / 1e6).toFixed(1)} ms. Probing them all with one range takes ${(probeNs / 1e6).toFixed(2)} ms.`,
  );
}
