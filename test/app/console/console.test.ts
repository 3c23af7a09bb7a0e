import { Readable } from 'node:stream';
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { addToHistory } from '../../../connectors/storage/tuning-files.js';
import { lacksBrowser, launchBrowser } from '../../support/browser.js';
import { ENDLESS, serve, serveEvents, storeAt } from '../../support/server.js';
import { EVENT_COLUMNS, events, ndjson, newTable, START_MS } from '../../support/tables.js';

const MARKUP = '<img src=x onerror="document.title=1">';

describe.skipIf(lacksBrowser())('the console, in Chromium', () => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser.close());

  /** The test fails if the page throws, breaks its policy or asks for anything from elsewhere. */
  async function visit(url) {
    const page = await browser.newPage({ viewport: { width: 1280, height: 900 } });
    page.setDefaultTimeout(60_000);
    const faults = [];
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('console', (message) => /Content Security|Trusted/.test(message.text()) && faults.push(message.text()));
    page.on('request', (request) => request.url().startsWith(url) || faults.push(request.url()));
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await page.goto(url);
    return page;
  }

  const sees = (page, selector, hasText) => page.locator(selector, { hasText }).first().waitFor();

  async function run(page, sql) {
    await page.fill('#sql', sql);
    await page.press('#sql', 'Control+Enter');
  }

  /** How many of the map's pixels have each fate's colour. */
  const painted = (page) =>
    page.$eval('#map', (canvas) => {
      const pixels = new Uint32Array(
        canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data.buffer,
      );
      return ['minmax', 'filter', 'scanned'].map((fate) => {
        const [, ...parts] = /#(..)(..)(..)/.exec(getComputedStyle(canvas).getPropertyValue(`--${fate}`));
        const colour = Number.parseInt(`ff${parts.reverse().join('')}`, 16);
        return pixels.filter((pixel) => pixel === colour).length;
      });
    });

  test('a statement gives its rows, and a map of what became of each page', async () => {
    const page = await visit((await serveEvents()).url);
    await sees(page, '#summary', '1,000 rows · 10 pages');
    await run(
      page,
      `SELECT n, 9007199254740993 AS "1", NULL AS nil FROM events WHERE n >= 400 AND id = ${events(1, 550)[0].id}`,
    );
    await sees(page, '#legend', '1 scanned');
    expect(await page.locator('#result td').allTextContents()).toEqual(['550', '9007199254740993', 'NULL']);
    const counts = (await page.locator('#legend b').allTextContents()).map(Number);
    expect([counts[0] >= 4, counts[1] >= 1, counts[0] + counts[1]]).toEqual([true, true, 9]);
    const areas = await painted(page);
    expect(areas.map((area) => Math.round(area / areas[2]))).toEqual(counts);
    await page.hover('#map', { position: { x: 5, y: 5 } });
    await sees(page, '#pointed', '2026-03-01 00:00:00 to 2026-03-01 00:01:39 UTC · 100 rows · skipped by min/max');
  });

  test('a long result is cut and says so, a slow one can be stopped, and a failure shows no rows', async () => {
    const { url, untilMetric } = await serveEvents();
    const page = await visit(url);
    await run(page, 'FROM range(1000000000000)');
    await sees(page, '#status', 'The first 1,000 rows');
    await untilMetric('proteus_queries_running', 0);
    await run(page, 'FROM range(1000)');
    await sees(page, '#status', /^1,000 rows in/);
    await run(page, ENDLESS);
    await untilMetric('proteus_queries_running', 1);
    await page.click('#stop');
    await untilMetric('proteus_queries_running', 0);
    await run(page, 'SELECT nothing FROM events');
    await sees(page, '#failure', '"nothing" not found');
    expect(await page.locator('#result td').count()).toBe(0);
  });

  test('indexes, positions and dead letters are shown, and all text stays text', async () => {
    const { url, table, store } = await serveEvents();
    const records = [{ ts: 1e9, [MARKUP]: MARKUP }, { ts: MARKUP }];
    await table.ingest(Readable.from([ndjson(records)]), { source: MARKUP });
    const { schema } = store.log.snapshot;
    for (const [atMs, observedFpr, rebuilt] of [
      [1000, 0.5, 10],
      [2000, 0, 0],
    ]) {
      const look = { atMs, observedFpr, redesignedFpr: 0.001, rebuilt };
      await addToHistory(store.storage, schema.indexes[0], look);
    }
    const page = await visit(url);
    await run(page, 'FROM events ORDER BY ts LIMIT 1');
    for (const selector of ['#result th', '#result td', '#columns', '#positions td', '#letters p'])
      await sees(page, selector, MARKUP);
    expect(await page.locator('main img').count()).toBe(0);
    expect(await page.locator('line.rebuild').allTextContents()).toEqual([
      expect.stringMatching(/^10 filters rebuilt/),
    ]);
    expect(await page.getAttribute('polyline.observed', 'points')).toMatch(/^[\d.]+,[\d.]+ [\d.]+,[\d.]+$/);
    await sees(page, '.designs li', /\d+ pages?/);
  });

  test('it asks for the token', async () => {
    const page = await visit((await serveEvents({ token: 'a-token-for-the-tests' })).url);
    for (const [token, selector, text] of [
      ['wrong', '#trouble', 'The token is wrong'],
      ['a-token-for-the-tests', '#summary', '1,000 rows'],
    ]) {
      await page.fill('#token', token);
      await page.press('#token', 'Enter');
      await sees(page, selector, text);
    }
  });

  test('at 10,000 pages each is drawn, on one screen, and the one that is scanned can be pointed at', async () => {
    const { table, path } = await newTable(EVENT_COLUMNS);
    await table.append(events(1));
    const { log, storage } = await storeAt(path);
    const [{ schema }] = log.snapshot.pages;
    // Writing so many would take minutes. These are in the log alone, and the statement skips them.
    const added = Array.from({ length: 9999 }, (_, at) => {
      const micros = BigInt(START_MS + 60_000 * (at + 1)) * 1000n;
      const bounds = [micros, BigInt(at + 1), 0n].map((key) => ({ nullCount: 0, min: key, max: key }));
      return { key: `absent/${at}.parquet`, byteCount: 1, rowCount: 1, schema, bounds };
    });
    storage.exists = async () => true;
    await log.commit(() => ({ operation: 'WRITE', added }));

    const page = await visit((await serve(path)).url);
    await run(page, 'FROM events WHERE n = 0');
    await sees(page, '#legend', '9,999 skipped by min/max');
    const [skipped, , scanned] = await painted(page);
    expect([skipped > 4 * 9999, scanned >= 4]).toEqual([true, true]);
    expect((await page.locator('#map').boundingBox()).height).toBeLessThan(400);
    expect(await page.locator('*').count()).toBeLessThan(200);
    await page.hover('#map', { position: { x: 2, y: 2 } });
    await sees(page, '#pointed', 'scanned');
  });
});
