import { counted, grouped } from './amounts.js';
import { mapPages, query, type Result } from './client.js';
import { byId, fill, show, showError } from './dom.js';
import { grid } from './grid.js';
import { PageMap } from './page-map.js';

/** Stands in when there is no statement to show. It reads no page, so all pages are drawn in one colour. */
const IDLE_STATEMENT = 'SELECT 1';

/** The SQL box, its result, and the map of the pages that it read. */
export class QueryBox {
  private readonly sql = byId('sql', HTMLTextAreaElement);
  private readonly map = new PageMap();
  /** Aborts the latest request when another starts, so that an old answer cannot replace a newer one. */
  private current = new AbortController();
  private hasRun = false;

  constructor() {
    const form = byId('statement', HTMLFormElement);
    form.addEventListener('submit', (event) => {
      event.preventDefault();
      this.run();
    });
    this.sql.addEventListener('keydown', ({ key, ctrlKey, metaKey }) => {
      if (key === 'Enter' && (ctrlKey || metaKey)) form.requestSubmit();
    });
    byId('stop', HTMLButtonElement).addEventListener('click', () => {
      this.current.abort();
      showStatus('Stopped.', false);
    });
  }

  /** Updates the example statement and the map for a changed table, unless the user has run a statement. */
  async follow(tableName: string): Promise<void> {
    if (this.hasRun) return;
    const name = /^[a-z_]\w*$/i.test(tableName) ? tableName : `"${tableName.replaceAll('"', '""')}"`;
    this.sql.defaultValue = `SELECT *\nFROM ${name}\nLIMIT 100`;
    await this.showMap(IDLE_STATEMENT, this.current.signal);
  }

  private async run(): Promise<void> {
    this.current.abort();
    this.current = new AbortController();
    this.hasRun = true;
    const [{ signal }, sql] = [this.current, this.sql.value];
    showStatus('Running…', true);
    showError('failure');
    try {
      const result = await query(sql, signal);
      signal.throwIfAborted();
      fill('result', grid(result.columns, result.rows));
      showStatus(statusOf(result), false);
      await this.showMap(sql, signal);
    } catch (error) {
      if (signal.aborted) return;
      fill('result');
      showStatus('Failed.', false);
      showError('failure', error);
      await this.showMap(IDLE_STATEMENT, signal);
    }
  }

  /** Shows a statement's map. If that fails, the map is emptied, since the previous one would mislead. */
  private async showMap(sql: string, signal: AbortSignal): Promise<void> {
    const map = await mapPages(sql, signal).catch(() => undefined);
    if (signal.aborted) return;
    this.map.show(map?.pages ?? [], sql !== IDLE_STATEMENT);
    if (!map) fill('legend', 'The server gave no map.');
  }
}

function showStatus(text: string, isRunning: boolean): void {
  fill('status', text);
  show('stop', isRunning);
}

function statusOf({ rows, stats }: Result): string {
  if (!stats) return `The first ${counted(rows.length, 'row')}. The rest was not fetched.`;
  const scanned = `scanned ${grouped(stats.pagesScanned)} of ${counted(stats.pagesTotal, 'page')}`;
  return `${counted(rows.length, 'row')} in ${(stats.planMs + stats.scanMs).toFixed(1)} ms · ${scanned}`;
}
