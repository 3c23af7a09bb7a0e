// False positives of four published filters, each its authors' C++, on one draw of these workloads with 1,000,000 keys
// and 200,000 empty ranges: Proteus and the SuRF that ships with it (Erins-Ransom/Proteus 7580c5b), Grafite
// (marcocosta97/grafite 6838e9c) and Diva (n3slami/Diva d0f85b2).
import { readFileSync } from 'node:fs';

export const PEER_QUERY_COUNT = 200_000;
/** A peer is left out of a comparison if it missed a key, or exceeded the budget by more than these bits a key. */
const EXCESS_BITS_MAX = 0.7;

/** Counts of false positives, keyed by workload and bits a key, and then by the filter's name. */
export type Peers = Record<string, Record<string, number>>;

export const PUBLISHED_PEERS: Peers = {
  'uniform-uniform-point 10': { proteus: 1637, grafite: 834, surf: 11030, diva: 5570 },
  'uniform-uniform-point 16': { proteus: 108, grafite: 13, surf: 681, diva: 76 },
  'uniform-uniform-small 10': { proteus: 1624, grafite: 13319, surf: 11044, diva: 5606 },
  'uniform-uniform-small 16': { proteus: 100, grafite: 214, surf: 365, diva: 94 },
  'uniform-uniform-large 10': { proteus: 1624, grafite: 199951, surf: 11044, diva: 5606 },
  'uniform-uniform-large 16': { proteus: 100, grafite: 196928, surf: 365, diva: 94 },
  'uniform-correlated-point 10': { proteus: 1719, grafite: 759, surf: 200000, diva: 199804 },
  'uniform-correlated-point 16': { proteus: 88, grafite: 8, surf: 200000, diva: 199802 },
  'uniform-correlated-small 10': { proteus: 4821, grafite: 13397, surf: 200000, diva: 199799 },
  'uniform-correlated-small 16': { proteus: 780, grafite: 202, surf: 199999, diva: 199797 },
  'uniform-correlated-large 10': { proteus: 19933, grafite: 151326, surf: 200000, diva: 199799 },
  'uniform-correlated-large 16': { proteus: 4359, grafite: 6126, surf: 199999, diva: 199797 },
  'normal-uniform-large 10': { proteus: 116, grafite: 199953, surf: 4744, diva: 409 },
  'normal-uniform-large 16': { proteus: 16, grafite: 196909, surf: 144, diva: 7 },
  'normal-split 10': { proteus: 8771, grafite: 106647, surf: 102525, diva: 100254 },
  'normal-split 16': { proteus: 3829, grafite: 98391, surf: 100230, diva: 100049 },
  'bursty-span-large 10': { grafite: 198788, diva: 85 },
  'bursty-span-large 16': { proteus: 0, grafite: 83047, diva: 1 },
  'bursty-split 10': { proteus: 6426, grafite: 107071, diva: 97745 },
  'bursty-split 16': { proteus: 1157, grafite: 41994, diva: 27778 },
};

export function peersIn(peers: Peers, workload: string, bitsPerKey: number): Record<string, number> {
  const cell = peers[`${workload} ${bitsPerKey}`];
  if (cell === undefined) throw new Error(`No peer has a figure for ${workload} at ${bitsPerKey} bits a key.`);
  return cell;
}

/** Reads other figures from a tab-separated file that has the columns named below. */
export function readPeers(path: string): Peers {
  const [header, ...lines] = readFileSync(path, 'utf8')
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split('\t'));
  const peers: Peers = {};
  for (const line of lines) {
    const field = (name: string) => line[header.indexOf(name)];
    const budget = Number(field('budget_bits_per_key'));
    if (Number(field('missed_keys')) > 0 || Number(field('actual_bits_per_key')) > budget + EXCESS_BITS_MAX) continue;
    const cell = `${field('workload')} ${budget}`;
    peers[cell] = { ...peers[cell], [field('filter')]: Number(field('false_positives')) };
  }
  return peers;
}
