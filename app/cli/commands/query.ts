import type { Answer, QueryStats } from '../../../operators/query/query.js';
import type { OutputFormat } from '../../../schemas/choices.js';
import { ProteusError } from '../../../src/errors.js';
import { counted, grouped } from '../../console/amounts.js';
import { type ResultWriter, resultWriter } from '../../formats/result-formats.js';
import type { OpenTable } from '../../open-table.js';
import { type StatementFlags, statementOf } from '../statement-flags.js';
import { durationText, print, printable, tell } from '../terminal.js';
import { withTable } from '../with-table.js';

interface QueryFlags extends StatementFlags {
  readonly format: OutputFormat;
  readonly stats?: boolean;
}

export async function printQuery(location: string, sql: string, flags: QueryFlags): Promise<void> {
  if (flags.format === 'arrow' && process.stdout.isTTY)
    throw new ProteusError('INVALID_ARGUMENT', 'Arrow is binary. Send it to a file or a pipe.');
  const [text, options] = await statementOf(sql, flags);
  const show = process.stdout.isTTY ? printable : undefined;
  const printResult = async (table: OpenTable) => {
    let started: { writer: ResultWriter; answer: Answer } | undefined;
    let rowCount = 0;
    for await (const { chunk, ...answer } of table.streamChunks(text, { ...options, isOneOff: true })) {
      started ??= { writer: await resultWriter(flags.format, answer, show), answer };
      if (!chunk) continue;
      rowCount += chunk.rowCount;
      await print(started.writer.rows(chunk));
    }
    if (!started) return;
    await print(started.writer.end());
    if (flags.stats) tell(statsText(rowCount, started.answer.stats()));
  };
  // The filter cache is off, since one statement gains nothing from it. Filters are then read into reused buffers.
  await withTable(location, printResult, { filterCacheBytes: 0 });
}

function statsText(
  rowCount: number,
  { pagesTotal, pagesAfterMinMax, pagesScanned, plan, planMs, scanMs }: QueryStats,
): string {
  const pages = `${counted(pagesTotal, 'page')}, ${grouped(pagesAfterMinMax)} after min/max, ${grouped(pagesScanned)} scanned`;
  return `${counted(rowCount, 'row')} · ${pages} · planned in ${durationText(planMs)}, ran in ${durationText(scanMs)} as a ${plan}`;
}
