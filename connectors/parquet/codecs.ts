/** The compression and the checksum of blocks. */
import { createRequire } from 'node:module';
import zlib from 'node:zlib';
import type * as Library from '@foxglove/wasm-zstd';

/** The zstd level. Level 1 is faster than the default, 3, and event data comes out no larger. */
const LEVEL = 1;

export interface Zstd {
  compress(bytes: Uint8Array): Uint8Array;
  decompress(bytes: Uint8Array, decodedLength: number): Uint8Array;
}

let loading: Promise<Zstd> | undefined;

/**
 * Loads zstd's reference library as WebAssembly. Node 20 has no zstd, and native packages download or compile on
 * install. We avoid @bokuweb/zstd-wasm, which reads the wrong memory if other code calls its `init` again.
 */
export function loadZstd(): Promise<Zstd> {
  loading ??= (async () => {
    const library: typeof Library = createRequire(import.meta.url)('@foxglove/wasm-zstd');
    await library.isLoaded;
    return { compress: (bytes) => library.compress(bytes, LEVEL), decompress: library.decompress };
  })();
  return loading;
}

/** Before 20.15, Node gives a CRC-32 only at the end of a gzip stream. */
function crc32ByGzip(bytes: Uint8Array): number {
  const stream = zlib.gzipSync(bytes, { level: 0 });
  return stream.readUInt32LE(stream.length - 8);
}

export const crc32: (bytes: Uint8Array) => number = zlib.crc32 ?? crc32ByGzip;
