/** All SQL quoting. Users' text enters a statement only through these. */

export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function quoteText(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** A file to read. DuckDB takes `*`, `?` and `[` in a path for a pattern, and would read other files. */
export function quoteFile(path: string): string {
  return quoteText(path.replaceAll(/[*?[]/g, '[$&]'));
}

/** DuckDB ignores the case of ASCII letters in names, and only theirs. */
export function foldName(name: string): string {
  return name.replaceAll(/[A-Z]/g, (letter) => letter.toLowerCase());
}
