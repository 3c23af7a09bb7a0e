// The rows behind version-1.json. Between them, its filters use every kind of level, code and cut. Those bytes stand
// for filters already on disk, so if a change can no longer read them, it needs a new format version.
import type { TupleRange } from '../../../../src/filter/tuple/index.js';
import { equalTo, number, type Row, startingWith, text } from './cases.js';

const times = <T>(count: number, make: (index: number) => T) => Array.from({ length: count }, (_, at) => make(at));
const scattered = (index: number) => (index * 7919) % 100_003;
const path = (index: number) =>
  index % 2 === 0 ? `/var/log/jobs/${scattered(index)}/out.txt` : `/srv/blobs/${scattered(index).toString(16)}/é`;
const reading = (index: number) => [text(`meter-${index % 7}`), number(1000n * BigInt(scattered(index)) ** 2n, 16)];

export const STORED_PAGES: Record<string, { rows: Row[]; absent: TupleRange[] }> = {
  'a few tuples': {
    rows: times(5, reading),
    absent: times(20, (index) => equalTo(reading(5 + index)[1], [reading(5 + index)[0]])),
  },
  readings: {
    rows: times(200, reading),
    absent: times(20, (index) => equalTo(reading(200 + index)[1], [reading(200 + index)[0]])),
  },
  paths: {
    rows: times(200, (index) => [text(path(index))]),
    absent: times(20, (index) => startingWith(text(path(200 + index)))),
  },
};
