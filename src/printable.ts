/**
 * Escapes the characters with which data could move a terminal's cursor, recolour it, or reorder the text on it:
 * C0 and C1 controls, DEL, bidirectional marks, overrides and isolates, and the line and paragraph separators.
 */
const UNSAFE = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;

const NAMES: Record<string, string | undefined> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

const hex = (character: string, digits: number) => character.charCodeAt(0).toString(16).padStart(digits, '0');

/** Escapes one value. Its line breaks are escaped too, so that it cannot look like several rows. */
export function printable(text: string): string {
  return text.replaceAll(
    UNSAFE,
    (each) => NAMES[each] ?? (each <= '\xff' ? `\\x${hex(each, 2)}` : `\\u${hex(each, 4)}`),
  );
}

/** Escapes finished output, but keeps its line breaks. The escapes are JSON's, so JSON text keeps its meaning. */
export function printableLines(text: string): string {
  return text.replaceAll(UNSAFE, (each) => (each === '\n' ? each : (NAMES[each] ?? `\\u${hex(each, 4)}`)));
}
