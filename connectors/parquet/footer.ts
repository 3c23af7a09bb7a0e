import { createRequire } from 'node:module';
import { CREATED_BY, TABLE_ID_KEY } from './structures.js';

/** The part of parquetjs-lite that we use. It ships no types. */
interface EnvelopeReader {
  readHeader(): Promise<void>;
  readFooter(): Promise<{
    num_rows: unknown;
    schema: { name: string }[];
    row_groups: { num_rows: unknown }[];
    created_by?: string | null;
    key_value_metadata?: { key: string; value?: string }[] | null;
  }>;
  close(): Promise<void>;
}

interface ParquetJs {
  ParquetEnvelopeReader: { openFile(path: string): Promise<EnvelopeReader> };
}

export interface Footer {
  readonly rowCount: number;
  readonly columnNames: readonly string[];
  /** Whether our own Parquet writer made the file. */
  readonly isOurs: boolean;
  /** The table that it was written for, if the footer says. */
  readonly tableId: string | undefined;
}

/** Reads a page's footer with a library, so that the check shares no code with our writer. */
export async function readFooter(path: string): Promise<Footer> {
  const { ParquetEnvelopeReader }: ParquetJs = createRequire(import.meta.url)('parquetjs-lite');
  const reader = await ParquetEnvelopeReader.openFile(path);
  try {
    await reader.readHeader();
    const { num_rows, schema, row_groups, created_by, key_value_metadata } = await reader.readFooter();
    const rowCount = row_groups.reduce((sum, group) => sum + Number(group.num_rows), 0);
    if (rowCount !== Number(num_rows))
      throw new Error(`its row groups hold ${rowCount} rows, and its footer says ${num_rows}`);
    return {
      rowCount,
      columnNames: schema.slice(1).map(({ name }) => name),
      isOurs: created_by === CREATED_BY,
      tableId: key_value_metadata?.find(({ key }) => key === TABLE_ID_KEY)?.value,
    };
  } finally {
    await reader.close();
  }
}
