/** The actions of the Delta log that we read and write. Members that we do not know are kept. */
import * as z from 'zod';

const textMap = z.record(z.string(), z.string().nullable());

const features = z.array(z.string()).nullish();

const protocol = z.looseObject({
  minReaderVersion: z.number(),
  minWriterVersion: z.number(),
  readerFeatures: features,
  writerFeatures: features,
});

const metaData = z.looseObject({
  id: z.string(),
  schemaString: z.string(),
  partitionColumns: z.array(z.string()),
  configuration: textMap,
});

const add = z.looseObject({
  path: z.string(),
  size: z.number(),
  stats: z.string().nullish(),
  tags: textMap.nullish(),
});

const remove = z.looseObject({ path: z.string(), deletionTimestamp: z.number().nullish() });

const txn = z.looseObject({ appId: z.string(), version: z.number(), lastUpdated: z.number().nullish() });

const actionSchema = z.object({
  protocol: protocol.nullish(),
  metaData: metaData.nullish(),
  add: add.nullish(),
  remove: remove.nullish(),
  txn: txn.nullish(),
  commitInfo: z.unknown().optional(),
});

export type Action = z.output<typeof actionSchema>;
export type Protocol = z.output<typeof protocol>;
export type MetaData = z.output<typeof metaData>;
export type Add = z.output<typeof add>;
export type Remove = z.output<typeof remove>;
export type Txn = z.output<typeof txn>;

export const PROTOCOL: Protocol = { minReaderVersion: 1, minWriterVersion: 2 };
export const LOG_FOLDER = '_delta_log';
export const LAST_CHECKPOINT_KEY = `${LOG_FOLDER}/_last_checkpoint`;

export function commitKey(version: number): string {
  return `${LOG_FOLDER}/${String(version).padStart(20, '0')}.json`;
}

export function checkpointKey(version: number): string {
  return `${LOG_FOLDER}/${String(version).padStart(20, '0')}.checkpoint.parquet`;
}

export function encodeActions(actions: readonly Action[]): Buffer {
  return Buffer.from(actions.map((action) => `${JSON.stringify(action)}\n`).join(''));
}

export function decodeAction(line: string): Action {
  const result = actionSchema.safeParse(JSON.parse(line));
  if (!result.success) throw new Error(z.prettifyError(result.error).replaceAll('\n', ' '));
  return result.data;
}
