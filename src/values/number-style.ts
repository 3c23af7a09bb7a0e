/** Numbers as people write them: 1,234.5 or 1.234,5 or 1 234,5. */
import { Cell } from './cell.js';

const SIGN = '[+-]?';
const groupedBy = (separator: string) => `[1-9]\\d{0,2}(?:${separator}\\d{3})+`;
const SPACED = new RegExp(`^${SIGN}${groupedBy("[ '’]")}(?:[.,]\\d+)?$`);
const WITH_POINT = new RegExp(`^${SIGN}${groupedBy(',')}(?:\\.\\d*)?$`);
const WITH_COMMA = new RegExp(`^${SIGN}(?:${groupedBy('\\.')}|\\d+)(?:,\\d+(?:e[+-]?\\d+)?)?$`, 'i');

/** In 1,234 or 1.234 the mark may separate decimals or thousands, so such a number does not show a column's style. */
const EITHER_WAY = new RegExp(`^${SIGN}[1-9]\\d{0,2}[.,]\\d{3}$`);
const SHOWS_POINT = new RegExp(`^${SIGN}(?:${groupedBy(',')}|\\d+)\\.\\d+$`);
const SHOWS_COMMA = new RegExp(`^${SIGN}(?:${groupedBy('\\.')}|\\d+),\\d+$`);

/** Replaces typographic spaces, minus signs and wide digits by ASCII, and drops spaces or `'` between thousands. */
function simplified(text: string): string {
  const plain = /[^ -~]/.test(text)
    ? text.replaceAll(/[\u00a0\u202f\uff0b-\uff19]/g, (wide) => wide.normalize('NFKC')).replace('−', '-')
    : text;
  return SPACED.test(plain) ? plain.replaceAll(/[ '’]/g, '') : plain;
}

/** Rewrites a CSV number as a plain one, such as 1234.5. An ambiguous one keeps or gets a comma, so it fails. */
export function plainNumber(text: string, kind: Cell): string {
  if (kind < Cell.Untyped) return text;
  const plain = simplified(text);
  if (kind === Cell.UntypedBesideComma && EITHER_WAY.test(plain) && plain.includes('.')) return plain.replace('.', ',');
  if (kind >= Cell.UntypedWithComma && WITH_COMMA.test(plain)) return plain.replaceAll('.', '').replace(',', '.');
  const isGrouped =
    WITH_POINT.test(plain) && (kind === Cell.UntypedWithPoint || (kind === Cell.Untyped && !EITHER_WAY.test(plain)));
  return isGrouped ? plain.replaceAll(',', '') : plain;
}

/** Whether the text is a number such as 1,234 that cannot be read, as its column's decimal mark is unknown. */
export function isEitherWay(text: string, kind: Cell): boolean {
  const plain = plainNumber(text, kind);
  return kind >= Cell.Untyped && plain.includes(',') && EITHER_WAY.test(plain);
}

/** The kind of cell for a CSV column, by the decimal mark that its fields agree on. `Untyped` if they show none. */
export function styleOf(fields: readonly string[], mayUseComma: boolean): Cell {
  const telling = fields.map((field) => simplified(field.trim())).filter((field) => !EITHER_WAY.test(field));
  const [showsPoint, showsComma] = [SHOWS_POINT, SHOWS_COMMA].map((pattern) =>
    telling.some((field) => pattern.test(field)),
  );
  if (showsPoint && !showsComma) return Cell.UntypedWithPoint;
  return showsComma && !showsPoint && mayUseComma ? Cell.UntypedWithComma : Cell.Untyped;
}
