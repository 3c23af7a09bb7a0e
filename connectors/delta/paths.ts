/** The log names a file by a URI, which may be relative or absolute. We name it by its storage key. */
import { realpathSync } from 'node:fs';
import { posix } from 'node:path';
import { pathToFileURL } from 'node:url';

const ABSOLUTE = /^([a-z][a-z\d+.-]*:)?\//i;
/** Our own paths need no decoding and no normalising, and nearly all paths are ours. */
const PLAIN = /^[\w-]+\/[\w-]+\.parquet$/;

/**
 * The storage key of the file that an action names. Every spelling of one file gives the same key. A file outside the
 * table's folder has no key, so its absolute or `../` path is returned.
 */
export function keyOfPath(path: string, location: string): string {
  if (PLAIN.test(path)) return path;
  const decoded = decodeURIComponent(path);
  if (!ABSOLUTE.test(path)) return posix.normalize(decoded);
  const absolute = canonical(decoded);
  const root = rootsOf(location).find((each) => absolute.startsWith(each));
  return root === undefined ? absolute : absolute.slice(root.length);
}

export function pathOfKey(key: string): string {
  return key.split('/').map(encodeURIComponent).join('/');
}

export function isOutsideTable(key: string): boolean {
  return /^([a-z][a-z\d+.-]*:)?[/\\]|(^|[/\\])\.\.[/\\]/i.test(key);
}

/** Hadoop writes `file:/data` and `s3a://bucket` where other engines write `file:///data` and `s3://bucket`. */
function canonical(uri: string): string {
  const [, scheme = '', path] =
    /^([a-z][a-z\d+.-]*:\/)?(.*)$/is.exec(uri.replace(/^file:(\/\/(localhost)?)?/i, '')) ?? [];
  return scheme.replace(/^s3[an]:/i, 's3:') + posix.normalize(path);
}

/** The prefixes that an absolute path inside the table can have. A local folder may be reached through a link. */
function rootsOf(location: string): string[] {
  if (/^s3:/i.test(location)) return [canonical(`${location}/`)];
  const folders = [location, realpathSync(location)];
  return folders.map((folder) => canonical(`${decodeURIComponent(pathToFileURL(folder).href)}/`));
}
