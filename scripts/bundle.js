// Joins the compiled command into a few files under dist/command/. Node takes about a millisecond for each module that it
// loads, and the several hundred of a query would cost more than its filters save. The library is not bundled.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

const OUTPUT = 'dist/command';
/** The packages of many files that every command loads. All others stay where npm put them. */
const INCLUDED = ['@duckdb/node-api', 'commander', 'zod'];

/** esbuild follows only a `require` that the module did not make itself. */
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
  // For the CommonJS among the included code.
  banner: {
    js: "import { createRequire as requireAt } from 'node:module'; const require = requireAt(import.meta.url);",
  },
  plugins: [followDuckDb],
  minifyWhitespace: true,
  logLevel: 'warning',
};
await build({ ...options, entryPoints: ['dist/app/bin.js'], format: 'esm', splitting: true });
// V8 takes the variables of a function for constants, but not those of a module. That is 5% of a worker's time.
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
