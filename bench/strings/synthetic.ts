import { between, equalTo, number, type Random, type Range, startingWith, times, type Workload } from './workload.js';

const ROW_COUNT = 20_000;
const SECOND = 1_000_000;
const PAGE_START = Date.UTC(2026, 2, 1) * 1000;
const PAGE_SECONDS = 3600;

type Draw = (random: Random) => string;

/** Makes a workload for each pattern of query. Keys and queries are drawn independently from one distribution. */
function strings(keys: string, draw: Draw, patterns: Record<string, (value: string, random: Random) => Range>) {
  return Object.entries(patterns).map(
    ([queries, shape]): Workload => ({
      keys,
      queries,
      rows: (random) => times(ROW_COUNT, () => [draw(random)]),
      query: (random) => shape(draw(random), random),
    }),
  );
}

const equality = (value: string) => equalTo(value);

const uuid: Draw = (random) =>
  `${random.hex(8)}-${random.hex(4)}-4${random.hex(3)}-${random.pick('89ab')}${random.hex(3)}-${random.hex(12)}`;

const CATEGORIES = ['books', 'electronics', 'garden-and-outdoors', 'grocery', 'kitchen', 'shoes', 'sports', 'toys'];
const URL_SHAPES: Draw[] = [
  (random) => `catalog/${random.pick(CATEGORIES)}/item/${random.below(1e6)}/${random.pick(['details', 'reviews'])}`,
  (random) => `api/v2/customers/${random.below(5e6)}/orders/${random.below(1000)}`,
  (random) => `static/images/thumbnails/${random.hex(16)}/small.jpg`,
];
const url: Draw = (random) => `https://shop.example.com/${random.pick(URL_SHAPES)(random)}`;
const folderOf = (path: string) => path.slice(0, path.lastIndexOf('/') + 1);

const DEVICE_KINDS = ['cam', 'gateway', 'meter', 'sensor', 'thermostat'];
const deviceName = (id: number) => `${DEVICE_KINDS[id % DEVICE_KINDS.length]}-${id}`;
const timeIn = (random: Random, tick: number) => PAGE_START + tick * random.below((PAGE_SECONDS * SECOND) / tick);

function devices(deviceCount: number, tick: number, querySeconds: number): Workload {
  return {
    keys: `${deviceCount.toLocaleString('en')} devices, ${tick === 1 ? 'µs' : 'whole seconds'}`,
    queries: `device and ${querySeconds} s`,
    rows: (random) => times(ROW_COUNT, () => [deviceName(random.below(deviceCount)), number(timeIn(random, tick))]),
    query(random) {
      const from = timeIn(random, tick);
      return between(from, from + querySeconds * SECOND - 1, [deviceName(random.below(deviceCount))]);
    },
  };
}

const deviceAlone = (random: Random) => equalTo(deviceName(random.below(100_000)));
const REGIONS = ['ap-southeast-2', 'eu-central-1', 'eu-west-1', 'sa-east-1', 'us-east-1', 'us-west-2'];
const regionAndDevice = (random: Random) => [random.pick(REGIONS), deviceName(random.below(500))];
const WIDE = 10n ** 30n;
const BYTES = String.fromCharCode(...times(256, (byte) => byte));

/** The paper's correlated workload on 1,440-bit keys: ranges of up to 2^30 that start within 2^29 of a key. */
const nearLongKeys: Workload = {
  keys: '180 random bytes',
  queries: 'range just after a key',
  rows: (random) => times(ROW_COUNT, () => [random.text(BYTES, 175) + number(random.below(2 ** 32), 5)]),
  query(random, rows) {
    const [key] = random.pick(rows);
    const from = Buffer.from(key, 'latin1').readUInt32BE(176) + random.between(1, 2 ** 29);
    const withTail = (tail: number) => key.slice(0, 175) + number(tail, 5);
    return { equal: [], lo: withTail(from), end: withTail(from + random.between(2, 2 ** 30)) };
  },
};

export const SYNTHETIC_WORKLOADS: readonly Workload[] = [
  ...strings('hex ids', (random) => random.hex(32), {
    'prefix of 4': (value) => startingWith(value.slice(0, 4)),
    'prefix of 5 to 12': (value, random) => startingWith(value.slice(0, random.between(5, 12))),
    equality,
    range: (value) => ({ equal: [], lo: value.slice(0, 8), end: `${value.slice(0, 4)}g` }),
  }),
  ...strings('UUIDs', uuid, { equality }),
  ...strings('URLs', url, {
    equality,
    folder: (value) => startingWith(folderOf(value)),
    'any prefix': (value, random) => startingWith(value.slice(0, random.between(30, value.length))),
  }),
  nearLongKeys,
  devices(10, 1, 1),
  devices(1000, 1, 60),
  devices(1000, SECOND, 60),
  devices(10_000, 1, 60),
  devices(100_000, 1, 60),
  devices(100_000, SECOND, 1800),
  { ...devices(1000, 1, 60), queries: 'device alone', query: deviceAlone },
  { ...devices(100_000, 1, 60), queries: 'device alone', query: deviceAlone },
  {
    keys: 'region, device, µs',
    queries: 'both and 60 s',
    rows: (random) => times(ROW_COUNT, () => [...regionAndDevice(random), number(timeIn(random, 1))]),
    query(random) {
      const from = timeIn(random, 1);
      return between(from, from + 60 * SECOND, regionAndDevice(random));
    },
  },
  {
    keys: '128-bit decimals',
    queries: 'range',
    rows: (random) => times(ROW_COUNT, () => [number(WIDE + BigInt(random.below(1e9)), 16)]),
    query(random) {
      const from = WIDE + BigInt(random.below(1e9));
      return between(from, from + 1000n, [], 16);
    },
  },
];
