/** Caches a DataView of the last buffer that it was given, for reading that buffer four bytes at a time. */
export class WordView {
  private bytes: Uint8Array | undefined;
  private view: DataView = new DataView(new ArrayBuffer(0));

  of(bytes: Uint8Array): DataView {
    if (bytes !== this.bytes) {
      this.bytes = bytes;
      this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    }
    return this.view;
  }
}

/** For more bytes than this, Node's own copy is faster than `copyWords`. */
export const WORDWISE_BYTES_MAX = 128;
export const WORD_EXCESS = 3;

/** Copies four bytes at a time. It may overrun by `WORD_EXCESS` bytes, for which both buffers must have room. */
export function copyWords(source: DataView, start: number, end: number, target: DataView, at: number): void {
  for (let from = start, to = at; from < end; from += 4, to += 4)
    target.setInt32(to, source.getInt32(from, true), true);
}
