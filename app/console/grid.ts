import { html } from './dom.js';

const CELL_LENGTH_MAX = 1000;
const TOOLTIP_LENGTH_MIN = 50;

export interface GridColumn {
  readonly name: string;
  readonly type: string;
}

export function grid(columns: readonly GridColumn[], rows: readonly Readonly<Record<string, unknown>>[]): Element {
  const classes = columns.map(({ type }) =>
    /^(\w*INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(.*\))$/.test(type) ? 'number' : '',
  );
  const titles = columns.map(({ name, type }, at) => html('th', { class: classes[at], title: type }, name));
  const lines = rows.map((row) => html('tr', {}, ...columns.map(({ name }, at) => cell(row[name], classes[at]))));
  return html('table', {}, html('thead', {}, html('tr', {}, ...titles)), html('tbody', {}, ...lines));
}

function cell(value: unknown, className: string): Element {
  if (value === null) return html('td', { class: `${className} null` }, 'NULL');
  const whole = typeof value === 'string' ? value : JSON.stringify(value);
  const text = whole.length > CELL_LENGTH_MAX ? `${whole.slice(0, CELL_LENGTH_MAX)}…` : whole;
  return html('td', { class: className, ...(text.length >= TOOLTIP_LENGTH_MIN ? { title: text } : {}) }, text);
}
