import type { Engine } from '../../connectors/duckdb/engine.js';
import { unreadable } from '../../connectors/lake/indexed-lake.js';
import { readFields } from '../../connectors/lake/lake-sql.js';
import type { Survey } from '../../connectors/lake/surveys.js';
import type { ColumnSpec } from '../../schemas/column-types.js';
import { mapAhead } from '../../src/async.js';
import { ProteusError } from '../../src/errors.js';
import { keyOf, type LakeFile, type LakeFiles } from '../../src/lake/lake.js';
import { inferPartitionType } from '../../src/lake/partitions.js';
import { foldName } from '../../src/sql/quoting.js';
import { commonType } from '../../src/types/widening.js';

const FILES_IN_FLIGHT = 3;

interface Folder {
  readonly lake: LakeFiles;
  readonly engine: Engine;
  readonly files: readonly LakeFile[];
  readonly surveys: ReadonlyMap<string, Survey>;
}

/** Returns every column of any file or partition, in a type that fits them all. `earlier` columns keep their order. */
export async function folderColumns(folder: Folder, earlier: readonly ColumnSpec[]): Promise<ColumnSpec[]> {
  const columns = await fileColumns(folder);
  const partitions = new Map<string, { name: string; values: Set<string | null> }>();
  for (const [name, value] of folder.files.flatMap(({ partition }) => partition)) {
    const known = partitions.get(foldName(name)) ?? { name, values: new Set() };
    partitions.set(foldName(name), known);
    known.values.add(value);
  }
  // Infer a partition column's type only if the files lack the column. Polars, for one, keeps it in the files too.
  for (const [id, { name, values }] of partitions)
    if (!columns.has(id)) columns.set(id, { name, type: inferPartitionType([...values]) });

  const order = new Set([...earlier.map(({ name }) => foldName(name)), ...columns.keys()]);
  return [...order].flatMap((id) => columns.get(id) ?? []);
}

async function fileColumns({ lake, engine, files, surveys }: Folder): Promise<Map<string, ColumnSpec>> {
  const describe = async (file: LakeFile) => {
    try {
      return {
        file,
        fields: surveys.get(keyOf(file))?.fields ?? (await readFields(engine, (await lake.localPaths([file]))[0])),
      };
    } catch (error) {
      throw unreadable(lake, file, error);
    }
  };
  const columns = new Map<string, ColumnSpec>();
  for await (const { file, fields } of mapAhead(files, FILES_IN_FLIGHT, describe)) {
    for (const field of fields) {
      const known = columns.get(foldName(field.name)) ?? field;
      const type = commonType(known.type, field.type);
      if (!type) {
        const message = `The column ${field.name} is ${field.type} in ${file.path} and ${known.type} in the files before it, and no type holds both. Index a folder whose files agree.`;
        throw new ProteusError('UNSUPPORTED', message);
      }
      columns.set(foldName(field.name), { name: known.name, type });
    }
  }
  return columns;
}
