const STRING_OR_LONG_INTEGER = /"[^"\\]*(?:\\.[^"\\]*)*"|(?<![\d.eE+-])(-?\d{16,40})(?![\d.eE])/g;

/** Like `JSON.parse`, but an integer that might be rounded becomes a bigint. */
export function parseExactJson(json: string): unknown {
  // Parse the original first, so that an error names the true offset and the pattern sees only valid JSON.
  const plain: unknown = JSON.parse(json);
  if (!/\d{16}/.test(json)) return plain;
  const marked = json.replaceAll(STRING_OR_LONG_INTEGER, (match, integer) =>
    integer ? `{"$integer":"${integer}"}` : match,
  );
  return JSON.parse(marked, (_, value) => (value?.$integer ? BigInt(value.$integer) : value));
}
