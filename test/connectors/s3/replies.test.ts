import { readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { openTable } from '../../../app/index.js';
import { S3LakeFiles } from '../../../connectors/s3/s3-lake-files.js';
import { PYTHON } from '../../support/python.js';
import { useS3 } from '../../support/s3.js';
import { collect, events, tally } from '../../support/tables.js';

const CONTENT = new Uint8Array(Buffer.from('0123456789'.repeat(100)));
const PAGE = '<html><body>Please sign in</body></html>';

/** Answers in the store's place. */
const answer = (status, body, headers) => (_, response) => Boolean(response.writeHead(status, headers).end(body));

/** Passes the request on, and answers with an edited body whose Content-Length is right for it. */
const edit =
  (change, status, without = /^$/) =>
  async (_, response, pass) => {
    const reply = await pass();
    const body = change(reply.body.toString());
    const headers = Object.entries(reply.headers).filter(([name]) => !without.test(name));
    response.writeHead(status ?? reply.status, {
      ...Object.fromEntries(headers),
      'content-length': Buffer.byteLength(body),
    });
    return Boolean(response.end(body));
  };

const FOREIGN = {
  'an empty 200': answer(200, ''),
  'an empty 204': answer(204),
  'a web page': answer(200, PAGE),
  'a web page with an ETag': answer(200, PAGE, { etag: '"1"', 'content-type': 'text/html' }),
  'an error with the status 200': answer(200, '<Error><Code>InternalError</Code></Error>\n'),
  "a web server's 404": answer(404, PAGE, { 'content-type': 'text/html' }),
};

const BAD_LISTINGS = {
  ...FOREIGN,
  'XML that is cut after an object': edit((xml) => xml.slice(0, xml.indexOf('</Contents>') + '</Contents>'.length)),
  'a listing of buckets': answer(200, '<ListAllMyBucketsResult><Buckets/></ListAllMyBucketsResult>'),
  'a truncated listing with no token': edit((xml) => xml.replace('<IsTruncated>false', '<IsTruncated>true')),
  'fewer keys than it counts': edit((xml) => xml.replace(/<Contents>.*?<\/Contents>/s, '')),
  "another folder's keys": edit((xml) => xml.replaceAll('<Key>', '<Key>other/')),
  'an object with no size': edit((xml) => xml.replace(/<Size>\d+<\/Size>/, '')),
};

const BAD_OBJECTS = {
  ...FOREIGN,
  'an empty 404': answer(404, ''),
  'a part of the object': edit((text) => text.slice(0, 10), 206, /checksum/),
  "a short body under the object's checksum": edit((text) => text.slice(0, 10)),
  'a body that ends when the connection does': (_, response) =>
    Boolean(response.socket.end('HTTP/1.1 200 OK\r\nETag: "1"\r\nConnection: close\r\n\r\n01234')),
};

describe.skipIf(!PYTHON)('S3 replies that are not what was asked for', () => {
  const s3 = useS3();

  async function filled(url) {
    const storage = await s3.storage(url);
    for (const key of ['f/a', 'f/b']) await storage.create(key, CONTENT);
    return storage;
  }

  /** Spoils the next request, and expects the right result all the same. */
  async function despite(spoil, call, expected) {
    const spoiled = s3.spoil(() => true, 1, spoil);
    expect([await call(), spoiled.count]).toEqual([expected, 1]);
  }

  test.for(Object.keys(BAD_LISTINGS))('a listing is retried after %s', async (name) => {
    const storage = await filled();
    await despite(BAD_LISTINGS[name], () => storage.list('f'), ['a', 'b']);
    await despite(BAD_LISTINGS[name], async () => (await collect(storage.walk('f'))).length, 2);
  });

  test.for(Object.keys(BAD_OBJECTS))('a read is retried after %s', async (name) => {
    const storage = await filled();
    await despite(BAD_OBJECTS[name], () => storage.read('f/a'), CONTENT);
    const download = async () => new Uint8Array(readFileSync((await storage.localPaths(['f/a']))[0]));
    await despite(BAD_OBJECTS[name], download, CONTENT);
  });

  test.for(Object.keys(FOREIGN))('%s passes neither for a stored write nor for an answer to HEAD', async (name) => {
    const storage = await filled();
    await despite(FOREIGN[name], () => storage.create('f/a', CONTENT), false);
    await despite(FOREIGN[name], () => storage.replace('f/c', CONTENT).then(() => storage.read('f/c')), CONTENT);
    await despite(FOREIGN[name], () => storage.exists('f/a'), true);
    await despite(FOREIGN[name], () => storage.exists('f/none'), false);
  });

  test("a lake's file that is shorter than it was listed is fetched again", async () => {
    const url = s3.newUrl();
    await filled(url);
    const lake = await S3LakeFiles.open(url, s3.server.options);
    onTestFinished(() => lake.close());
    const file = await lake.find('f/a');
    const size = async () => readFileSync((await lake.localPaths([file]))[0]).length;
    await despite(
      edit((text) => text.slice(0, 10), 200, /checksum/),
      size,
      CONTENT.length,
    );
  });

  test('when every listing is empty, a table fails to open, and does not look missing or empty', async () => {
    const { table, url } = await s3.newTable();
    await table.append(events(3));
    s3.spoil(({ key }) => key.startsWith('?'), 100, FOREIGN['an empty 200']);
    await expect(openTable(url, s3.server.options)).rejects.toMatchObject({
      code: 'STORAGE_FAILED',
      message: expect.stringMatching(/^Cannot list s3:.*is not a listing.*AWS_ENDPOINT_URL/),
    });
    s3.server.interfere = undefined;
    expect(await tally(table)).toEqual({ count: 3, distinct: 3 });
  });
});
