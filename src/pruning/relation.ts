/** Follows the table's columns through the names that a statement gives them. When in doubt, a name has no origin. */
import { foldName } from '../sql.js';
import {
  type Branch,
  contains,
  type Expression,
  type Join,
  keepsEveryValue,
  type Select,
  type Star,
} from './syntax.js';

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
  /** The columns of USING joins. They hide the sources' columns of the same name, unless that is qualified. */
  readonly merged: readonly NamedColumn[];
  /** The uses for which dropping a row changes only the rows that it is part of; true where an outer join may. */
  readonly reachable: ReadonlyMap<Use, boolean>;
}

export const NO_RELATION: Relation = { sources: [], merged: [], reachable: new Map() };

export function opaqueRelation(alias: string): Relation {
  return { ...NO_RELATION, sources: [{ alias: foldName(alias), columns: [], isOpen: true }] };
}

export function originOf({ sources, merged }: Relation, names: readonly string[]): Origin | undefined {
  if (names.length > 2) return undefined;
  const name = foldName(names[names.length - 1]);
  const hiding = names.length === 1 ? merged.filter((column) => column.name === name) : [];
  const searched = names.length === 1 ? sources : sources.filter(({ alias }) => alias === foldName(names[0]));
  // If an unknown column had the name too, DuckDB would refuse the statement as ambiguous.
  const matches =
    hiding.length > 0 ? hiding : searched.flatMap(({ columns }) => columns.filter((column) => column.name === name));
  return matches.length === 1 ? matches[0].origin : undefined;
}

export function mayHaveName({ sources }: Relation, name: string): boolean {
  return sources.some(
    ({ alias, columns, isOpen }) => isOpen || alias === name || columns.some((column) => column.name === name),
  );
}

/** One source with these columns. DuckDB renames a repeated name, which may then hide a later one; so we stop there. */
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

/** What a join does to each side: may a later predicate reach it, may the join pad it with NULLs, does ON filter it? */
interface Side {
  readonly isReachable: boolean;
  readonly isPadded: boolean;
  readonly obeysCondition: boolean;
}

const FILTERED: Side = { isReachable: true, isPadded: false, obeysCondition: true };
const PRESERVED: Side = { isReachable: true, isPadded: false, obeysCondition: false };
const OPTIONAL: Side = { isReachable: true, isPadded: true, obeysCondition: true };
const PRESERVED_AND_OPTIONAL: Side = { isReachable: true, isPadded: true, obeysCondition: false };
const ONLY_TESTED: Side = { isReachable: false, isPadded: false, obeysCondition: true };
const UNTOUCHABLE: Side = { isReachable: false, isPadded: false, obeysCondition: false };

const SIDES: Record<string, readonly [Side, Side] | undefined> = {
  INNER: [FILTERED, FILTERED],
  LEFT: [PRESERVED, OPTIONAL],
  RIGHT: [OPTIONAL, PRESERVED],
  FULL: [PRESERVED_AND_OPTIONAL, PRESERVED_AND_OPTIONAL],
  SEMI: [FILTERED, ONLY_TESTED],
  ANTI: [PRESERVED, ONLY_TESTED],
};

/**
 * Without a row on the right of an ASOF join, the row before it would match instead. Without any row of a
 * POSITIONAL join, all later ones would shift.
 */
export function sidesOf({ join_type, ref_type }: Join): readonly [left: Side, right: Side] {
  if (ref_type === 'ASOF' && (join_type === 'INNER' || join_type === 'LEFT')) return [PRESERVED, UNTOUCHABLE];
  const isOrdinary = ref_type === 'REGULAR' || ref_type === 'CROSS' || ref_type === 'NATURAL';
  return (isOrdinary ? SIDES[join_type] : undefined) ?? [UNTOUCHABLE, UNTOUCHABLE];
}

/** Both sides, as the join's ON condition sees them. */
export function sideBySide(left: Relation, right: Relation): Relation {
  return { ...NO_RELATION, sources: [...left.sources, ...right.sources], merged: [...left.merged, ...right.merged] };
}

export function joined(join: Join, left: Relation, right: Relation): Relation {
  const sides = sidesOf(join);
  const reachable = new Map<Use, boolean>();
  for (const [at, { isReachable, isPadded }] of sides.entries()) {
    if (isReachable)
      for (const [use, isNullable] of [left, right][at].reachable) reachable.set(use, isNullable || isPadded);
  }
  if (sides[1] === ONLY_TESTED) return { ...left, reachable };

  const both = sideBySide(left, right);
  // Which columns a NATURAL join merges depends on names that we may not know.
  const shared =
    join.ref_type === 'NATURAL'
      ? both.sources.flatMap(({ columns }) => columns.map(({ name }) => name))
      : join.using_columns;
  const leading = { INNER: left, LEFT: left, RIGHT: right }[join.join_type];
  const merged = [...new Set(shared.map(foldName))].map((name) => ({
    name,
    origin: leading && join.ref_type === 'REGULAR' ? originOf(leading, [name]) : undefined,
  }));
  const kept = both.merged.filter(({ name }) => !merged.some((column) => column.name === name));
  return { sources: both.sources, merged: [...kept, ...merged], reachable };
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
    sources: [sourceOf('', columns, isOpen)],
    merged: [],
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

function starOutput(star: Star, { sources, merged }: Relation): Output {
  const changes = [star.replace_list, star.rename_list, star.qualified_exclude_list].some((list) => list?.length);
  const chosen =
    star.relation_name === '' ? sources : sources.filter(({ alias }) => alias === foldName(star.relation_name));
  if (changes || star.columns || star.expr || merged.length > 0 || chosen.length === 0) return UNKNOWN_OUTPUT;
  const firstOpen = chosen.findIndex(({ isOpen }) => isOpen);
  const excluded = star.exclude_list.map(foldName);
  const columns = chosen.slice(0, firstOpen < 0 ? undefined : firstOpen + 1).flatMap((source) => source.columns);
  return { columns: columns.filter(({ name }) => !excluded.includes(name)), isOpen: firstOpen >= 0 };
}
