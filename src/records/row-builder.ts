import { isUsableName } from '../../schemas/table-definition.js';
import type { Rows } from '../columns/column.js';
import { ColumnBuilder } from '../columns/column-builder.js';
import type { Layout } from '../definition.js';
import { FIRST_DAY, LAST_DAY } from '../time/calendar.js';
import { UTC } from '../time/zone.js';
import { Byte, Cell, quoteCell, skipSpace, type ValueReader } from '../values/cell.js';
import { readerFor } from '../values/readers.js';
import type { TimeSettings } from '../values/times.js';
import type { Declared, Field, RecordSink, SourceColumn } from './chunk.js';
import { sourceText } from './column-chunk.js';
import { exactForm, NameMatcher } from './field-names.js';
import { JsonRecordReader } from './json-record.js';
import { type JsonShortcut, shortcutTo } from './json-shortcut.js';

/** What has been found out about the record being read. */
interface Findings {
  problem: string | undefined;
  hasNewField: boolean;
}

const IGNORED: Field = { put() {}, copy() {} };

/** Turns records into a table's rows: matches fields to columns, reads values, and says why a record doesn't fit. */
export class RowBuilder implements RecordSink {
  private readonly layout: Layout;
  private readonly builders: ColumnBuilder[];
  private readonly routes: Route[];
  private readonly matcher = new NameMatcher<string>();
  private readonly findings: Findings = { problem: undefined, hasNewField: false };
  private count = 0;

  constructor(layout: Layout, times: TimeSettings, capacity: number) {
    this.layout = layout;
    this.builders = layout.columns.map(({ type }) => new ColumnBuilder(type, capacity));
    const { paths } = layout.definition.input;
    this.routes = layout.columns.flatMap(({ name }, column) => {
      const field = new ColumnField(name, this.builders[column], times, this.findings);
      return (Object.hasOwn(paths, name) ? [name, paths[name]] : [name]).map((path) => ({
        path: exactForm(path),
        field,
      }));
    });
    for (const { path } of this.routes) this.matcher.add(path, path);
  }

  /** Whether some row so far had a value in a field that is to become a column. */
  hasNewFields = false;

  hasColumnFor(name: string): boolean {
    return this.matcher.find(name) !== undefined;
  }

  field(name: string, _declared?: Declared): Field {
    const path = this.matcher.find(name);
    const fields = fieldsAt(path ?? exactForm(name), this.routes);
    const isLiftedFrom = fields.length > 0;
    const { unknownFields } = this.layout.definition.input;
    if (path === undefined && (unknownFields === 'add' || (unknownFields === 'reject' && !isLiftedFrom)))
      fields.push(this.unknownField(name));
    return allOf(fields);
  }

  /** Keeps the record as a row, or drops it and returns why. */
  finishRecord(syntaxProblem: string | undefined): string | undefined {
    const { findings, builders } = this;
    const problem = syntaxProblem ?? findings.problem ?? this.missingTime();
    if (problem === undefined) {
      for (let column = 0; column < builders.length; column++) builders[column].finishRow();
      this.count++;
      this.hasNewFields ||= findings.hasNewField;
    } else for (const builder of builders) builder.clearRow();
    findings.problem = undefined;
    findings.hasNewField = false;
    return problem;
  }

  build(): Rows {
    return { count: this.count, columns: this.builders.map((builder) => builder.build()) };
  }

  private missingTime(): string | undefined {
    const { timeColumn, definition } = this.layout;
    return this.builders[timeColumn].isSet ? undefined : `the time field "${definition.time}" is missing or null`;
  }

  private unknownField(name: string): Field {
    const { findings } = this;
    const shown = JSON.stringify(name.slice(0, 80));
    let problem: string | undefined;
    if (this.layout.definition.input.unknownFields === 'reject')
      problem = `the table has no column for the field ${shown}`;
    else if (!isUsableName(name.trim())) problem = `the field ${shown} cannot be the name of a column`;
    const note = () => {
      findings.problem ??= problem;
      findings.hasNewField = true;
    };
    return { put: note, copy: note };
  }
}

