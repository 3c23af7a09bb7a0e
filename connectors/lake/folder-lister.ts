/** A plain folder of Parquet files, read as Spark and Hive read one. */
import { ProteusError } from '../../src/errors.js';
import type { FileVersion, LakeFiles, Lister, Listing } from '../../src/lake/lake.js';
import { hivePartitionOf } from '../../src/lake/partitions.js';

/** The signs of table formats in which a log says which files count. Reading all their files would give wrong rows. */
const OTHER_FORMATS: readonly (readonly [sign: RegExp, name: string])[] = [
  [/(^|\/)_delta_log(\/|$)/, 'a Delta table (_delta_log)'],
  [/(^|\/)metadata\/[^/]*\.metadata\.json(\.gz)?$/, 'an Iceberg table (metadata/)'],
  [/(^|\/)\.hoodie(\/|$)/, 'a Hudi table (.hoodie)'],
  [/(^|\/)snapshot\/snapshot-\d+$/, 'a Paimon table (snapshot/)'],
  [/(^|\/)_spark_metadata(\/|$)/, 'the output of a Spark stream (_spark_metadata)'],
];

/** Names that start with `.` or `_` are writers' markers and unfinished files, except partitions such as `_day=1`. */
const HIDDEN = /(^|\/)(\.|_[^/=]*(\/|$))/;
/** Hive and Athena give their files no extension. A digit tells those from a README. */
const DATA_FILE = /\.(parquet|parq|pq)(\.(gzip|gz|snappy|zstd|zst))?$|(^|\/)[^/.]*\d[^/.]*$/i;

export function folderLister(lake: LakeFiles): Lister {
  let last: Listing | undefined;
  const isHidden = (path: string) => {
    const format = OTHER_FORMATS.find(([sign]) => sign.test(path))?.[1];
    if (!format) return HIDDEN.test(path);
    throw new ProteusError(
      'UNSUPPORTED',
      `${lake.location} holds ${format}, which cannot be read as plain Parquet files. Give the folder of one Delta table, or one with only Parquet files.`,
    );
  };
  return async () => {
    const found: FileVersion[] = [];
    for await (const file of lake.walk(isHidden))
      if (!isHidden(file.path) && DATA_FILE.test(file.path) && file.byteCount > 0) found.push(file);
    found.sort((a, b) => (a.path < b.path ? -1 : 1));
    const isSame = ({ path, revision }: FileVersion, at: number) =>
      found[at].path === path && found[at].revision === revision;
    if (last?.files.length !== found.length || !last.files.every(isSame)) {
      const files = found.map((file) => ({ ...file, partition: hivePartitionOf(file.path) }));
      last = { version: 0, columns: undefined, files };
    }
    return last;
  };
}
