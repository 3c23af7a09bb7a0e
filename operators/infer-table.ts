import { layoutOf, parseDefinition } from '../src/definition.js';
import { hasCode } from '../src/errors.js';
import type { Chunk } from '../src/records/chunk.js';
import { type DefinitionChoices, inferDefinition } from '../src/records/infer-definition.js';
import { RejectionWatch } from '../src/records/rejection-watch.js';
import type { Source } from '../src/source.js';
import { type DecodeOptions, decodeWithOwnTimes, timeSettings } from './decode.js';
import { createStore, openStore, type Site, type Store } from './store.js';

export interface Inferred {
  readonly store: Store;
  /** False if another process created the table first. */
  readonly isNew: boolean;
  /** The same source, still at its start. */
  readonly source: Source;
}

/** Creates a table to fit a source's first records. Undefined if it has none. */
export async function inferTable(
  site: Site,
  source: Source,
  choices: DefinitionChoices,
  options: DecodeOptions,
): Promise<Inferred | undefined> {
  const iterator = source.chunks[Symbol.asyncIterator]();
  const first = await iterator.next();
  if (first.done) return undefined;
  const definition = parseDefinition(
    inferDefinition(first.value, source.name, choices),
    `the definition inferred from ${source.name}`,
  );
  const layout = layoutOf(definition);

  // A table that the input does not fit would only be in the way of the next attempt.
  const trial = decodeWithOwnTimes(first.value, 0, layout, timeSettings(layout, options));
  const fault = options.keepGoing ? undefined : new RejectionWatch(source.name).observe(trial);
  if (fault) throw fault;

  async function* chunks(): AsyncGenerator<Chunk> {
    yield first.value;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  const rewound = { ...source, chunks: chunks() };
  try {
    return { store: await createStore(site, layout), isNew: true, source: rewound };
  } catch (error) {
    if (!hasCode(error, 'TABLE_EXISTS')) throw error;
    return { store: await openStore(site), isNew: false, source: rewound };
  }
}
