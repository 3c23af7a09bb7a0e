const STRING_OR_LONG_INTEGER = /"[^"\\]*(?:\\.[^"\\]*)*"|(?<![\d.eE+-])(-?\d{16,40})(?![\d.eE])/g;

/** As `JSON.parse`, but an integer that it might round becomes a bigint. */
export function parseExactJson(json: string): unknown {
  // First as it is, so that a mistake is reported at its own place, and the pattern meets only closed strings.
  const plain: unknown = JSON.parse(json);
  if (!/\d{16}/.test(json)) return plain;
  const marked = json.replaceAll(STRING_OR_LONG_INTEGER, (match, integer) =>
    integer ? `{"$integer":"${integer}"}` : match,
  );
  return JSON.parse(marked, (_, value) => (value?.$integer ? BigInt(value.$integer) : value));
}
