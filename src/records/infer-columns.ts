import { isUsableName } from '../../schemas/table-definition.js';
import { type Chunk, type Declared, type Field, IGNORED_FIELD, NAMES_KEPT_MAX } from './chunk.js';
import { ColumnRoom } from './column-room.js';
import { exactForm } from './field-names.js';
import { FieldProfile, type InferredColumn } from './profile.js';

/**
 * Infers at most `room` columns for the wanted fields of these records, in order of appearance. A record is left out if
 * it is malformed, or if its fields would take the count past `room`. Fields that a header or a schema names, but that
 * have no value, become columns only if all of them fit.
 */
export function inferColumns(
  chunk: Chunk,
  records: Iterable<number>,
  room: number,
  isWanted: (name: string) => boolean = () => true,
): InferredColumn[] {
  const columnRoom = new ColumnRoom(room);
  const check = chunk.readerInto({
    field(name) {
      const ask = () => {
        if (isUsableName(name.trim()) && isWanted(name)) columnRoom.ask(exactForm(name));
      };
      return { put: ask, copy: ask };
    },
    isRejected: () => columnRoom.isExceeded,
  });
  const profiles = new Profiles();
  const read = chunk.readerInto({
    field: (name, declared) => (isWanted(name) ? profiles.fieldFor(name, declared) : IGNORED_FIELD),
  });
  for (const record of records) {
    const isKept = check(record) === undefined && !columnRoom.isExceeded;
    columnRoom.finishRecord(isKept);
    if (isKept) read(record);
  }
  return profiles.columns(room);
}

/** Gathers what the values of each field look like. Names that differ only in letter case are one field. */
class Profiles {
  private readonly byName = new Map<string, FieldProfile>();
  private readonly withValues = new Set<FieldProfile>();

  fieldFor(name: string, declared: Declared | undefined): Field {
    if (!isUsableName(name.trim())) return IGNORED_FIELD;
    // After `NAMES_KEPT_MAX` names, a field is tracked only once it has a value. The column limit caps such fields.
    let profile = this.byName.size < NAMES_KEPT_MAX ? this.profileOf(name, declared) : undefined;
    const valued = (): FieldProfile => {
      profile ??= this.profileOf(name, declared);
      this.withValues.add(profile);
      return profile;
    };
    return {
      put: (kind, bytes, start, end) => valued().put(kind, bytes, start, end),
      copy: (column, row) => valued().copy(column, row),
    };
  }

  columns(room: number): InferredColumn[] {
    const profiles = [...this.byName.values()];
    const all = profiles.flatMap((profile) => profile.column() ?? []);
    if (all.length <= room) return all;
    return profiles.flatMap((profile) => (this.withValues.has(profile) && profile.column()) || []);
  }

  private profileOf(name: string, declared: Declared | undefined): FieldProfile {
    const profile = this.byName.get(exactForm(name)) ?? new FieldProfile(name.trim(), declared);
    this.byName.set(exactForm(name), profile);
    return profile;
  }
}
