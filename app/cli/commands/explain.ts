import type { Explanation, ReferenceExplanation } from '../../../operators/query/explain.js';
import { counted, grouped } from '../../console/amounts.js';
import { type StatementFlags, statementOf } from '../statement-flags.js';
import { print, printable } from '../terminal.js';
import { withTable } from '../with-table.js';

export async function printExplanation(
  location: string,
  sql: string,
  flags: StatementFlags & { format: 'table' | 'json' },
): Promise<void> {
  const statement = await statementOf(sql, flags);
  const explanation = await withTable(location, (table) => table.explain(...statement));
  await print(
    `${flags.format === 'json' ? JSON.stringify(explanation, null, 2) : explanationLines(explanation).map(printable).join('\n')}\n`,
  );
}

function explanationLines({ references, plans, wholeTableReason, pagesTotal, pagesScanned }: Explanation): string[] {
  return [
    ...references.flatMap((reference) => [...referenceLines(reference, pagesTotal), '']),
    ...(wholeTableReason ? [`The statement is given every page, because ${wholeTableReason}.`] : []),
    ...(references.length === 0 && !wholeTableReason ? ['The statement does not read the table.'] : []),
    ...plans.map(({ kind, description }, at) => `${at === 0 ? 'Plan' : 'Failing that'}: ${kind}. ${description}`),
    `Scans ${grouped(pagesScanned)} of ${counted(pagesTotal, 'page')}.`,
  ];
}

function referenceLines(
  { name, ranges, indexes, unindexed, unused, pagesAfterMinMax, pagesScanned }: ReferenceExplanation,
  pagesTotal: number,
): string[] {
  const pages = (label: string, count: number) =>
    `  ${label.padEnd(15)}${grouped(count).padStart(grouped(pagesTotal).length)}`;
  const asked = indexes.length > 0 ? `by ${indexes.map((index) => `(${index})`).join(', ')}` : 'no index applies';
  return [
    name,
    `  ${'ranges'.padEnd(15)}${ranges}`,
    pages('pages', pagesTotal),
    pages('after min/max', pagesAfterMinMax),
    `${pages('after filters', pagesScanned)}  ${asked}`,
    ...(unindexed.length > 0 ? [`  ${'min/max only'.padEnd(15)}${unindexed.join(', ')}`] : []),
    ...unused.flatMap(({ predicate, reason }) => [
      `  ${'cannot prune'.padEnd(15)}${predicate}`,
      `${' '.repeat(17)}because ${reason}`,
    ]),
  ];
}
