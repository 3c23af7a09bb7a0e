/** The Delta table properties that another engine may set on one of our tables, and that bind us too. */
import type { Constraint, TableRules } from '../../src/snapshot.js';
import type { MetaData } from './actions.js';
import { fieldsOf } from './metadata.js';

const CONSTRAINT_PREFIX = 'delta.constraints.';

const UNIT_MS = new Map([
  ['nanosecond', 1e-6],
  ['microsecond', 1e-3],
  ['millisecond', 1],
  ['second', 1000],
  ['minute', 60_000],
  ['hour', 3_600_000],
  ['day', 86_400_000],
  ['week', 604_800_000],
]);

export function rulesOf(metaData: MetaData): TableRules {
  const keepsLog = propertyOf(metaData, 'delta.enableExpiredLogCleanup')?.toLowerCase() === 'false';
  return {
    isAppendOnly: isSet(metaData, 'delta.appendOnly'),
    keepRemovedFilesMs: intervalMs(propertyOf(metaData, 'delta.deletedFileRetentionDuration')),
    keepLogMs: keepsLog ? Number.POSITIVE_INFINITY : intervalMs(propertyOf(metaData, 'delta.logRetentionDuration')),
    constraints: constraintsOf(metaData),
  };
}

export function isSet(metaData: MetaData, key: string): boolean {
  return propertyOf(metaData, key)?.toLowerCase() === 'true';
}

function propertyOf({ configuration }: MetaData, key: string): string | undefined {
  const found = Object.keys(configuration).find((each) => each.toLowerCase() === key.toLowerCase());
  return (found && configuration[found]?.trim()) ?? undefined;
}

/** Parses a text such as "interval 1 week 2 days". An unreadable one counts as for ever, so nothing is deleted. */
function intervalMs(text: string | undefined): number {
  if (text === undefined) return 0;
  const words = text
    .toLowerCase()
    .replace(/^interval\s+/, '')
    .replaceAll("'", '')
    .split(/\s+/);
  let total = 0;
  for (let at = 0; at < words.length; at += 2)
    total += Number(words[at]) * (UNIT_MS.get(words.at(at + 1)?.replace(/s$/, '') ?? '') ?? Number.NaN);
  return total >= 0 ? total : Number.POSITIVE_INFINITY;
}

/** Delta has three ways to restrict rows: NOT NULL columns, column invariants and CHECK constraints. */
function constraintsOf(metaData: MetaData): Constraint[] {
  const ofColumns = fieldsOf(metaData).flatMap(({ name, nullable, metadata }) => {
    const invariant = metadata?.['delta.invariants'];
    return [
      ...(nullable === false
        ? [{ name: `${name} NOT NULL`, sql: `\`${name.replaceAll('`', '``')}\` IS NOT NULL` }]
        : []),
      ...(invariant
        ? [{ name: `invariant of ${name}`, sql: String(JSON.parse(String(invariant)).expression.expression) }]
        : []),
    ];
  });
  const checks = Object.entries(metaData.configuration).flatMap(([key, sql]) =>
    sql && key.toLowerCase().startsWith(CONSTRAINT_PREFIX) ? { name: key.slice(CONSTRAINT_PREFIX.length), sql } : [],
  );
  return [...ofColumns, ...checks.sort((a, b) => (a.name < b.name ? -1 : 1))];
}
