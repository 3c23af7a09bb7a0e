/** The two forms of CSV: an exact one for programs, and one that is safe to open in a spreadsheet. */

export interface CsvDialect {
  /** Written before the header. */
  readonly opening: string;
  /** Turns a header, or a value other than NULL, into a field. NULL is an empty field in both forms. */
  field(text: string, isNumeric: boolean): string;
}

const NEEDS_QUOTES = /^$|^ | $|[",\r\n]/;
/** Spreadsheets may skip white space before a formula, and in East Asian locales accept the full-width signs. */
const FORMULA_START = /^[\t\r\n]|^\s*[=+\-@＝＋－＠]/;
/** Depending on the locale and the import's settings, a spreadsheet splits fields at these too. */
const OTHER_DELIMITERS = /[;\t]/;

const quoted = (text: string) => `"${text.replaceAll('"', '""')}"`;

export const EXACT_CSV: CsvDialect = {
  opening: '',
  field: (text) => (NEEDS_QUOTES.test(text) ? quoted(text) : text),
};

export const SPREADSHEET_CSV: CsvDialect = {
  // Without a byte-order mark, Excel reads the file in the system's code page.
  opening: '\ufeff',
  field(text, isNumeric) {
    // "-Infinity" is in a numeric column, but a spreadsheet would take it for a formula.
    if (isNumeric && /^-?\d/.test(text)) return text;
    if (FORMULA_START.test(text)) return quoted(`'${text}`);
    return NEEDS_QUOTES.test(text) || OTHER_DELIMITERS.test(text) ? quoted(text) : text;
  },
};
