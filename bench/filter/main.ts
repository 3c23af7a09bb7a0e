// Prints the tables of docs/filter-benchmarks.md.
import { mkdirSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import { peersChart, prefixLengthChart, twoLevelChart } from './charts.js';
import { printHeading, printTable } from './markdown.js';
import { measureModel, printModel } from './model-accuracy.js';
import { printPages } from './pages.js';
import { PEER_QUERY_COUNT, PUBLISHED_PEERS, readPeers } from './peers.js';
import {
  countBehindPeers,
  measureRates,
  printAgainstAuthors,
  printAgainstPeers,
  type RateCell,
  scoreOf,
} from './rates.js';
import { measureSpeed, printSpeed, type SpeedCell } from './speed.js';
import {
  generateWorkload,
  readWorkload,
  WORKLOAD_NAMES,
  WORKLOADS,
  type Workload,
  type WorkloadName,
} from './workloads.js';

const SECTIONS = ['peers', 'paper', 'speed', 'sizes', 'model', 'pages'] as const;
type Section = (typeof SECTIONS)[number];

const options = new Command('bench:filter')
  .addOption(new Option('--only <sections...>', 'what to measure').choices(SECTIONS).default(SECTIONS))
  .option('--keys <count>', 'keys in each generated workload', positiveInteger, 1_000_000)
  .option('--seed <number>', 'seeds the generator', positiveInteger, 1)
  .option('--workloads <folder>', 'read each workload from a subfolder of this one, instead of generating it')
  .option('--peers <file>', "read the other filters' figures from a tab-separated file")
  .option('--charts <folder>', 'also write the SVG charts there')
  .parse()
  .opts<{ only: Section[]; keys: number; seed: number; workloads?: string; peers?: string; charts?: string }>();

const peers = options.peers === undefined ? PUBLISHED_PEERS : readPeers(options.peers);
const wants = (section: Section) => options.only.includes(section);

console.log(`Node ${process.versions.node} on ${cpus().length} cores of ${cpus()[0]?.model.trim()}.`);
if (wants('peers') || wants('paper') || wants('speed')) runWorkloads();
if (wants('sizes')) runOtherSizes();
if (wants('model')) runModel();
if (wants('pages')) printPages(options.seed);

function runWorkloads(): void {
  const auto: RateCell[] = [];
  const paper: RateCell[] = [];
  const speed: SpeedCell[] = [];
  for (const name of WORKLOAD_NAMES) {
    if (process.stderr.isTTY) console.error(`Measuring ${name}…`);
    const { workloads, keys, seed } = options;
    const workload = workloads === undefined ? generate(name, keys, seed) : readWorkload(join(workloads, name));
    if (wants('peers')) auto.push(...measureRates(name, workload, 'auto', peers));
    if (wants('paper')) paper.push(...measureRates(name, workload, 'proteus', peers));
    if (wants('speed')) speed.push(...measureSpeed(name, workload));
  }
  if (wants('peers')) {
    printAgainstPeers(auto);
    writeChart('filter-peers.svg', peersChart(auto));
  }
  if (wants('paper')) printAgainstAuthors(paper);
  if (wants('speed')) printSpeed(speed);
}

function runOtherSizes(): void {
  printHeading('Other sizes and seeds');
  const rows = [100_000, 20_000].flatMap((keyCount) =>
    [options.seed + 1, options.seed + 2].map((seed) => {
      const cells = WORKLOAD_NAMES.flatMap((name) => measureRates(name, generate(name, keyCount, seed), 'auto', peers));
      return [keyCount, seed, scoreOf(cells), countBehindPeers(cells)];
    }),
  );
  printTable(['Keys', 'Seed', 'Score', 'Cells above 1.2 × the best peer + 15'], rows);
}

function runModel(): void {
  const experiments = measureModel(options.seed);
  printModel(experiments);
  writeChart('filter-model-1pbf.svg', prefixLengthChart(experiments));
  writeChart('filter-model-two-levels.svg', twoLevelChart(experiments));
}

function generate(name: WorkloadName, keyCount: number, seed: number): Workload {
  const sizes = { keys: keyCount, sample: 20_000, queries: PEER_QUERY_COUNT };
  return generateWorkload(WORKLOADS[name], sizes, seed * WORKLOAD_NAMES.length + WORKLOAD_NAMES.indexOf(name));
}

function writeChart(name: string, chart: string): void {
  if (options.charts === undefined) return;
  mkdirSync(options.charts, { recursive: true });
  writeFileSync(join(options.charts, name), chart);
}

function positiveInteger(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('It must be a whole number above 0.');
  return Number(text);
}
