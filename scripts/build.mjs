// Writes dist/, to which tsc adds the declarations. The source is bundled because Node takes a millisecond or two to
// load each file.
import { chmodSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { relative, sep } from "node:path";
import { build } from "rolldown";
import { licencesOf } from "./licences.mjs";

const FOLDERS = ["error", "parse", "query", "robots", "cookiejar", "request", "robotparser", "requests", "sitemap"];
const entryPoints = { index: "src/index.ts", ...Object.fromEntries(FOLDERS.map((at) => [at, `src/${at}/index.ts`])) };

const sourcesLike = (pattern) => (file) => pattern.test(relative("src", file).replaceAll(sep, "/"));
/** Each class is in one chunk, so `instanceof` holds across entry points. A file goes to the first chunk that fits. */
const groups = [
  { name: "parse", test: sourcesLike(/^(error|text|parse)\/|^opener\/version/) },
  { name: "query", test: sourcesLike(/^query\//) },
  { name: "robots", test: sourcesLike(/^robots\//) },
  // One file, so that no request has to read more of our code from disk when descriptors are short.
  { name: "node", test: sourcesLike(/^(?!cli|on-demand)[\w-]+\//) },
];

async function bundle(options, output) {
  const common = {
    platform: "node",
    tsconfig: false,
    transform: { target: "node20.19" },
    checks: { mixedExports: false },
  };
  return (await build({ ...common, ...options, output: { comments: { jsdoc: false }, ...output } })).output;
}
const isPackage = (specifier, _importer, isResolved) => !isResolved && /^[#@a-z]/.test(specifier);
const ours = (input) => ({ input, external: isPackage });
/** Jest loads the CommonJS files, and under jsdom it hides these globals of Node's. */
const HIDDEN_BY_JSDOM = {
  "node:util": ["TextDecoder", "TextEncoder"],
  "node:timers": ["setImmediate"],
};
const restoreGlobals = Object.entries(HIDDEN_BY_JSDOM)
  .flatMap(([module, names]) => names.map((name) => [name, module]))
  .map(
    ([name, module]) =>
      `var ${name} = globalThis.process?.getBuiltinModule?.("${module}")?.${name} ?? globalThis.${name};`,
  )
  .join("\n");
const commonJs = (dir) => ({
  dir,
  intro: restoreGlobals,
  format: "cjs",
  strict: true,
  entryFileNames: "[name].cjs",
  chunkFileNames: "chunks/[name].cjs",
});

// 1. The package: as ES modules, and as CommonJS for the tools that cannot load those.
const modules = { ...entryPoints, "no-codecs": "src/on-demand/no-codecs.ts" };
await bundle(ours({ ...modules, cli: "src/cli/index.ts" }), {
  dir: "dist",
  // Node reads a file sooner if it is all ASCII.
  charset: "ascii",
  chunkFileNames: "chunks/[name].js",
  codeSplitting: { groups },
});
chmodSync("dist/cli.js", 0o755);
await bundle(ours(modules), { ...commonJs("dist/commonjs"), codeSplitting: { groups } });

// 2. The files that load on demand. For a library that is no dependency, they get the copy that the next step makes.
const { dependencies } = JSON.parse(readFileSync("package.json", "utf8"));
const libraries = new Set();
function copyOf(library) {
  if (library.startsWith("#")) return `./${library.slice(1)}.cjs`;
  if (library in dependencies) return library;
  libraries.add(library);
  return `./${library}.cjs`;
}
const loaders = ["libraries", "codecs", "codec-tables"].map((name) => `src/on-demand/${name}.ts`);
await bundle(ours(loaders), { ...commonJs("dist/on-demand"), paths: copyOf });

// 3. Each such library as one file. It asks the process for Node's modules, as a user's ES bundle has no `require`.
const builtInsFromProcess = {
  name: "built-ins-from-process",
  resolveId: (specifier) => (isBuiltin(specifier) ? `\0built-in:${specifier}` : null),
  load: (id) => (id.startsWith("\0built-in:") ? `module.exports = process.getBuiltinModule("${id.slice(10)}")` : null),
};
const MOSTLY_TABLES = ["iconv-lite", "jschardet"];
const copiedFiles = [];
for (const library of libraries) {
  const [copy] = await bundle(
    { input: { [library]: library }, plugins: [builtInsFromProcess] },
    { ...commonJs("dist/on-demand"), minify: MOSTLY_TABLES.includes(library) },
  );
  copiedFiles.push(...copy.moduleIds);
}
writeFileSync("dist/on-demand/LICENSES.txt", licencesOf(copiedFiles));

// 4. One set of declarations serves both formats: it counts as CommonJS, which ES modules can re-export.
mkdirSync("dist/types", { recursive: true });
writeFileSync("dist/types/package.json", '{ "type": "commonjs" }\n');
for (const [name, source] of Object.entries(entryPoints)) {
  writeFileSync(`dist/${name}.d.ts`, `export * from "./types/${source.slice("src/".length, -".ts".length)}.js";\n`);
}
