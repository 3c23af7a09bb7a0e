// Usage: npm run bench:strings -- [--seed N] [--only TEXT]. docs/string-filters.md gives the method.
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { BITS_PER_KEY, measure, PAGE_COUNT, QUERIES_PER_PAGE, type Result, SAMPLE_SIZE } from './measure.js';
import { realWorkloads } from './real.js';
import { SYNTHETIC_WORKLOADS } from './synthetic.js';
import { Random, type Workload } from './workload.js';

const { values: options } = parseArgs({ options: { seed: { type: 'string' }, only: { type: 'string' } } });
const seed = Number(options.seed ?? 1);
const workloads = [...SYNTHETIC_WORKLOADS, ...(await realWorkloads())].filter(({ keys, queries }) =>
  `${keys} ${queries}`.includes(options.only ?? ''),
);
// Warm up the JIT compiler first. Ingest builds thousands of filters, so warm code is what should be timed.
for (const workload of workloads.slice(0, 1)) measure(workload, new Random(seed));
const results = workloads.map((workload) => ({ workload, ...measure(workload, new Random(seed)) }));

console.log(`Node ${process.version} on ${cpus()[0].model}, seed ${seed}, ${BITS_PER_KEY} bits a key.`);
console.log(`Each row is the mean of ${PAGE_COUNT} pages, with ${QUERIES_PER_PAGE} empty queries each.`);
console.log('Ratios are to sorting all keys with Array.prototype.toSorted, and to a binary search of them.');
printTable(`With a sample of ${SAMPLE_SIZE} queries`, 'sampled');
printTable('Without a sample', 'unsampled');

function printTable(title: string, which: 'sampled' | 'unsampled'): void {
  console.log(`\n### ${title}\n`);
  console.log('| Keys | Queries | False positives | Predicted | Bits a key | Build, a row | Probe | Design |');
  console.log('|---|---|--:|--:|--:|--:|--:|---|');
  for (const result of results) console.log(`| ${cellsOf(result.workload, result[which]).join(' | ')} |`);
  const mean = (field: Exclude<keyof Result, 'design'>) =>
    Math.exp(results.reduce((sum, result) => sum + Math.log(result[which][field]), 0) / results.length);
  const build = formatTime(mean('buildTime'), mean('buildRatio'));
  console.log(`| Geometric mean | | | | | ${build} | ${formatTime(mean('probeTime'), mean('probeRatio'))} | |`);
}

function cellsOf({ keys, queries }: Workload, result: Result): string[] {
  const percent = (rate: number) => `${(100 * rate).toFixed(2)}%`;
  return [
    keys,
    queries,
    percent(result.observedFpr),
    percent(result.expectedFpr),
    result.bitsPerKey.toFixed(1),
    formatTime(result.buildTime, result.buildRatio),
    formatTime(result.probeTime, result.probeRatio),
    result.design,
  ];
}

function formatTime(nanoseconds: number, ratio: number): string {
  return `${Math.round(nanoseconds)} ns, ${ratio.toFixed(2)}×`;
}
