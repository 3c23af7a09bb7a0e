import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import { setImmediate } from 'node:timers/promises';
import { MEDIA_TYPES, type WireFormat } from './api.js';
import { type Failure, Refusal } from './failures.js';
import { brokenEnding } from './wire-formats.js';

/** This many bytes are held back, so that a result which fails within them still gets an error status. */
const HELD_BYTES_MAX = 2 ** 16;
/** After a failure, the connection is cut this soon, even if the client has not read the error. */
const LAST_WORDS_MS = 1000;

/** Sends a result as fast as the client takes it. */
export class ResultStream {
  private readonly response: ServerResponse;
  private readonly format: WireFormat;
  private readonly signal: AbortSignal;
  private held: Uint8Array[] = [];
  private heldBytes = 0;

  constructor(response: ServerResponse, format: WireFormat, signal: AbortSignal) {
    this.response = response;
    this.format = format;
    this.signal = signal;
  }

  async write(piece: string | Uint8Array): Promise<void> {
    const { response, signal } = this;
    this.hold(piece);
    if (!response.headersSent && this.heldBytes <= HELD_BYTES_MAX) return;
    if (response.req.httpVersion === '1.0') {
      const remedy = 'Use HTTP/1.1; in nginx, set proxy_http_version 1.1';
      throw new Refusal('INVALID_ARGUMENT', `HTTP/1.0 cannot tell a long result from one that was cut. ${remedy}.`);
    }
    if (!response.write(this.take())) await once(response, 'drain', { signal });
    // Yield to the event loop. With a fast client and ready chunks, other requests would otherwise get no turn.
    await setImmediate();
  }

  end(piece: string | Uint8Array): void {
    this.hold(piece);
    if (!this.response.headersSent) this.response.setHeader('Content-Length', this.heldBytes);
    this.response.end(this.take());
  }

  /** Reports a failure after the status was sent. Cutting the connection tells the client that the body is partial. */
  breakOff({ code, message }: Failure): void {
    const { response } = this;
    const cut = () => response.destroy();
    setTimeout(cut, LAST_WORDS_MS).unref();
    response.write(brokenEnding(this.format, { code, message }), cut);
  }

  private hold(piece: string | Uint8Array): void {
    // After a timeout, the request may already have been answered with an error.
    this.signal.throwIfAborted();
    const bytes = typeof piece === 'string' ? Buffer.from(piece) : piece;
    this.held.push(bytes);
    this.heldBytes += bytes.length;
  }

  private take(): Uint8Array {
    const { response, format, held } = this;
    if (!response.headersSent)
      response.setHeader('Content-Type', MEDIA_TYPES[format] + (format === 'arrow' ? '' : '; charset=utf-8'));
    [this.held, this.heldBytes] = [[], 0];
    return held.length === 1 ? held[0] : Buffer.concat(held);
  }
}
