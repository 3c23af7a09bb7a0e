/**
 * A lake is another writer's table that we index. The index lives in a folder of its own, called its home, where a JSON
 * file, the attachment, describes it and locates the lake. See docs/formats/lake-index.md.
 */
import { type Attachment, attachmentSchema } from '../../schemas/attachment.js';
import { ProteusError } from '../../src/errors.js';
import type { Storage } from '../../src/storage.js';
import { publishBytes } from '../storage/open-storage.js';

const ATTACHMENT_KEY = '_proteus/lake.json';
const HOME_SUFFIX = '.proteus';

/**
 * The default home is beside the lake. Inside it, our files would make Polars refuse the folder, and a writer that
 * overwrites the folder would delete them. Returns undefined for a whole bucket, which has nothing beside it.
 */
export function defaultHomeOf(lake: string): string | undefined {
  return /^s3:\/\/[^/]+$|[/\\]$/.test(lake) ? undefined : lake + HOME_SUFFIX;
}

export function lakeOf({ lake }: Attachment, home: Storage): string {
  if (lake !== undefined) return lake;
  if (home.location.endsWith(HOME_SUFFIX)) return home.location.slice(0, -HOME_SUFFIX.length);
  throw new ProteusError(
    'TABLE_NOT_FOUND',
    `${home.location} is the index of a lake, and has been renamed. Call it as the lake is called, plus ${HOME_SUFFIX}.`,
  );
}

export async function readAttachment(home: Storage): Promise<Attachment | undefined> {
  const bytes = await home.read(ATTACHMENT_KEY);
  if (!bytes) return undefined;
  try {
    return attachmentSchema.parse(JSON.parse(new TextDecoder().decode(bytes)));
  } catch (error) {
    const message = `${home.location}/${ATTACHMENT_KEY} is damaged, or newer than this program. Upgrade proteus-pages, or delete that file and run "proteus index" again.`;
    throw new ProteusError('TABLE_DAMAGED', message, { cause: error });
  }
}

export async function writeAttachment(home: Storage, attachment: Attachment): Promise<void> {
  await publishBytes(home, ATTACHMENT_KEY, `${JSON.stringify(attachment, null, 2)}\n`);
}
