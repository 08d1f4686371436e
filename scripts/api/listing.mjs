// api.txt: the public API without its comments, so that a diff shows exactly what a change promises.
import ts from "typescript";
import {
  entryPoints,
  exportsOf,
  isOurs,
  mentionedBy,
  packageOf,
  print,
  program,
  resolved,
  statementsOf,
} from "./declarations.mjs";

const HEADER = "// The public API, by entry point. After a change that is meant, `npm run api -- --write` rewrites it.";

/** One name a line, so that a change is one line of a diff. */
const wrapped = (names) => names.map((name) => `  ${name},`).join("\n");
const isTypeOnly = (symbol) =>
  symbol.declarations.some(ts.isTypeOnlyImportOrExportDeclaration) && resolved(symbol).flags & ts.SymbolFlags.Value;

function describe(symbol, name) {
  const source = symbol.declarations?.[0]?.getSourceFile();
  if (!source) return `${name}: unresolved`;
  if (!isOurs(source)) return `${name} from ${packageOf(source)}`;
  if (ts.isSourceFile(symbol.declarations[0])) {
    return `namespace ${name} {\n${wrapped(exportsOf(source).map((member) => member.name))}\n}`;
  }
  const renaming = name === symbol.name ? [] : [`export { ${symbol.name} as ${name} };`];
  return [...statementsOf(symbol).map((statement) => print(statement)), ...renaming].join("\n");
}

function section({ name, types }, listed) {
  const symbols = exportsOf(program.getSourceFile(types));
  const repeated = symbols.filter((symbol) => listed.has(resolved(symbol)));
  const label = (symbol) => (isTypeOnly(symbol) ? `type ${symbol.name}` : symbol.name);
  const own = symbols
    .filter((symbol) => !repeated.includes(symbol))
    .map((symbol) => (isTypeOnly(symbol) ? "// Only as a type.\n" : "") + describe(resolved(symbol), symbol.name));
  for (const symbol of symbols) listed.add(resolved(symbol));
  const also = repeated.length > 0 ? [`// As listed above.\nexport {\n${wrapped(repeated.map(label))}\n};`] : [];
  return [`// ===== ${name} =====`, ...own, ...also];
}

export function listing() {
  const listed = new Set();
  const exported = entryPoints.flatMap((entryPoint) => section(entryPoint, listed));
  const unexported = mentionedBy(listed).map((symbol) => describe(symbol, symbol.name));
  return `${[HEADER, ...exported, "// ===== Not exported, but part of the above =====", ...unexported].join("\n\n")}\n`;
}
