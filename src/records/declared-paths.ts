import type { Field } from './chunk.js';
import type { ColumnField } from './column-field.js';

/** A value for a column that is listed in `input.paths`, from a field that is not spelt exactly as listed. */
interface HeldValue {
  readonly column: ColumnField;
  putInto(field: Field): void;
  /** Receives the value instead if the column is filled already, or the record has the exactly spelt field. */
  readonly otherwise: Field;
}

/**
 * The table definition's `input.paths` says which field fills a column. This lets that field win over others of the
 * same record that also match the column. As it may come last, the others' values are held until the record ends.
 */
export class DeclaredPaths {
  private readonly held: HeldValue[] = [];
  /** For each column, the number of the last record that named its exact field, perhaps with a NULL. */
  private readonly namedIn = new Map<ColumnField, number>();
  private record = 0;

  exactField(column: ColumnField): Field {
    return {
      shortcut: column.shortcut,
      put: (kind, bytes, start, end) => column.put(kind, bytes, start, end),
      copy: (source, row) => column.copy(source, row),
      notePresent: () => this.namedIn.set(column, this.record),
    };
  }

  looseField(column: ColumnField, otherwise: Field): Field {
    const hold = (putInto: HeldValue['putInto']) => this.held.push({ column, putInto, otherwise });
    return {
      put: (kind, bytes, start, end) => hold((field) => field.put(kind, bytes, start, end)),
      copy: (source, row) => hold((field) => field.copy(source, row)),
    };
  }

  finishRecord(): void {
    if (this.held.length > 0) this.putHeld(this.held.splice(0));
    this.record++;
  }

  private putHeld(held: readonly HeldValue[]): void {
    const targets = held.map(({ column, otherwise }) =>
      column.builder.isSet || this.namedIn.get(column) === this.record ? otherwise : column,
    );
    for (const [at, value] of held.entries()) value.putInto(targets[at]);
  }
}
