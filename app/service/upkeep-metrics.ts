/** The metrics of filters and of their upkeep, for any command that runs for long. */
import { Counter, Gauge, type Registry } from 'prom-client';
import type { Census, FilterSummary } from '../../operators/filters/census.js';
import type { Upkeep } from '../../operators/upkeep/upkeep.js';
import type { TableReader } from '../../src/snapshot.js';

/** Each design is a time series and there can be very many, so all but the commonest are added up as "other". */
const DESIGNS_NAMED = 8;

type Sample = readonly [labels: Record<string, string>, value: number | undefined];

export function registerUpkeepMetrics(registry: Registry, { tuner, totals }: Upkeep, log: TableReader): void {
  registerFilterMetrics(registry, tuner.census, log);
  const observed = (name: 'observedFpr' | 'redesignedFpr') => () =>
    log.snapshot.schema.indexes.map(({ label, id }): Sample => [{ index: label }, tuner.observations.get(id)?.[name]]);
  addGauge(
    registry,
    'observed_fpr',
    'The share of recent empty ranges that filters let through.',
    observed('observedFpr'),
  );
  addGauge(registry, 'redesigned_fpr', 'The share that fresh filters would.', observed('redesignedFpr'));

  const counters: [name: string, help: string, read: () => number][] = [
    ['filters_rebuilt', 'Filters that this process has rebuilt.', () => tuner.rebuiltCount],
    ['pages_merged', 'Pages that its compaction has merged.', () => totals.pagesMerged],
    ['pages_expired', 'Pages that its retention has dropped.', () => totals.pagesExpired],
    ['files_deleted', 'Files that its vacuum has deleted.', () => totals.filesDeleted],
    ['failures', 'Chores that failed, and will be tried again.', () => totals.failures],
  ];
  for (const [name, help, read] of counters) {
    new Counter({
      name: `proteus_upkeep_${name}_total`,
      help,
      registers: [registry],
      collect() {
        this.reset();
        this.inc(read());
      },
    });
  }
}

/** Registers the metrics of the filters' sizes and designs. They show the figures that `census` last collected. */
export function registerFilterMetrics(registry: Registry, census: Census, log: TableReader): void {
  const each = (samplesOf: (index: string, summary: FilterSummary) => Sample[]) => () =>
    log.snapshot.schema.indexes.flatMap((index) => samplesOf(index.label, census.summaryOf(index, log.snapshot.pages)));
  const figure = (name: 'bytes' | 'expectedFpr') => each((index, summary) => [[{ index }, summary[name]]]);
  addGauge(registry, 'predicted_fpr', 'The false-positive rate that the model predicted.', figure('expectedFpr'));
  addGauge(registry, 'bytes', "The size of the index's filters.", figure('bytes'));
  addGauge(registry, 'filters', 'Pages with a filter, by its design.', each(designSamples), ['index', 'design']);
}

function designSamples(index: string, { designs }: FilterSummary): Sample[] {
  const others = designs.slice(DESIGNS_NAMED).reduce((sum, { pages }) => sum + pages, 0);
  return [
    ...designs.slice(0, DESIGNS_NAMED).map(({ design, pages }): Sample => [{ index, design }, pages]),
    [{ index, design: 'other' }, others || undefined],
  ];
}

function addGauge(registry: Registry, name: string, help: string, read: () => Sample[], labelNames = ['index']): void {
  new Gauge({
    name: `proteus_index_${name}`,
    help,
    labelNames,
    registers: [registry],
    collect() {
      // An index that was dropped, or a design that has gone out of use, must not linger.
      this.reset();
      for (const [labels, value] of read()) if (value !== undefined) this.set(labels, value);
    },
  });
}
