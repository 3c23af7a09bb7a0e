import { collectDefaultMetrics, exponentialBuckets, Histogram, Registry } from 'prom-client';
import type { FilterDesigner } from '../../operators/filters/designer.js';

/** A registry with Node's own metrics in it: memory, CPU and the event loop. */
export function newRegistry(): Registry {
  const registry = new Registry();
  collectDefaultMetrics({ register: registry });
  return registry;
}

/** Makes a histogram whose buckets run from a millisecond to half a minute. */
export function secondsHistogram(registry: Registry, name: string, help: string): Histogram {
  return new Histogram({ name, help, buckets: exponentialBuckets(0.001, 2, 16), registers: [registry] });
}

export function timeFilterBuilds(registry: Registry, designer: FilterDesigner): void {
  const help = 'Time to build one filter, with its wait.';
  const histogram = secondsHistogram(registry, 'proteus_filter_build_seconds', help);
  designer.onBuilt = (seconds) => histogram.observe(seconds);
}
