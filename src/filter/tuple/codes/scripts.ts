// One column can hold decimal ids under one prefix, hex ids under another and words under a third. No one table of byte
// frequencies (a *model*) suits all three *scripts*, so a trie's leaves are grouped by script, with a model for each.
import { type Dictionary, spread } from '../keys/dictionary.js';

const DECIMAL = 0;
const HEX = 1;
const WORDS = 2;
const SCRIPT_OF_BYTE = Uint8Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte);
  return /[a-f]/i.test(character) ? HEX : /[g-zG-Z\x80-\xff]/.test(character) ? WORDS : DECIMAL;
});

/** A leaf's script is judged on this many of its values. It is unknown for a leaf that has no more than that. */
const VALUES_SEEN = 24;
/** A script with less than this share of the values does not get a model of its own. */
const SHARE_MIN = 0.05;

interface Run {
  readonly from: number;
  readonly to: number;
}

/** Numbers the group of each run of sorted values, from 0. Runs of a rare or unknown script join the largest group. */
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

/** A run's script, judged on the bytes at which neighbours first differ, so a fixed word after an id is ignored. */
function scriptOf({ from, to }: Run, { bytes, starts, shared }: Dictionary): number | undefined {
  if (to - from <= VALUES_SEEN) return undefined;
  let script = DECIMAL;
  for (const offset of spread(to - from - 1, VALUES_SEEN)) {
    const rank = from + 1 + offset;
    script = Math.max(script, SCRIPT_OF_BYTE[bytes[starts[rank] + shared[rank]]]);
  }
  return script;
}
