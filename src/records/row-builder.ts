import { COLUMNS_MAX, isUsableName } from '../../schemas/table-definition.js';
import type { Rows } from '../columns/column.js';
import { ColumnBuilder } from '../columns/column-builder.js';
import type { Schema } from '../schema/schema.js';
import { typeInfo } from '../types/types.js';
import { Byte, Cell } from '../values/cell.js';
import type { TimeSettings } from '../values/times.js';
import { type Field, IGNORED_FIELD, type RecordSink } from './chunk.js';
import { ColumnField, type Verdict } from './column-field.js';
import { Closeness, type ColumnPath, ColumnPaths, type Match } from './column-paths.js';
import { ColumnRoom } from './column-room.js';
import { DeclaredPaths } from './declared-paths.js';
import { exactForm } from './field-names.js';
import { JsonRecordReader } from './json-record.js';

export function noRoomFor(name: string): string {
  return `the table has no column for the field ${shown(name)}, and no room for all the record's new fields within its limit of ${COLUMNS_MAX} columns`;
}

/** Turns records into a table's rows: matches fields to columns, reads values, and says why a record doesn't fit. */
export class RowBuilder implements RecordSink {
  readonly watchesNulls: boolean;
  private readonly schema: Schema;
  private readonly builders: ColumnBuilder[];
  private readonly columns: ColumnField[];
  private readonly paths: ColumnPaths;
  private readonly declaredPaths = new DeclaredPaths();
  private readonly room: ColumnRoom;
  private readonly verdict: Verdict = { problem: undefined };
  /** Fields whose column went to another field of the record: the one that `input.paths` names exactly. */
  private readonly displaced = new Set<string>();
  private count = 0;

  constructor(schema: Schema, times: TimeSettings, capacity: number, room = COLUMNS_MAX - schema.columns.length) {
    this.schema = schema;
    this.watchesNulls = Object.keys(schema.definition.input.paths).length > 0;
    this.room = new ColumnRoom(room);
    this.builders = schema.columns.map(({ type }) => new ColumnBuilder(type, capacity));
    this.columns = schema.columns.map(({ name }, at) => new ColumnField(name, this.builders[at], times, this.verdict));
    this.paths = new ColumnPaths(
      schema.columns.flatMap(({ name }, column): ColumnPath[] => {
        const path = this.declaredPathOf(name);
        const own = { column, path: name, closeness: Closeness.Exact, isSpare: path !== undefined };
        return path === undefined ? [own] : [own, { ...own, path, isSpare: false }];
      }),
    );
  }

  /** Whether some row so far had a value in a field that is to become a column. */
  get hasNewFields(): boolean {
    return this.room.takenCount > 0;
  }

  /** Whether a field of this name needs a new column. */
  isNew(name: string): boolean {
    return this.displaced.has(name) || !this.paths.match(name)?.ending.length;
  }

  field(name: string): Field {
    const match = this.paths.match(name);
    if (!match) return this.unknownField(name);
    const fields = this.fieldsOf(match, (column) => this.displacedField(name, column));
    // A nested object whose members fill columns is never rejected as unknown. With `add`, it also gets a column.
    if (match.ending.length === 0 && this.schema.definition.input.unknownFields === 'add')
      fields.push(this.unknownField(name));
    return allOf(fields);
  }

  isRejected(): boolean {
    return this.verdict.problem !== undefined;
  }

  /** Keeps the record as a row, or drops it and returns why. */
  finishRecord(syntaxProblem: string | undefined): string | undefined {
    const { verdict, builders } = this;
    this.declaredPaths.finishRecord();
    const problem = syntaxProblem ?? verdict.problem ?? this.missingTime();
    if (problem === undefined) {
      for (let column = 0; column < builders.length; column++) builders[column].finishRow();
      this.count++;
    } else for (const builder of builders) builder.clearRow();
    this.room.finishRecord(problem === undefined);
    verdict.problem = undefined;
    return problem;
  }

