/**
 * Follows the table's columns through the names that a statement gives them.
 *
 * The rule: a name has an origin only if DuckDB either binds it to that column or refuses the statement. We do not know
 * the columns of files, table functions and some subqueries. If one of them shares a name with the table, DuckDB refuses
 * the name as ambiguous, unless a USING or NATURAL join has merged it. `joins.ts` keeps track of those.
 */
import { foldName } from './quoting.js';
import { type Branch, contains, type Expression, keepsEveryValue, type Select, type Star } from './syntax.js';

/** One reading of the table. A reference inside a common table expression has one for each mention of that. */
export interface Use {
  /** A row matters to this use only if it may pass all of these. */
  readonly demands: Demand[];
}

export interface Demand {
  readonly predicate: Expression;
  readonly scope: Scope;
  /** Whether an outer join may put NULLs in place of this use's rows before the predicate sees them. */
  readonly isNullable: boolean;
}

export interface Scope {
  readonly relation: Relation;
  /** Whether anything here or further out may be called this, which would hide a keyword such as `current_date`. */
  readonly mayBind: (name: string) => boolean;
}

export interface Origin {
  readonly use: Use;
  readonly column: number;
}

export interface NamedColumn {
  readonly name: string;
  /** Set if the value is one of the table's, unchanged. */
  readonly origin?: Origin | undefined;
}

/** An item of a FROM clause. Names are folded. */
export interface Source {
  readonly alias: string;
  /** The leading columns, as far as their names are sure. */
  readonly columns: readonly NamedColumn[];
  /** Whether unknown columns may follow. */
  readonly isOpen: boolean;
}

export interface Relation {
  readonly sources: readonly Source[];
  /** The columns that USING and NATURAL joins may have merged. An unqualified name means these before any other. */
  readonly merged: readonly NamedColumn[];
  /** Whether a NATURAL join may have merged columns that we do not know. Any unqualified name may then mean one. */
  readonly hasUnknownMerged: boolean;
  /**
   * The uses that a predicate on this relation may prune, because dropping one of their rows changes only the result rows
   * that it is part of. The value is true if an outer join may put NULLs in the dropped row's place.
   */
  readonly reachable: ReadonlyMap<Use, boolean>;
}

export const NO_RELATION: Relation = { sources: [], merged: [], hasUnknownMerged: false, reachable: new Map() };

export function opaqueRelation(alias: string): Relation {
  return { ...NO_RELATION, sources: [{ alias: foldName(alias), columns: [], isOpen: true }] };
}

export function originOf(relation: Relation, names: readonly string[]): Origin | undefined {
  const { sources, merged, hasUnknownMerged } = relation;
  if (names.length > 2 || (names.length === 1 && hasUnknownMerged)) return undefined;
  const name = foldName(names[names.length - 1]);
  const hiding = names.length === 1 ? merged.filter((column) => column.name === name) : [];
  const searched = names.length === 1 ? sources : sources.filter(({ alias }) => alias === foldName(names[0]));
  const matches =
    hiding.length > 0 ? hiding : searched.flatMap(({ columns }) => columns.filter((column) => column.name === name));
  return matches.length === 1 ? matches[0].origin : undefined;
}

export function mayHaveName({ sources }: Relation, name: string): boolean {
  return sources.some(
    ({ alias, columns, isOpen }) => isOpen || alias === name || columns.some((column) => column.name === name),
  );
}

/** Whether DuckDB may know the source by this alias. It calls `data/users.csv` `users`. */
export function mayBeCalled({ alias, isOpen }: Source, name: string): boolean {
  return (
    alias === name ||
    (isOpen &&
      alias
        .replace(/^.*[/\\]/, '')
        .split('.')
        .includes(name))
  );
}

/** DuckDB renames a repeated column name, and the new name may displace a later one. So the known columns end there. */
function sourceOf(alias: string, columns: readonly NamedColumn[], isOpen: boolean): Source {
  const seen = new Set<string>();
  const repeat = columns.findIndex(({ name }) => seen.size === seen.add(name).size);
  return {
    alias: foldName(alias),
    columns: repeat < 0 ? columns : columns.slice(0, repeat),
    isOpen: isOpen || repeat >= 0,
  };
}

