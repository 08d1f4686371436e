// api.txt: the public API without its comments, so that a diff shows exactly what a change promises.
import ts from "typescript";
import {
  exported,
  exportsOf,
  isOurs,
  mentionedBy,
  packageOf,
  print,
  resolved,
  sections,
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

function section({ name, own, repeated }) {
  const label = (symbol) => (isTypeOnly(symbol) ? `type ${symbol.name}` : symbol.name);
  const entry = (symbol) =>
    (isTypeOnly(symbol) ? "// Only as a type.\n" : "") + describe(resolved(symbol), symbol.name);
  const also = repeated.length > 0 ? [`// As listed above.\nexport {\n${wrapped(repeated.map(label))}\n};`] : [];
  return [`// ===== ${name} =====`, ...own.map(entry), ...also];
}

export function listing() {
  const unexported = mentionedBy(exported).map((symbol) => describe(symbol, symbol.name));
  const parts = [
    HEADER,
    ...sections.flatMap(section),
    "// ===== Not exported, but part of the above =====",
    ...unexported,
  ];
  return `${parts.join("\n\n")}\n`;
}
