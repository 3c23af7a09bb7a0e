type Cell = string | number;

export function printHeading(text: string): void {
  console.log(`\n## ${text}`);
}

export function printLine(text: string): void {
  console.log(`\n${text}`);
}

/** Prints a Markdown table. Numbers are rounded to integers, and a column of figures is aligned to the right. */
export function printTable(header: readonly string[], rows: readonly (readonly Cell[])[]): void {
  const texts = rows.map((row) => row.map((cell) => (typeof cell === 'number' ? whole(cell) : cell)));
  const rule = header.map((_, column) => (texts.every((row) => /^[\d,.%–]+$/.test(row[column])) ? '--:' : '---'));
  console.log(`\n${[header, rule, ...texts].map((row) => `| ${row.join(' | ')} |`).join('\n')}`);
}

export function whole(value: number): string {
  return Math.round(value).toLocaleString('en-US');
}

export function percent(share: number, digits: number): string {
  return `${(100 * share).toFixed(digits)}%`;
}