/** The way from a record, or from an object inside it, to a column. */
interface Route {
  readonly path: string;
  readonly field: Field;
}

/** The column at this path, and a field that lifts out of a nested object whatever lies further down. */
function fieldsAt(path: string, routes: readonly Route[]): Field[] {
  const fields = [...new Set(routes.filter((route) => route.path === path).map(({ field }) => field))];
  const deeper = routes
    .filter((route) => route.path.startsWith(`${path}.`))
    .map((route) => ({ path: route.path.slice(path.length + 1), field: route.field }));
  return deeper.length === 0 ? fields : [...fields, liftingField(deeper)];
}

function liftingField(routes: readonly Route[]): Field {
  const steps = new NameMatcher<string>();
  for (const step of routes.flatMap(({ path }) => [path, path.split('.', 1)[0]])) steps.add(step, step);
  const reader = new JsonRecordReader({
    field: (name) => allOf(fieldsAt(steps.find(name) ?? exactForm(name), routes)),
  });
  const lift = (bytes: Buffer, start: number, end: number) => {
    if (bytes[start] === Byte.OpenBrace) reader.read(bytes, start, end);
  };
  return {
    put(kind, bytes, start, end) {
      if (kind === Cell.Nested || kind >= Cell.Untyped) lift(bytes, start, end);
    },
    copy({ type, bytes, words }, row) {
      if (type === 'json' || type === 'string') lift(bytes, words[row], words[row + 1]);
    },
  };
}

function allOf(fields: readonly Field[]): Field {
  if (fields.length <= 1) return fields[0] ?? IGNORED;
  return {
    put(kind, bytes, start, end) {
      for (const field of fields) field.put(kind, bytes, start, end);
    },
    copy(column, row) {
      for (const field of fields) field.copy(column, row);
    },
  };
}

class ColumnField implements Field {
  readonly shortcut: JsonShortcut | undefined;
  private readonly name: string;
  private readonly builder: ColumnBuilder;
  private readonly read: ValueReader;
  private readonly findings: Findings;
  private readonly isUtc: boolean;
  private readonly holdsBlanks: boolean;

  constructor(name: string, builder: ColumnBuilder, times: TimeSettings, findings: Findings) {
    this.name = name;
    this.builder = builder;
    this.read = readerFor(builder.type, times);
    this.shortcut = shortcutTo(builder, times.zone);
    this.findings = findings;
    this.isUtc = times.zone === UTC;
    this.holdsBlanks = builder.type === 'string' || builder.type === 'binary';
  }

  put(kind: Cell, bytes: Buffer, start: number, end: number): void {
    // CSV has no NULL of its own, so where a value cannot be text a blank field is NULL, quoted or not.
    if (kind >= Cell.Untyped && !this.holdsBlanks && skipSpace(bytes, start, end) === end) return;
    const problem = this.builder.isSet ? 'is a second value for it' : this.read(kind, bytes, start, end, this.builder);
    if (problem !== undefined)
      this.findings.problem ??= `field "${this.name}": ${quoteCell(kind, bytes, start, end)} ${problem}`;
  }

  copy(column: SourceColumn, row: number): void {
    // Text that calls itself JSON is checked like any other.
    const isSameType = column.type === this.builder.type && column.type !== 'json';
    const isAsStored = isSameType && (this.isUtc || !column.isWallClock) && isWellInRange(column, row);
    if (isAsStored && !this.builder.isSet) {
      this.builder.setFrom(column, row);
      return;
    }
    const text = Buffer.from(sourceText(column, row));
    this.put(skipSpace(text, 0, text.length) === text.length ? Cell.Text : Cell.Untyped, text, 0, text.length);
  }
}

/** A quick test that errs towards no: times near the ends of the calendar go by way of text, where it is exact. */
function isWellInRange({ type, words }: SourceColumn, row: number): boolean {
  if (type !== 'timestamp' && type !== 'date') return true;
  const day = type === 'date' ? words[row] | 0 : ((words[2 * row + 1] | 0) * 2 ** 32) / 86_400e6;
  return day > FIRST_DAY + 1 && day < LAST_DAY - 1;
}
