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
  readonly isReachable: boolean;
  /** Whether the join may put NULLs in place of this side's rows. */
  readonly isPadded: boolean;
  /** Whether a row of this side matters only if it passes the ON condition. */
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
  return {
    ...NO_RELATION,
    sources: [...left.sources, ...right.sources],
    merged: [...left.merged, ...right.merged],
    hasUnknownMerged: left.hasUnknownMerged || right.hasUnknownMerged,
  };
}

export function joined(join: Join, left: Relation, right: Relation): Relation {
  const dropsRight = join.join_type === 'SEMI' || join.join_type === 'ANTI';
  // DuckDB drops the right side of these by its aliases, and so also drops a source on the left with the same alias.
  if (!SIDES[join.join_type] || (dropsRight && mayShareAlias(left, right)))
    return { ...opaqueRelation(''), hasUnknownMerged: true };

  const reachable = new Map<Use, boolean>();
  for (const [at, { isReachable, isPadded }] of sidesOf(join).entries()) {
    if (isReachable)
      for (const [use, isNullable] of [left, right][at].reachable) reachable.set(use, isNullable || isPadded);
  }
  // A semi or anti join gives only the left side's columns, but those that it merged still hide any that are joined later.
  const visible = dropsRight ? left : sideBySide(left, right);
  const merged = mergedColumns(join, left, right);
  const kept = visible.merged.filter(({ name }) => !merged.some((column) => column.name === name));
  const mergesUnknown = join.ref_type === 'NATURAL' && hasUnknownColumns(left) && hasUnknownColumns(right);
  return {
    sources: visible.sources,
    merged: [...kept, ...merged],
    hasUnknownMerged: visible.hasUnknownMerged || mergesUnknown,
    reachable,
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
  const namesOf = ({ sources }: Relation) => sources.flatMap(({ columns }) => columns.map(({ name }) => name));
  const alsoIn = (other: Relation) => {
    const known = new Set(namesOf(other));
    return (name: string) => hasUnknownColumns(other) || known.has(name);
  };
  return [...namesOf(left).filter(alsoIn(right)), ...namesOf(right).filter(alsoIn(left))];
}

function hasUnknownColumns({ sources }: Relation): boolean {
  return sources.some(({ isOpen }) => isOpen);
}

/** Subqueries without an alias each get a name of their own. */
function mayShareAlias(left: Relation, right: Relation): boolean {
  return left.sources.some(({ alias }) => alias !== '' && right.sources.some((other) => mayBeCalled(other, alias)));
}
