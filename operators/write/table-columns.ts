import type { ColumnSpec } from '../../schemas/column-types.js';
import { type Schema, withColumns } from '../../src/schema/schema.js';
import type { TableWriter } from '../../src/snapshot.js';

export interface TableColumns {
  /** The schema to decode rows for. */
  schema(): Schema;
  /** Appends columns to those of `base`. Returns false, adding none, if another writer has added some since. */
  add(base: Schema, added: readonly ColumnSpec[]): Promise<boolean>;
}

/**
 * Commits columns before any page holds them. If another writer adds the same name with another type, the first
 * commit wins, and no page is written with the loser's type.
 */
export function committedColumns(log: TableWriter): TableColumns {
  return {
    schema: () => log.snapshot.schema,
    async add(base, added) {
      let isAdded = false;
      await log.commit(({ schema }) => {
        isAdded = schema.columns.length === base.columns.length;
        return isAdded ? { operation: 'ADD COLUMNS', schema: withColumns(schema, added) } : undefined;
      });
      return isAdded;
    },
  };
}

/** Keeps new columns out of the log, so that an input which is refused leaves none behind. */
export class PendingColumns implements TableColumns {
  private readonly log: TableWriter;
  private extended: Schema | undefined;

  constructor(log: TableWriter) {
    this.log = log;
  }

  schema(): Schema {
    return this.extended ?? this.log.snapshot.schema;
  }

  async add(base: Schema, added: readonly ColumnSpec[]): Promise<boolean> {
    this.extended = withColumns(base, added);
    return true;
  }
}