/** A relation of one source, as `alias(columnAliases…)`. */
export function renamed(relation: Relation, alias: string, columnAliases: readonly string[] = []): Relation {
  const [{ columns, isOpen }] = relation.sources;
  const aliased = columnAliases.map((name, at) => ({ name: foldName(name), origin: columns.at(at)?.origin }));
  return { ...relation, sources: [sourceOf(alias, [...aliased, ...columns.slice(aliased.length)], isOpen)] };
}

/**
 * Whether each output row depends only on the input rows that it shows. Not so for `LIMIT`, `DISTINCT ON`, windows or
 * samples, where other rows decide what is shown; nor for `ROLLUP`, whose totals count every row. With one grouping set
 * a column that comes out unchanged is a group key, so a dropped row changes only a group that fails as well.
 */
function keepsRowsApart(select: Select): boolean {
  if (select.qualify || select.sample || select.group_sets.length > 1 || !select.modifiers.every(keepsEveryValue))
    return false;
  return !contains([select.select_list, select.modifiers], (branch) => branch.class === 'WINDOW');
}

/** The result of a SELECT over `from`. */
export function selected(select: Select, from: Relation): Relation {
  const columns: NamedColumn[] = [];
  let isOpen = false;
  for (const item of select.select_list) {
    const output = outputOf(item, from);
    columns.push(...output.columns);
    isOpen = output.isOpen;
    if (isOpen) break;
  }
  return {
    ...NO_RELATION,
    sources: [sourceOf('', columns, isOpen)],
    reachable: keepsRowsApart(select) ? from.reachable : new Map(),
  };
}

type Output = Omit<Source, 'alias'>;
const UNKNOWN_OUTPUT: Output = { columns: [], isOpen: true };

function outputOf(item: Expression, from: Relation): Output {
  if (item.class === 'STAR') return starOutput(item, from);
  if (item.class === 'COLUMN_REF') {
    const name = foldName(item.alias || item.column_names[item.column_names.length - 1]);
    return { columns: [{ name, origin: originOf(from, item.column_names) }], isOpen: false };
  }
  const mayExpand = (branch: Branch) =>
    branch.class === 'STAR' || ('function_name' in branch && /^un(nest|list)$/i.test(String(branch.function_name)));
  return item.alias === '' || contains(item, mayExpand)
    ? UNKNOWN_OUTPUT
    : { columns: [{ name: foldName(item.alias) }], isOpen: false };
}

function starOutput(star: Star & { readonly alias: string }, from: Relation): Output {
  const changes = [star.replace_list, star.rename_list, star.qualified_exclude_list].some((list) => list?.length);
  if (changes || star.columns || star.expr || star.alias !== '') return UNKNOWN_OUTPUT;
  const { columns, isOpen } = star.relation_name === '' ? allColumns(from) : columnsOf(from, star.relation_name);
  const excluded = star.exclude_list.map(foldName);
  return { columns: columns.filter(({ name }) => !excluded.includes(name)), isOpen };
}

/** What `*` expands to. A merged column appears once, at its first place, so only the first source's places are sure. */
function allColumns({ sources, merged, hasUnknownMerged }: Relation): Output {
  if (sources.length === 0) return UNKNOWN_OUTPUT;
  const hasMerged = merged.length > 0 || hasUnknownMerged;
  const firstOpen = hasMerged ? 0 : sources.findIndex(({ isOpen }) => isOpen);
  const columns = sources.slice(0, firstOpen < 0 ? undefined : firstOpen + 1).flatMap((source) => source.columns);
  return { columns: columns.map((column) => unlessMerged(column, merged)), isOpen: firstOpen >= 0 };
}

/** What `alias.*` expands to. */
function columnsOf({ sources, merged }: Relation, alias: string): Output {
  const [source, ...others] = sources.filter((each) => mayBeCalled(each, foldName(alias)));
  if (source?.alias !== foldName(alias) || others.length > 0) return UNKNOWN_OUTPUT;
  return { columns: source.columns.map((column) => unlessMerged(column, merged)), isOpen: source.isOpen };
}

/** A column loses its origin if a join may have merged it with one whose values take its place. */
function unlessMerged(column: NamedColumn, merged: readonly NamedColumn[]): NamedColumn {
  const isReplaced = merged.some(({ name, origin }) => name === column.name && origin !== column.origin);
  return isReplaced ? { name: column.name } : column;
}
