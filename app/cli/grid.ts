import stringWidth from 'string-width';
import { printable } from './terminal.js';

export interface GridColumn {
  readonly title: string;
  readonly isNumeric?: boolean;
}

/** Caps a column's width, so that one very long value does not push the other columns off the screen. */
const PADDED_WIDTH_MAX = 80;

function widthOf(text: string): number {
  return /^[ -~]*$/.test(text) ? text.length : stringWidth(text);
}

/** Lays out rows in columns whose widths fit the first rows. A wider value overflows, and is never cut off. */
export class Grid {
  private readonly columns: readonly GridColumn[];
  private readonly widths: readonly number[];

  constructor(columns: readonly GridColumn[], firstRows: readonly (readonly string[])[]) {
    this.columns = columns;
    this.widths = columns.map(({ title }, at) =>
      Math.min(
        PADDED_WIDTH_MAX,
        firstRows.reduce((widest, row) => Math.max(widest, widthOf(printable(row[at]))), widthOf(printable(title))),
      ),
    );
  }

  header(): string {
    return this.lines([this.columns.map(({ title }) => title), this.widths.map((width) => '─'.repeat(width))]);
  }

  lines(rows: readonly (readonly string[])[]): string {
    const cell = (text: string, at: number) => {
      const padding = ' '.repeat(Math.max(0, this.widths[at] - widthOf(text)));
      if (this.columns[at].isNumeric) return padding + text;
      return at === this.columns.length - 1 ? text : text + padding;
    };
    return rows.map((row) => `${row.map(printable).map(cell).join('  ')}\n`).join('');
  }
}

export function gridText(columns: readonly GridColumn[], rows: readonly (readonly string[])[]): string {
  const grid = new Grid(columns, rows);
  return grid.header() + grid.lines(rows);
}
