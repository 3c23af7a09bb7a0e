import type { Field } from './chunk.js';
import type { ColumnField } from './column-field.js';

/** A value for a column with a declared path, from a field that is not spelt exactly as that path. */
interface HeldValue {
  readonly column: ColumnField;
  putInto(field: Field): void;
  /** The field that gets the value instead, if the record also has the exactly spelt field. */
  readonly otherwise: Field;
}

/**
 * Lets the field that `input.paths` names exactly win over other fields of the same record that match its column. As the
 * exact field may come last, the others' values are held until the record ends.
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
