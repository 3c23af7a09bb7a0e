import { Byte, isSpace, skipSpace } from '../values/cell.js';

/** Where the records lie in a buffer. Lines count from the buffer's start, from 0. */
export class Frames {
  readonly starts: number[] = [];
  readonly ends: number[] = [];
  readonly lines: number[] = [];
  /** How many bytes and lines were consumed. The rest is an unfinished record, to be framed again with more input. */
  usedBytes = 0;
  usedLines = 0;

  add(start: number, end: number, line: number): void {
    this.starts.push(start);
    this.ends.push(end);
    this.lines.push(line);
  }
}

/**
 * Finds the whole records in a buffer that starts at a record boundary. With `isLast`, what remains is a record too.
 * `isStalled` says that the wait for the first record's end has been long, so a framer that can guess the end should.
 */
export type Framer = (bytes: Buffer, isLast: boolean, isStalled?: boolean) => Frames;

function withoutReturn(bytes: Buffer, start: number, end: number): number {
  return end > start && bytes[end - 1] === Byte.Return ? end - 1 : end;
}

/** Frames each line that is not blank as one record, so a malformed line cannot affect the lines around it. */
export const frameLines: Framer = (bytes, isLast) => {
  const frames = new Frames();
  while (frames.usedBytes < bytes.length) {
    const start = frames.usedBytes;
    const newline = bytes.indexOf(Byte.Newline, start);
    if (newline < 0 && !isLast) break;
    const end = newline < 0 ? bytes.length : newline;
    if (skipSpace(bytes, start, end) < end) frames.add(start, withoutReturn(bytes, start, end), frames.usedLines);
    frames.usedBytes = Math.min(end + 1, bytes.length);
    frames.usedLines++;
  }
  return frames;
};

/** Frames JSON values that may span lines: the items of arrays, or pretty-printed objects one after another. */
export class JsonValueFramer {
  /** If this is still true at the end of an input, the input was cut short. */
  isInsideArray = false;

  readonly frame: Framer = (bytes, isLast) => {
    const frames = new Frames();
    while (frames.usedBytes < bytes.length) {
      const start = frames.usedBytes;
      const byte = bytes[start];
      if (byte === (this.isInsideArray ? Byte.CloseBracket : Byte.OpenBracket))
        this.isInsideArray = !this.isInsideArray;
      else if (byte === Byte.Newline) frames.usedLines++;
      else if (byte !== Byte.Comma && !isSpace(byte)) {
        const end = jsonValueEnd(bytes, start);
        // An array's unfinished last item is left out, so that it is read as a new record once the file is complete.
        if (end < 0 && (!isLast || this.isInsideArray)) break;
        frames.usedBytes = end < 0 ? bytes.length : end;
        frames.add(start, frames.usedBytes, frames.usedLines);
        for (let at = start; at < frames.usedBytes; at++) if (bytes[at] === Byte.Newline) frames.usedLines++;
        continue;
      }
      frames.usedBytes++;
    }
    return frames;
  };
}

/** Finds the end of a value by counting brackets, or returns -1 if it is unfinished. Its syntax is checked later. */
function jsonValueEnd(bytes: Buffer, start: number): number {
  let depth = 0;
  let isInString = false;
  for (let at = start; at < bytes.length; at++) {
    const byte = bytes[at];
    if (isInString) {
      if (byte === Byte.Backslash) at++;
      else isInString = byte !== Byte.Quote && byte !== Byte.Newline;
    } else if (byte === Byte.Quote) isInString = true;
    else if (byte === Byte.OpenBrace || byte === Byte.OpenBracket) depth++;
    else if (byte === Byte.CloseBrace || byte === Byte.CloseBracket) {
      if (depth === 0) return Math.max(at, start + 1);
      if (--depth === 0) return at + 1;
    } else if (depth === 0 && (byte === Byte.Comma || byte === Byte.Newline)) return at;
  }
  return -1;
}
