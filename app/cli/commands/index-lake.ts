import { indexLake } from '../../../operators/index-lake/index-lake.js';
import { openSite } from '../../../operators/store.js';
import { counted, grouped } from '../../console/amounts.js';
import { withCountedProgress } from '../progress.js';
import { durationText, tell } from '../terminal.js';
import { onWarning } from '../with-table.js';

interface IndexFlags {
  readonly index?: readonly string[];
  readonly name?: string;
  readonly into?: string;
}

export async function indexFiles(location: string, { index, name, into }: IndexFlags): Promise<void> {
  const startedAt = performance.now();
  const site = await openSite(location, { onWarning });
  const indexes = index?.map((columns) => columns.split(','));
  const { table, home, schema, filesRead, filesTotal } = await withCountedProgress(
    'indexing',
    'file',
    (onProgress) => indexLake(site, { indexes, name, into, onProgress }),
    'finding the files and their columns',
  ).finally(() => site.release());

  const labels = schema.indexes.map(({ label }) => `(${label})`).join(', ');
  tell(
    `Read ${grouped(filesRead)} of ${counted(filesTotal, 'file')} (${durationText(performance.now() - startedAt)}).`,
  );
  tell(
    labels
      ? `Filters on ${labels} are in ${home}.`
      : `Only min/max will skip files. For filters, give --index one of: ${schema.columns.map((column) => column.name).join(', ')}.`,
  );
  tell(`Try: proteus query ${table} 'FROM ${schema.definition.name} LIMIT 5' --stats`);
}
