/** What each kind of join does to the names of its two sides, and which predicates may prune each side. */
import { foldName } from './quoting.js';
import {
  mayBeCalled,
  type NamedColumn,
  NO_RELATION,
  opaqueRelation,
  originOf,
  type Relation,
  type Use,
} from './relation.js';
import type { Join } from './syntax.js';

interface Side {
  /** Whether a predicate after the join may prune this side. */
  readonly isPrunable: boolean;
  /** Whether the join may replace this side's rows with NULLs. */
  readonly isPadded: boolean;
  /** Whether a row of this side matters only if it passes the ON condition. */
  readonly obeysCondition: boolean;
}

const FILTERED: Side = { isPrunable: true, isPadded: false, obeysCondition: true };
const PRESERVED: Side = { isPrunable: true, isPadded: false, obeysCondition: false };
const OPTIONAL: Side = { isPrunable: true, isPadded: true, obeysCondition: true };
const PRESERVED_AND_OPTIONAL: Side = { isPrunable: true, isPadded: true, obeysCondition: false };
const ONLY_TESTED: Side = { isPrunable: false, isPadded: false, obeysCondition: true };
const UNTOUCHABLE: Side = { isPrunable: false, isPadded: false, obeysCondition: false };

const SIDES: Record<string, readonly [Side, Side] | undefined> = {
  INNER: [FILTERED, FILTERED],
  LEFT: [PRESERVED, OPTIONAL],
  RIGHT: [OPTIONAL, PRESERVED],
  FULL: [PRESERVED_AND_OPTIONAL, PRESERVED_AND_OPTIONAL],
  SEMI: [FILTERED, ONLY_TESTED],
  ANTI: [PRESERVED, ONLY_TESTED],
};

/**
 * Some sides must never be pruned. If a row on the right of an ASOF join were skipped, the row before it would match
 * instead. If any row of a POSITIONAL join were skipped, all later rows would shift.
 */
export function sidesOf({ join_type, ref_type }: Join): readonly [left: Side, right: Side] {
  if (ref_type === 'ASOF' && (join_type === 'INNER' || join_type === 'LEFT')) return [PRESERVED, UNTOUCHABLE];
  const isOrdinary = ref_type === 'REGULAR' || ref_type === 'CROSS' || ref_type === 'NATURAL';
  return (isOrdinary ? SIDES[join_type] : undefined) ?? [UNTOUCHABLE, UNTOUCHABLE];
}

/** Both sides, as the join's ON condition sees them. */
export function sideBySide(left: Relation, right: Relation): Relation {
  return {
    ...NO_RELATION,
    items: [...left.items, ...right.items],
    merged: [...left.merged, ...right.merged],
    hasUnknownMerged: left.hasUnknownMerged || right.hasUnknownMerged,
  };
}

export function joined(join: Join, left: Relation, right: Relation): Relation {
  const dropsRight = join.join_type === 'SEMI' || join.join_type === 'ANTI';
  // Give up on an unknown join. Also give up if the sides of a semi or anti join may share an alias, because DuckDB
  // removes the right side by its alias, and would remove the left one too.
  if (!SIDES[join.join_type] || (dropsRight && mayShareAlias(left, right)))
    return { ...opaqueRelation(''), hasUnknownMerged: true };

  const prunable = new Map<Use, boolean>();
  for (const [at, { isPrunable, isPadded }] of sidesOf(join).entries()) {
    if (isPrunable)
      for (const [use, isNullable] of [left, right][at].prunable) prunable.set(use, isNullable || isPadded);
  }
  // A semi or anti join outputs only the left side, but its merged columns still hide any that are joined later.
  const visible = dropsRight ? left : sideBySide(left, right);
  const merged = mergedColumns(join, left, right);
  const kept = visible.merged.filter(({ name }) => !merged.some((column) => column.name === name));
  const mergesUnknown = join.ref_type === 'NATURAL' && hasUnknownColumns(left) && hasUnknownColumns(right);
  return {
    items: visible.items,
    merged: [...kept, ...merged],
    hasUnknownMerged: visible.hasUnknownMerged || mergesUnknown,
    prunable,
  };
}

/** A merged column has the values of the right side in a RIGHT join, of either side in a FULL join, and else of the left. */
function mergedColumns(join: Join, left: Relation, right: Relation): NamedColumn[] {
  const names = join.ref_type === 'NATURAL' ? possiblySharedNames(left, right) : join.using_columns.map(foldName);
  const leading = join.join_type === 'RIGHT' ? right : left;
  return [...new Set(names)].map((name) => ({
    name,
    origin: join.join_type === 'FULL' ? undefined : originOf(leading, [name]),
  }));
}

function possiblySharedNames(left: Relation, right: Relation): string[] {
  const namesOf = ({ items }: Relation) => items.flatMap(({ columns }) => columns.map(({ name }) => name));
  const alsoIn = (other: Relation) => {
    const known = new Set(namesOf(other));
    return (name: string) => hasUnknownColumns(other) || known.has(name);
  };
  return [...namesOf(left).filter(alsoIn(right)), ...namesOf(right).filter(alsoIn(left))];
}

function hasUnknownColumns({ items }: Relation): boolean {
  return items.some(({ hasUnknown }) => hasUnknown);
}

/** Items without an alias never clash, because DuckDB gives each a name of its own. */
function mayShareAlias(left: Relation, right: Relation): boolean {
  return left.items.some(({ alias }) => alias !== '' && right.items.some((other) => mayBeCalled(other, alias)));
}
