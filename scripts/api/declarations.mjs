// The built declarations of the package's entry points, as the compiler sees them.
import { existsSync, readFileSync } from "node:fs";
import ts from "typescript";

const manifest = JSON.parse(readFileSync("package.json", "utf8"));

const entryPoints = Object.entries(manifest.exports)
  .filter(([, targets]) => targets.types)
  .map(([path, { types }]) => ({ name: manifest.name + path.slice(1), types: types.default ?? types }))
  // The root repeats the others, so it comes last.
  .sort((a, b) => (a.name === manifest.name) - (b.name === manifest.name));
for (const { types } of entryPoints) {
  if (!existsSync(types)) throw new Error(`${types} is missing: run \`npm run build\` first`);
}

export const program = ts.createProgram(
  entryPoints.map(({ types }) => types),
  { strict: true, module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ES2023, lib: ["lib.es2023.d.ts"] },
);
export const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });
const commentingPrinter = ts.createPrinter({ newLine: ts.NewLineKind.LineFeed });

export const isOurs = (source) =>
  !program.isSourceFileFromExternalLibrary(source) && !program.isSourceFileDefaultLibrary(source);
export const resolved = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
export const byName = (a, b) => (a.name < b.name ? -1 : Number(a.name > b.name));
export const isPrivate = (node) =>
  ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private || node.name?.text?.[0] === "#";
export const exportsOf = (source) => checker.getExportsOfModule(checker.getSymbolAtLocation(source)).toSorted(byName);
export const packageOf = (source) => /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(source.fileName)?.[1];

/** Each entry point's exports: those that it is the first to have, and those that it repeats. `exported` has them all. */
export const exported = new Set();
export const sections = entryPoints.map(({ name, types }) => {
  const symbols = exportsOf(program.getSourceFile(types));
  const repeated = symbols.filter((symbol) => exported.has(resolved(symbol)));
  for (const symbol of symbols) exported.add(resolved(symbol));
  return { name, own: symbols.filter((symbol) => !repeated.includes(symbol)), repeated };
});

/** Our own top-level statements that declare the symbol. */
export function statementsOf(symbol) {
  return (symbol.declarations ?? [])
    .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
    .filter((node) => node.parent && ts.isSourceFile(node.parent) && isOurs(node.parent));
}

/** Calls `visit` for a node and all within it that is not private. */
export function walkPublic(node, visit) {
  if (isPrivate(node)) return;
  visit(node);
  ts.forEachChild(node, (child) => walkPublic(child, visit));
}

/** The declarations of ours that these name, directly or not, such as base classes. Users depend on those too. */
export function mentionedBy(symbols) {
  const found = new Set(symbols);
  const note = (node) => {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    if (symbol && statementsOf(resolved(symbol)).length > 0) found.add(resolved(symbol));
  };
  // A Set's iterator also visits what is added meanwhile.
  for (const symbol of found) for (const statement of statementsOf(symbol)) walkPublic(statement, note);
  return [...found].slice(symbols.size).sort(byName);
}

function keepTuplesOnOneLine(node) {
  if (ts.isTupleTypeNode(node)) ts.setEmitFlags(node, ts.EmitFlags.SingleLine);
  ts.forEachChild(node, keepTuplesOnOneLine);
}

/** A statement without its private members. With `comments`, its members keep their doc comments. */
export function print(statement, { comments = false } = {}) {
  keepTuplesOnOneLine(statement);
  let shown = statement;
  if (ts.isClassDeclaration(statement)) {
    const { modifiers, name, typeParameters, heritageClauses, members } = statement;
    const visible = members.filter((member) => ts.isConstructorDeclaration(member) || !isPrivate(member));
    shown = ts.factory.updateClassDeclaration(statement, modifiers, name, typeParameters, heritageClauses, visible);
  }
  return (comments ? commentingPrinter : printer)
    .printNode(ts.EmitHint.Unspecified, shown, statement.getSourceFile())
    .replace(/^(?:\/\*[\s\S]*?\*\/\s*)*(?:export )?(?:declare )?/, "")
    .replace(/import\("\.[^"]*"\)\./g, "")
    .replace(/\{\n\}$/, "{}")
    .replace(/^(?: {4})+/gm, (indent) => indent.slice(indent.length / 2));
}
