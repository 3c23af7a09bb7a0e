/**
 * Matches a record's field names to columns. A column's paths are its own name, and any that the definition's
 * `input.paths` gives it. Dots lead into nested objects. If several paths end at one field, the best spelt wins.
 */
import { exactForm, looseForm } from './field-names.js';

/** How closely a field's name matches. A path is as close as its least close step. */
export const enum Closeness {
  Exact = 0,
  OtherCase = 1,
  /** The name also has spaces or dashes where the path has underscores. */
  Loose = 2,
}

/** The way to a column from a record, or from an object inside it. */
export interface ColumnPath {
  readonly column: number;
  /** The steps that are still to be taken, joined by dots. */
  readonly path: string;
  /** How closely the steps taken so far have matched. */
  readonly closeness: Closeness;
  /** True if this is the column's own name, and `input.paths` also gives it a path, which is preferred. */
  readonly isSpare: boolean;
}

export interface Match {
  /** The paths that end at the field, one for each column that it fills. */
  readonly ending: readonly ColumnPath[];
  /** The paths that go on into the field, if it holds an object. */
  readonly deeper: readonly ColumnPath[];
}

export class ColumnPaths {
  /** Lists each path under every name that can be its next step: `a.b.c` is under `a`, `a.b` and `a.b.c`. */
  private readonly byStep = new Map<string, { candidate: ColumnPath; step: string }[]>();

  constructor(paths: readonly ColumnPath[]) {
    for (const candidate of paths) {
      const parts = candidate.path.split('.');
      for (let count = 1; count <= parts.length; count++) {
        const step = parts.slice(0, count).join('.');
        if (!this.byStep.get(looseForm(step))?.push({ candidate, step }))
          this.byStep.set(looseForm(step), [{ candidate, step }]);
      }
    }
  }

  /** Returns the paths that end at or pass through a field of this name, or undefined if there are none. */
  match(name: string): Match | undefined {
    const steps = this.byStep.get(looseForm(name));
    if (!steps) return undefined;
    const [ending, deeper]: ColumnPath[][] = [[], []];
    for (const { candidate, step } of steps) {
      const closeness = Math.max(candidate.closeness, closenessOf(name, step));
      if (step === candidate.path) ending.push({ ...candidate, closeness });
      else deeper.push({ ...candidate, closeness, path: candidate.path.slice(step.length + 1) });
    }
    return { ending: closest(ending), deeper };
  }
}

function closenessOf(name: string, step: string): Closeness {
  if (name === step) return Closeness.Exact;
  return exactForm(name) === exactForm(step) ? Closeness.OtherCase : Closeness.Loose;
}

/** Keeps the best-matching paths. If `a_b` and `a-b` match "a b" equally well, the earlier column's path wins. */
function closest(paths: readonly ColumnPath[]): ColumnPath[] {
  const rank = ({ closeness, isSpare }: ColumnPath) => 2 * closeness + Number(isSpare);
  const [best] = paths.toSorted((a, b) => rank(a) - rank(b));
  return paths.filter(
    (candidate) => rank(candidate) === rank(best) && exactForm(candidate.path) === exactForm(best.path),
  );
}
