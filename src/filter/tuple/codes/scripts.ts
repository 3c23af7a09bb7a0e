// One column can hold decimal ids under one prefix, hex ids under another and words under a third. A single symbol
// model would suit none of them, so the leaves of a trie are grouped by script, and each group learns its own.
import { type Dictionary, spread } from '../keys/dictionary.js';

const DECIMAL = 0;
const HEX = 1;
const WORDS = 2;
const SCRIPT_OF_BYTE = Uint8Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte);
  return /[a-f]/i.test(character) ? HEX : /[g-zG-Z\x80-\xff]/.test(character) ? WORDS : DECIMAL;
});

/** A leaf with fewer values than this does not show its script. */
const VALUES_SEEN = 24;
/** A script with a smaller share of the values is not worth a model. */
const SHARE_MIN = 0.05;

interface Run {
  readonly from: number;
  readonly to: number;
}

/** For each run of ranks, its group. Groups are numbered from 0 without gaps, and doubtful runs join the largest. */
export function groupByScript(runs: readonly Run[], dictionary: Dictionary): number[] {
  const scripts = runs.map((run) => scriptOf(run, dictionary));
  const valueCounts = [0, 0, 0];
  for (const [index, script] of scripts.entries()) {
    if (script !== undefined) valueCounts[script] += runs[index].to - runs[index].from;
  }
  const groups: (number | undefined)[] = [DECIMAL, HEX, WORDS]
    .filter((script) => valueCounts[script] >= SHARE_MIN * dictionary.count)
    .sort((first, second) => valueCounts[second] - valueCounts[first]);
  return scripts.map((script) => Math.max(0, groups.indexOf(script)));
}

/** Judged by the bytes that tell neighbours apart, so that a fixed word after an id does not count. */
function scriptOf({ from, to }: Run, { bytes, starts, shared }: Dictionary): number | undefined {
  if (to - from <= VALUES_SEEN) return undefined;
  let script = DECIMAL;
  for (const offset of spread(to - from - 1, VALUES_SEEN)) {
    const rank = from + 1 + offset;
    script = Math.max(script, SCRIPT_OF_BYTE[bytes[starts[rank] + shared[rank]]]);
  }
  return script;
}
