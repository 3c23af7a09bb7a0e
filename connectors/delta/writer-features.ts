/**
 * What Delta asks of a writer. A table's protocol lists the features that it may use, and most ask nothing of us until
 * it does use them. So each is checked on its own, and only those in use that we cannot honour stop us from writing.
 */
import { ProteusError } from '../../src/errors.js';
import type { MetaData, Protocol } from './actions.js';
import { fieldsOf } from './metadata.js';
import { isSet } from './properties.js';

const WRITER_VERSION_MAX = 7;

/** Before version 7 a protocol names no features. Each version adds these to those of the one before. */
const FEATURES_BY_VERSION = [
  [],
  [],
  ['appendOnly', 'invariants'],
  ['checkConstraints'],
  ['changeDataFeed', 'generatedColumns'],
  ['columnMapping'],
  ['identityColumns'],
];

/** Whether a table uses a feature in a way that we cannot honour. */
type IsBlocking = (metaData: MetaData) => boolean;

const never: IsBlocking = () => false;

function ifColumnHas(keyPrefix: string): IsBlocking {
  return (metaData) =>
    fieldsOf(metaData).some(({ metadata }) => Object.keys(metadata ?? {}).some((key) => key.startsWith(keyPrefix)));
}

/** The features that we know. Any other stops us from writing. */
const KNOWN_FEATURES = new Map<string, IsBlocking>([
  // A commit that would drop rows is refused, and rows that break a constraint become dead letters.
  ['appendOnly', never],
  ['invariants', never],
  ['checkConstraints', never],
  // We change rows only by adding or removing whole files, and the feed needs no extra file for that.
  ['changeDataFeed', never],
  // A table that uses one of these is refused when it is read.
  ['columnMapping', never],
  ['timestampNtz', never],
  ['variantType', never],
  // This asks vacuum to check the writer features before it deletes anything, which ours does.
  ['vacuumProtocolCheck', never],
  ['generatedColumns', ifColumnHas('delta.generationExpression')],
  ['identityColumns', ifColumnHas('delta.identity.')],
  ['allowColumnDefaults', ifColumnHas('CURRENT_DEFAULT')],
  ['inCommitTimestamp', (metaData) => isSet(metaData, 'delta.enableInCommitTimestamps')],
]);

export function checkWriterFeatures(protocol: Protocol, metaData: MetaData, location: string): void {
  const { minWriterVersion: version, writerFeatures } = protocol;
  const features =
    version < WRITER_VERSION_MAX ? FEATURES_BY_VERSION.slice(0, version + 1).flat() : (writerFeatures ?? []);
  const blocking = features.filter((feature) => KNOWN_FEATURES.get(feature)?.(metaData) ?? true);
  if (version > WRITER_VERSION_MAX) blocking.push(`writer version ${version}`);
  if (blocking.length === 0) return;
  throw new ProteusError(
    'UNSUPPORTED',
    `Cannot write ${location}: another engine has turned on Delta features (${blocking.join(', ')}) that proteus-pages lacks. Drop them with that engine. Queries still work.`,
  );
}
