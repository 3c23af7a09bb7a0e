import type { ColumnSpec } from '../../schemas/column-types.js';
import { type TableDefinition, tableDefinitionSchema } from '../../schemas/table-definition.js';
import { ProteusError } from '../errors.js';

/** A definition with its columns in stored order, which an object would not keep for names such as "2026". */
export interface Schema {
  readonly definition: TableDefinition;
  /** Columns are only ever appended, so a column's number never changes. */
  readonly columns: readonly ColumnSpec[];
  readonly timeColumn: number;
  readonly indexes: readonly Index[];
}

export interface Index {
  /** For people: the columns' names, joined by commas. */
  readonly label: string;
  readonly columns: readonly number[];
}

export function parseDefinition(input: unknown, place = 'the table definition'): TableDefinition {
  const result = tableDefinitionSchema.safeParse(input);
  if (!result.success) {
    const lines = result.error.issues.map((issue) => {
      const message = issue.code === 'invalid_key' ? `the name ${issue.issues[0].message}` : issue.message;
      return `  ${issue.path.join('.') || 'top level'}: ${message}`;
    });
    throw new ProteusError('INVALID_DEFINITION', `Correct ${place}:\n${lines.join('\n')}`);
  }
  const { $schema: _, ...definition } = result.data;
  return definition;
}

export function schemaOf(definition: TableDefinition, order = Object.keys(definition.columns)): Schema {
  return {
    definition,
    columns: order.map((name) => ({ name, type: definition.columns[name] })),
    timeColumn: order.indexOf(definition.time),
    indexes: definition.indexes.map((names) => ({
      label: names.join(','),
      columns: names.map((name) => order.indexOf(name)),
    })),
  };
}

/** The schema with these columns appended, but for any whose name it has already. */
export function withColumns(schema: Schema, added: readonly ColumnSpec[]): Schema {
  const taken = new Set(schema.columns.map(({ name }) => name.toLowerCase()));
  const fresh = added.filter(({ name }) => !taken.has(name.toLowerCase()));
  if (fresh.length === 0) return schema;
  const all = [...schema.columns, ...fresh];
  const columns = Object.fromEntries(all.map(({ name, type }) => [name, type]));
  return schemaOf(
    parseDefinition({ ...schema.definition, columns }),
    all.map(({ name }) => name),
  );
}
