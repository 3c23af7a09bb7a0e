import type { TableDefinition } from '../../schemas/table-definition.js';
import { checkOptionNames } from '../../src/arguments.js';
import { ProteusError } from '../../src/errors.js';
import { parseDefinition, schemaOf } from '../../src/schema/schema.js';
import type { Writable } from '../parts.js';

/** What can change on a live table. null turns a setting off. */
export interface Alteration {
  readonly addIndexes?: readonly (readonly string[])[];
  readonly dropIndexes?: readonly (readonly string[])[];
  readonly retentionMs?: number | null;
  readonly vacuumGraceMs?: number;
  readonly bitsPerKey?: number;
  readonly filterBudgetBytes?: number | null;
}

/** Alters a table in one commit. A new index prunes a page only once upkeep or a rebuild has built its filter. */
export async function alter({ log }: Writable, alteration: Alteration): Promise<TableDefinition> {
  checkOptionNames(alteration, [
    'addIndexes',
    'dropIndexes',
    'retentionMs',
    'vacuumGraceMs',
    'bitsPerKey',
    'filterBudgetBytes',
  ]);
  const isListOfLists = (indexes: unknown) => Array.isArray(indexes) && indexes.every(Array.isArray);
  if (![alteration.addIndexes ?? [], alteration.dropIndexes ?? []].every(isListOfLists)) {
    throw new ProteusError(
      'INVALID_ARGUMENT',
      "Give indexes as lists of columns, as in [['trace'], ['device', 'ts']].",
    );
  }
  const { schema } = await log.commit(({ schema: { definition, columns } }) => {
    const altered = parseDefinition(alteredDefinition(definition, alteration), 'the change');
    if (JSON.stringify(altered) === JSON.stringify(definition)) return undefined;
    const names = columns.map(({ name }) => name);
    return { operation: 'SET TBLPROPERTIES', schema: schemaOf(altered, names) };
  });
  return structuredClone(schema.definition);
}

function alteredDefinition(definition: TableDefinition, change: Alteration): unknown {
  const { addIndexes = [], dropIndexes = [] } = change;
  const isAmong = (indexes: readonly (readonly string[])[], index: readonly string[]) =>
    indexes.some((other) => other.join('\n') === index.join('\n'));
  const absent = dropIndexes.find((index) => !isAmong(definition.indexes, index));
  if (absent) {
    const existing = definition.indexes.map((index) => `(${index})`).join(', ') || 'none';
    throw new ProteusError(
      'INVALID_ARGUMENT',
      `There is no index on ${absent} to drop. The table's indexes: ${existing}.`,
    );
  }
  const kept = definition.indexes.filter((index) => !isAmong(dropIndexes, index));
  const setting = (value: number | null | undefined, current: number | undefined) =>
    value === undefined ? current : (value ?? undefined);
  return {
    ...definition,
    indexes: [...kept, ...addIndexes.filter((index) => !isAmong(kept, index))],
    retentionMs: setting(change.retentionMs, definition.retentionMs),
    vacuumGraceMs: setting(change.vacuumGraceMs, definition.vacuumGraceMs),
    filter: {
      bitsPerKey: setting(change.bitsPerKey, definition.filter.bitsPerKey),
      budgetBytes: setting(change.filterBudgetBytes, definition.filter.budgetBytes),
    },
  };
}
