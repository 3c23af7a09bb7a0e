import { Byte, isSpace, skipSpace } from '../values/cell.js';

/** Where the records lie in a buffer. Lines count from the buffer's start, from 0. */
export class Frames {
  readonly starts: number[] = [];
  readonly ends: number[] = [];
  readonly lines: number[] = [];
  /** The bytes and lines that were dealt with. The rest is the start of a record, to be framed again with more. */
  usedBytes = 0;
  usedLines = 0;

  add(start: number, end: number, line: number): void {
    this.starts.push(start);
    this.ends.push(end);
    this.lines.push(line);
  }
}

/**
 * Finds the whole records in a buffer that starts between two. With `isLast`, what remains is a record too. `isStalled`
 * says that the first record has been waited for long enough, so that a framer which can guess its end should do so.
 */
export type Framer = (bytes: Buffer, isLast: boolean, isStalled?: boolean) => Frames;

function withoutReturn(bytes: Buffer, start: number, end: number): number {
  return end > start && bytes[end - 1] === Byte.Return ? end - 1 : end;
}

/** One record on each line that is not blank. A broken line never takes its neighbours with it. */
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

/** JSON values however they are spread over lines: the items of arrays, or pretty-printed objects in a row. */
export class JsonValueFramer {
  /** True at the end of an input means that it was cut short. */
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
        // A cut last item of an array is not counted, so that the whole file numbers its records the same way.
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

/** Only counts brackets; the syntax is checked when the record is read. Returns -1 if the value goes on. */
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
