/** The Delta features and types that we can read. Everything else is refused by name. */
import { type ColumnSpec, type ColumnType, parseColumnType } from '../../schemas/column-types.js';
import { ProteusError } from '../../src/errors.js';
import type { MetaData, Protocol } from './actions.js';
import { fieldsOf } from './metadata.js';

const READER_VERSION_MAX = 3;
/** Column mapping and variants are harmless until a table really uses them, and that is checked separately. */
const READER_FEATURES = new Set(['timestampNtz', 'vacuumProtocolCheck', 'columnMapping', 'variantType']);
const FEATURE_NAMES = new Map([
  ['deletionVectors', 'deletion vectors'],
  ['v2Checkpoint', 'V2 checkpoints'],
  ['typeWidening', 'type widening'],
]);

const TYPES = new Map<unknown, ColumnType>([
  ['boolean', 'boolean'],
  ['byte', 'int32'],
  ['short', 'int32'],
  ['integer', 'int32'],
  ['long', 'int64'],
  ['float', 'float64'],
  ['double', 'float64'],
  ['date', 'date'],
  ['timestamp', 'timestamp'],
  ['timestamp_ntz', 'timestamp'],
  ['string', 'string'],
  ['binary', 'binary'],
]);

export function unsupported(location: string, what: string): ProteusError {
  return new ProteusError(
    'UNSUPPORTED',
    `The Delta table ${location} uses ${what}, which proteus-pages cannot read. Drop that with the engine that writes the table, or use a copy without it.`,
  );
}

export function checkReaderFeatures(protocol: Protocol, { configuration }: MetaData, location: string): void {
  const { minReaderVersion, readerFeatures } = protocol;
  if (minReaderVersion > READER_VERSION_MAX) throw unsupported(location, `reader version ${minReaderVersion}`);
  const lacking = (readerFeatures ?? [])
    .filter((feature) => !READER_FEATURES.has(feature))
    .map((feature) => `${FEATURE_NAMES.get(feature) ?? 'a reader feature'} (${feature})`);
  const mapping = configuration['delta.columnMapping.mode'] ?? 'none';
  if (mapping.toLowerCase() !== 'none') lacking.push(`column mapping (columnMapping, by ${mapping})`);
  if (lacking.length > 0) throw unsupported(location, lacking.join(' and '));
}

/** Structs, arrays and maps are read as JSON, as ingest stores them. */
export function columnsOf(metaData: MetaData, location: string): ColumnSpec[] {
  return fieldsOf(metaData).map(({ name, type }) => {
    const text = JSON.stringify(type);
    const decimal = String(type).startsWith('decimal') ? parseColumnType(String(type)) : undefined;
    const isNested = typeof type === 'object' && !/[tT]ype":"variant"/.test(text);
    const ours = isNested ? 'json' : (TYPES.get(type) ?? decimal);
    if (!ours) throw unsupported(location, `the type ${text} for its column ${name}`);
    // Writers disagree on how to spell a binary partition value in the log.
    if (ours === 'binary' && metaData.partitionColumns.includes(name))
      throw unsupported(location, `the binary partition column ${name}`);
    return { name, type: ours };
  });
}
