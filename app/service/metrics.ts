import { collectDefaultMetrics, exponentialBuckets, Histogram, Registry } from 'prom-client';
import type { Store } from '../../operators/store.js';

/** A registry with Node's own metrics in it: memory, CPU and the event loop. */
export function newRegistry(): Registry {
  const registry = new Registry();
  collectDefaultMetrics({ register: registry });
  return registry;
}

/** From a millisecond to half a minute. */
export function secondsHistogram(registry: Registry, name: string, help: string): Histogram {
  return new Histogram({ name, help, buckets: exponentialBuckets(0.001, 2, 16), registers: [registry] });
}

/** Times each filter that this store builds from now on. */
export function timeFilterBuilds(registry: Registry, { designer }: Store): void {
  const seconds = secondsHistogram(
    registry,
    'proteus_filter_build_seconds',
    'Time to build one filter, with its wait.',
  );
  const build = designer.buildFor.bind(designer);
  designer.buildFor = (...parameters) => build(...parameters).finally(seconds.startTimer());
}
