// tsc declares all that the source exports. This leaves only what the entry points export or mention, so nothing
// internal needs a mark but the members of public classes and interfaces, which take `@internal`.
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import ts from "typescript";
import { exported, isOurs, mentionedBy, program, statementsOf } from "./api/declarations.mjs";

const published = new Set([...exported, ...mentionedBy(exported)].flatMap(statementsOf));

function namesIn(node, names = new Set()) {
  if (ts.isIdentifier(node)) names.add(node.text);
  ts.forEachChild(node, (child) => void namesIn(child, names));
  return names;
}

/** An import with only these names, or nothing if it has none of them. */
function narrowed(statement, names) {
  const { elements } = statement.importClause.namedBindings;
  const used = elements.filter(({ name }) => names.has(name.text)).map((element) => element.getText());
  return used.length > 0 ? statement.getFullText().replace(/\{[^{}]*\}(?= from )/, `{ ${used.join(", ")} }`) : "";
}

for (const source of program.getSourceFiles().filter(isOurs)) {
  const kept = source.statements.filter((statement) => published.has(statement) || ts.isExportDeclaration(statement));
  const names = kept.reduce((found, statement) => namesIn(statement, found), new Set());
  const [references] = /^(?:\/\/\/.*\n)*/.exec(source.text);
  const texts = source.statements.map((statement) => {
    if (ts.isImportDeclaration(statement)) return narrowed(statement, names);
    return kept.includes(statement) ? statement.getFullText() : "";
  });
  writeFileSync(source.fileName, `${references}${texts.join("").replace(references, "").trim()}\n`);
}

const declarationsIn = (folder, options) =>
  readdirSync(folder, options)
    .filter((name) => name.endsWith(".d.ts"))
    .map((name) => join(folder, name));

const reached = new Set(declarationsIn("dist"));
for (const file of reached) {
  for (const [, path] of readFileSync(file, "utf8").matchAll(/(?:from |import[ (])"(\.[^"]*)\.js"/g)) {
    reached.add(join(dirname(file), `${path}.d.ts`));
  }
}
for (const file of declarationsIn("dist/types", { recursive: true })) if (!reached.has(file)) rmSync(file);