  build(): Rows {
    return { count: this.count, columns: this.builders.map((builder) => builder.build()) };
  }

  private missingTime(): string | undefined {
    const { timeColumn, definition } = this.schema;
    return this.builders[timeColumn].isSet ? undefined : `the time field "${definition.time}" is missing or null`;
  }

  private declaredPathOf(column: string): string | undefined {
    const declared = this.schema.definition.input.paths;
    return Object.hasOwn(declared, column) ? declared[column] : undefined;
  }

  private fieldsOf({ ending, deeper }: Match, ifDisplaced: (column: string) => Field): Field[] {
    const fields = ending.map(({ column: at, closeness, isSpare }): Field => {
      const column = this.columns[at];
      if (this.declaredPathOf(column.name) === undefined) return column;
      return closeness === Closeness.Exact && !isSpare
        ? this.declaredPaths.exactField(column)
        : this.declaredPaths.looseField(column, ifDisplaced(column.name));
    });
    return deeper.length === 0 ? fields : [...fields, this.liftingField(new ColumnPaths(deeper))];
  }

  /** Fills columns from inside a nested object. The object's other members are not fields of the record. */
  private liftingField(paths: ColumnPaths): Field {
    const reader = new JsonRecordReader({
      watchesNulls: this.watchesNulls,
      field: (name) => {
        const match = paths.match(name);
        return match ? allOf(this.fieldsOf(match, () => IGNORED_FIELD)) : IGNORED_FIELD;
      },
    });
    const lift = (bytes: Buffer, start: number, end: number) => {
      if (bytes[start] === Byte.OpenBrace) reader.read(bytes, start, end);
    };
    return {
      put(kind, bytes, start, end) {
        if (kind === Cell.Nested || kind >= Cell.Untyped) lift(bytes, start, end);
      },
      copy({ type, bytes, words }, row) {
        if (typeInfo(type).isText) lift(bytes, words[row], words[row + 1]);
      },
    };
  }

  /**
   * Receives a field whose column went to the field that `input.paths` names exactly. It counts as unknown. If it has
   * the column's very name, no new column can take it, so its record is rejected unless unknown fields are ignored.
   */
  private displacedField(name: string, column: string): Field {
    if (this.schema.definition.input.unknownFields === 'ignore') return IGNORED_FIELD;
    if (exactForm(name) !== exactForm(column))
      return allOf([onValue(() => this.displaced.add(name)), this.unknownField(name)]);
    return onValue(() => {
      this.verdict.problem ??= `the field ${shown(name)} has no column, as "${column}" is filled from "${this.declaredPathOf(column)}"; give it one in input.paths, or set input.unknownFields to ignore`;
    });
  }

  private unknownField(name: string): Field {
    const { verdict, room } = this;
    const { unknownFields } = this.schema.definition.input;
    if (unknownFields === 'ignore') return IGNORED_FIELD;
    let key: string | undefined;
    return onValue(() => {
      if (unknownFields === 'reject') verdict.problem ??= `the table has no column for the field ${shown(name)}`;
      else if (key === undefined && !isUsableName(name.trim()))
        verdict.problem ??= `the field ${shown(name)} cannot be the name of a column`;
      else {
        key ??= exactForm(name);
        room.ask(key);
        if (room.isExceeded) verdict.problem ??= noRoomFor(name);
      }
    });
  }
}

function shown(name: string): string {
  return JSON.stringify(name.slice(0, 80));
}

function onValue(note: () => void): Field {
  return { put: note, copy: note };
}

function allOf(fields: readonly Field[]): Field {
  if (fields.length <= 1) return fields[0] ?? IGNORED_FIELD;
  return {
    put(kind, bytes, start, end) {
      for (const field of fields) field.put(kind, bytes, start, end);
    },
    copy(column, row) {
      for (const field of fields) field.copy(column, row);
    },
    notePresent() {
      for (const field of fields) field.notePresent?.();
    },
  };
}
