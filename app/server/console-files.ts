import { readdir, readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, extname, join } from 'node:path';

const MEDIA_TYPES: Record<string, string | undefined> = {
  '.html': 'text/html; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.svg': 'image/svg+xml',
};

/** The page may load and call only this server, and no text can become markup or script. */
export const CONSOLE_POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'connect'].map((kind) => `${kind}-src 'self'`),
  ...['base-uri', 'form-action', 'frame-ancestors', 'trusted-types'].map((directive) => `${directive} 'none'`),
  "require-trusted-types-for 'script'",
].join('; ');

export interface ConsoleFile {
  readonly route: string;
  readonly mediaType: string;
  readonly bytes: Buffer;
}

/** Reads the assets and the compiled scripts once at the start, so that no request ever names a file on disk. */
export async function readConsoleFiles(): Promise<ConsoleFile[]> {
  const root = dirname(createRequire(import.meta.url).resolve('proteus-pages/package.json'));
  const files: ConsoleFile[] = [];
  for (const folder of [join(root, 'app/console/assets'), join(root, 'dist/app/console')]) {
    for (const name of await readdir(folder)) {
      const mediaType = MEDIA_TYPES[extname(name)];
      const route = name === 'index.html' ? '/' : `/console/${name}`;
      if (mediaType) files.push({ route, mediaType, bytes: await readFile(join(folder, name)) });
    }
  }
  return files;
}
