// Bundles the compiled command into a few files under dist/command/. Node takes about a millisecond to load a module,
// and a query's several hundred would cost more than its filters save. The library is not bundled.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

const OUTPUT = 'dist/command';
/** These packages are bundled, because they have many files and every command loads them. The others are not. */
const INCLUDED = ['@duckdb/node-api', 'commander', 'zod'];

/** Removes our `createRequire` from the DuckDB loader, because esbuild bundles only calls of the global `require`. */
const followDuckDb = {
  name: 'follow-duckdb',
  setup(bundler) {
    bundler.onLoad({ filter: /connectors.duckdb.api\.js$/ }, ({ path }) => ({
      contents: readFileSync(path, 'utf8').replace(/^const require = .*$/m, ''),
    }));
  },
};

const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
rmSync(OUTPUT, { recursive: true, force: true });
const options = {
  outdir: OUTPUT,
  bundle: true,
  platform: 'node',
  target: 'node20',
  external: Object.keys(dependencies).filter((name) => !INCLUDED.includes(name)),
  // The bundled CommonJS packages need a `require`, which an ES module lacks.
  banner: {
    js: "import { createRequire as requireAt } from 'node:module'; const require = requireAt(import.meta.url);",
  },
  plugins: [followDuckDb],
  minifyWhitespace: true,
  logLevel: 'warning',
};
await build({ ...options, entryPoints: ['dist/app/bin.js'], format: 'esm', splitting: true });
// The worker is an IIFE: V8 treats a function's variables as constants, but not a module's. That saves 5% of its time.
await build({
  ...options,
  entryPoints: ['dist/operators/runtime/worker.js'],
  format: 'iife',
  globalName: 'worker',
  banner: { js: `${options.banner.js} const moduleUrl = import.meta.url;` },
  footer: { js: 'export default worker.default;' },
  define: { 'import.meta.url': 'moduleUrl' },
});
const licences = INCLUDED.map((name) => `${name}\n\n${readFileSync(`node_modules/${name}/LICENSE`, 'utf8')}`);
writeFileSync(`${OUTPUT}/LICENSES.txt`, licences.join('\n\n'));
