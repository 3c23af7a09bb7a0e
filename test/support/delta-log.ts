import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { commitKey } from '../../connectors/delta/actions.js';

export function actionsOf(path, version) {
  const lines = readFileSync(join(path, commitKey(version)), 'utf8')
    .trim()
    .split('\n');
  return lines.map((line) => JSON.parse(line));
}

export function newestVersion(path) {
  const commits = readdirSync(join(path, '_delta_log')).filter((name) => /^\d{20}\.json$/.test(name));
  return Math.max(...commits.map((name) => Number.parseInt(name, 10)));
}

/** Appends a commit as another engine would, for what delta-rs cannot be made to write. */
export function commitAsOther(path, ...actions) {
  const lines = actions.map((action) => `${JSON.stringify(action)}\n`);
  writeFileSync(join(path, commitKey(newestVersion(path) + 1)), lines.join(''));
}

export function newestMetaData(path) {
  for (let version = newestVersion(path); ; version--) {
    const found = actionsOf(path, version).find(({ metaData }) => metaData);
    if (found) return found.metaData;
  }
}

/** Makes a commit look like one of the first release, which wrote no checksum. */
export function dropChecksum(path, version) {
  const file = join(path, commitKey(version));
  writeFileSync(file, readFileSync(file, 'utf8').replace(/"proteus\.crc32":"[\da-f]{8}",/, ''));
}
