import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { openStorage } from '../../../connectors/storage/open-storage.js';
import { PYTHON } from '../../support/python.js';
import { loseReply, refuse, useS3 } from '../../support/s3.js';
import { collect } from '../../support/tables.js';

const bytes = (text) => new Uint8Array(Buffer.from(text));
const isPutOf = (name) => (exchange) => exchange.method === 'PUT' && exchange.key.endsWith(name);

test.each(['s3://', 's3://key:hunter2@bucket/a', 's3://bucket/a/../b', 's3://bucket//a'])(
  '%s is refused, and not repeated',
  async (url) => {
    const error = await openStorage(url).catch((thrown) => thrown);
    expect([error.code, error.message.includes('hunter2')]).toEqual(['INVALID_ARGUMENT', false]);
  },
);

describe.skipIf(!PYTHON)('S3 storage', () => {
  const s3 = useS3();

  test('keeps the contract of a storage, apart from a prefix that starts alike', async () => {
    const url = `${s3.newUrl()} é+%41`;
    const [storage, neighbour] = [await s3.storage(`${url}/`), await s3.storage(`${url}-2`)];
    await neighbour.replace('a/other', bytes('x'));
    expect([await storage.read('a/b'), await storage.exists('a/b'), await storage.list('a')]).toEqual([
      undefined,
      false,
      [],
    ]);
    expect([await storage.create('a/b', bytes('one')), await storage.create('a/b', bytes('one'))]).toEqual([
      true,
      false,
    ]);
    expect(await storage.publish('a/c/d', async (path) => writeFileSync(path, 'page'))).toBe(4);
    expect([await storage.read('a/b'), (await storage.list('a')).sort()]).toEqual([bytes('one'), ['b', 'c']]);
    expect(await collect(storage.walk('a'))).toMatchObject([
      { key: 'a/b', byteCount: 3 },
      { key: 'a/c/d', byteCount: 4 },
    ]);
    expect(await storage.localPaths(['a/c/d'])).toEqual([storage.localPathOf('a/c/d')]);
    expect(readFileSync(storage.localPathOf('a/c/d'), 'utf8')).toBe('page');
    await storage.delete('a/b');
    await storage.delete('a/b');
    expect(await storage.exists('a/b')).toBe(false);
  });

  test('follows a listing over its pages', async () => {
    const storage = await s3.storage();
    const names = Array.from({ length: 11 }, (_, at) => `n${10 + at}`);
    await Promise.all(names.map((name) => storage.replace(`f/${name}`, bytes(name))));
    const listings = s3.spoil(
      ({ key }) => key.startsWith('?'),
      100,
      (exchange) => {
        exchange.url += '&max-keys=3';
      },
    );
    expect(await storage.list('f')).toEqual(names);
    expect((await collect(storage.walk('f'))).map(({ key }) => key.slice(2))).toEqual(names);
    expect(listings.count).toBe(8);
  });

  test('lets exactly one of many writers create a key, though they all send the same bytes', async () => {
    const url = s3.newUrl();
    const writers = await Promise.all(Array.from({ length: 6 }, () => s3.storage(url)));
    const outcomes = await Promise.all(writers.map((writer) => writer.create('key', bytes('same'))));
    expect(outcomes.filter(Boolean)).toHaveLength(1);
  });

  test.each([
    ['a lost reply', 1, loseReply],
    ['every reply lost', 6, loseReply],
    ['a 409', 2, refuse(409, 'ConditionalRequestConflict')],
    ['a 503', 2, refuse(503, 'SlowDown')],
  ])('tells who created a key, despite %s', async (_, times, spoil) => {
    const storage = await s3.storage();
    await storage.create('theirs', bytes('same'));
    const spoiled = s3.spoil(isPutOf('/ours'), times, spoil);
    expect([await storage.create('ours', bytes('same')), spoiled.count]).toEqual([true, times]);
    s3.spoil(isPutOf('/theirs'), times, spoil);
    expect(await storage.create('theirs', bytes('same'))).toBe(false);
  });

  test('says so when it cannot tell whether a write landed', async () => {
    const storage = await s3.storage();
    s3.spoil(({ key }) => key.endsWith('/key'), 100, loseReply);
    await expect(storage.create('key', bytes('x'))).rejects.toThrow(/Cannot write s3:.*may still have landed/);
  });

  test.each([
    ['ignores', (exchange) => void delete exchange.headers['if-none-match']],
    ['rejects', refuse(501, 'NotImplemented')],
  ])('refuses a store that %s conditional writes, before it writes a commit', async (_, spoil) => {
    const storage = await s3.storage();
    s3.spoil(({ headers }) => 'if-none-match' in headers, 100, spoil);
    await expect(storage.create('commit', bytes('x'))).rejects.toMatchObject({
      code: 'UNSUPPORTED',
      message: expect.stringContaining('does not honour conditional writes'),
    });
    expect(await storage.exists('commit')).toBe(false);
  });

  test('starts again when a download breaks off', async () => {
    const storage = await s3.storage();
    const content = bytes('0123456789'.repeat(1000));
    await storage.replace('big', content);
    const breakOff = async (_, response, pass) => {
      const { status, headers, body } = await pass();
      response.writeHead(status, headers).write(body.subarray(0, 100), () => response.socket.end());
      return true;
    };
    const isGet = ({ method }) => method === 'GET';
    s3.spoil(isGet, 2, breakOff);
    expect(await storage.read('big')).toEqual(content);
    const spoiled = s3.spoil(isGet, 2, breakOff);
    const [path] = await storage.localPaths(['big']);
    expect([new Uint8Array(readFileSync(path)), spoiled.count]).toEqual([content, 2]);
  });

  test('takes neither a refusal nor a missing bucket for a missing file', async () => {
    await expect((await s3.storage('s3://no-such-bucket/t')).read('a')).rejects.toThrow(
      /NoSuchBucket.*create the bucket/,
    );
    const storage = await s3.storage();
    s3.spoil(() => true, 100, refuse(403, 'AccessDenied'));
    for (const call of ['read', 'exists', 'list'])
      await expect(storage[call]('a')).rejects.toThrow(/403.*s3:ListBucket/);
  });
});
