import { randomUUID } from 'node:crypto';
import type { ColumnSpec } from '../../schemas/column-types.js';
import { ProteusError } from '../../src/errors.js';
import { parseDefinition, type Schema, schemaOf } from '../../src/schema/schema.js';
import { typeInfo } from '../../src/types/types.js';
import type { MetaData } from './actions.js';
import { hasDeltaBounds } from './page-actions.js';

/** The version of all that we add to the log: the definition, the pages' tags and the names of positions. */
const FORMAT_VERSION = '1';
const FORMAT_KEY = 'proteus.format';
const DEFINITION_KEY = 'proteus.definition';

/**
 * Lists the columns by which other engines may skip pages. delta-rs loses rows if one of them has no bounds in some
 * page, so the list leaves out types that cannot always have bounds, and is not extended when columns are added.
 */
function skippingColumns(columns: readonly ColumnSpec[]): string {
  const quoted = ({ name }: ColumnSpec) => `\`${name.replaceAll('`', '``')}\``;
  return columns
    .filter(({ type }) => hasDeltaBounds(type))
    .map(quoted)
    .join(',');
}

/** A column as Delta's schema has it. */
export interface DeltaField {
  readonly name: string;
  readonly type: unknown;
  readonly nullable?: boolean;
  readonly metadata?: Readonly<Record<string, unknown>>;
}

export function fieldsOf({ schemaString }: MetaData): DeltaField[] {
  return JSON.parse(schemaString).fields;
}

/** Writes a schema as a `metaData` action. It keeps the id, properties and column comments of `previous`. */
export function metaDataOf({ definition, columns }: Schema, previous?: MetaData): MetaData {
  const existing = new Map((previous ? fieldsOf(previous) : []).map((field) => [field.name, field]));
  const fields = columns.map(
    ({ name, type }) => existing.get(name) ?? { name, type: typeInfo(type).delta, nullable: true, metadata: {} },
  );
  return {
    id: randomUUID(),
    name: definition.name,
    format: { provider: 'parquet', options: {} },
    createdTime: Date.now(),
    ...previous,
    schemaString: JSON.stringify({ type: 'struct', fields }),
    partitionColumns: [],
    configuration: {
      ...(previous?.configuration ?? { 'delta.dataSkippingStatsColumns': skippingColumns(columns) }),
      [FORMAT_KEY]: FORMAT_VERSION,
      [DEFINITION_KEY]: JSON.stringify(definition),
    },
  };
}

export function schemaFrom(metaData: MetaData, location: string): Schema {
  const { configuration, partitionColumns } = metaData;
  const [version, stored] = [configuration[FORMAT_KEY], configuration[DEFINITION_KEY]];
  if (!version || !stored) {
    throw new ProteusError(
      'UNSUPPORTED',
      `${location} is a Delta table that proteus-pages did not create. Run "proteus index" on it to query it as it is.`,
    );
  }
  if (version !== FORMAT_VERSION) {
    throw new ProteusError(
      'UNSUPPORTED',
      `${location} has format version ${version}, which is newer than this program. Upgrade proteus-pages.`,
    );
  }
  const definition = parseDefinition(JSON.parse(stored), `the definition in the log of ${location}`);
  const fields = fieldsOf(metaData);
  const agrees = ({ name, type }: DeltaField) =>
    Object.hasOwn(definition.columns, name) && typeInfo(definition.columns[name]).delta === type;
  if (
    fields.length !== Object.keys(definition.columns).length ||
    !fields.every(agrees) ||
    partitionColumns.length > 0
  ) {
    throw new ProteusError(
      'UNSUPPORTED',
      `Another engine has changed the columns or the partitioning of ${location}. Use its RESTORE to go back to the version before that change.`,
    );
  }
  return schemaOf(
    definition,
    fields.map(({ name }) => name),
  );
}
