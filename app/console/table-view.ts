/** Draws the parts of the console that do not depend on a statement. */

import type { IndexState, TableResponse } from '../server/api.js';
import { counted, grouped, percentText, sizeText } from './amounts.js';
import { fill, html } from './dom.js';
import { grid } from './grid.js';
import { rateChart } from './rate-chart.js';
import { timeText } from './time-text.js';

const DESIGNS_SHOWN = 3;
const POSITION_COLUMNS = [
  { name: 'source', type: 'VARCHAR' },
  { name: 'position', type: 'BIGINT' },
];

const note = (text: string) => html('p', { class: 'muted' }, text);

export function showTable(table: TableResponse): void {
  const { name, rows, pages, bytes, version, columns, indexes, positions, deadLetters } = table;
  document.title = `${name} · proteus-pages`;
  fill('name', name);
  fill(
    'summary',
    [counted(rows, 'row'), counted(pages, 'page'), sizeText(bytes), `commit ${grouped(version)}`].join(' · '),
  );
  const columnsText = columns.map((column) => `${column.name} ${column.type}`);
  fill('columns', html('span', { title: columnsText.join('\n') }, columnsText.join(' · ')));
  fill('indexes', ...(indexes.length > 0 ? indexes.map(indexCard) : [note('No index: only min/max skips pages.')]));
  fill(
    'positions',
    positions.length > 0 ? grid(POSITION_COLUMNS, positions) : note('No topic or named stream has been read.'),
  );
  fill('letter-count', deadLetters.count > 0 ? grouped(deadLetters.count) : '');
  fill(
    'letters',
    ...(deadLetters.count > 0 ? deadLetters.newest.map(letter) : [note('Every record has fitted the table.')]),
  );
}

function indexCard({ columns, bytes, keys, expectedFpr, designs, history }: IndexState): Element {
  const figures = Object.entries({
    memory: sizeText(bytes),
    predicted: percentText(expectedFpr),
    observed: percentText(history.at(-1)?.observedFpr),
  }).map(([title, value]) => html('div', {}, html('dt', {}, title), html('dd', {}, value)));
  return html(
    'article',
    { class: 'card' },
    html(
      'h2',
      {},
      html('span', { class: 'muted' }, 'Index '),
      html('span', { class: 'index-name' }, columns.join(', ')),
      html('span', { class: 'muted aside' }, keys > 0 ? `${((8 * bytes) / keys).toFixed(1)} bits a key` : ''),
    ),
    html('dl', { class: 'figures' }, ...figures),
    ...rateChart(history),
    designList(designs),
  );
}

function designList(designs: IndexState['designs']): Element {
  const item = (label: string, title: string, pages: number) =>
    html('li', { title }, html('code', {}, label), html('span', {}, counted(pages, 'page')));
  const items = designs.slice(0, DESIGNS_SHOWN).map(({ design, pages }) => item(design, design, pages));
  const rest = designs.slice(DESIGNS_SHOWN);
  if (rest.length > 0) {
    const lines = rest.map(({ design, pages }) => `${pages} × ${design}`).join('\n');
    items.push(
      item(
        counted(rest.length, 'other design'),
        lines,
        rest.reduce((sum, { pages }) => sum + pages, 0),
      ),
    );
  }
  return html('ul', { class: 'designs' }, ...items);
}

function letter({ at, source, position, reason, excerpt }: TableResponse['deadLetters']['newest'][number]): Element {
  return html(
    'div',
    { class: 'letter' },
    html('p', {}, reason),
    html('code', {}, excerpt),
    note(`${source}, ${position} · ${timeText(Date.parse(at))} UTC`),
  );
}
