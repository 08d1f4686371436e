// Fails if the public API holds an `any` or an export without a doc comment, or if api.txt or the manual's API
// reference is out of date. Run from the project's root, after `npm run build`: node scripts/api-listing.mjs [--write]
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import ts from "typescript";
import { checker, exported, isOurs, mentionedBy, program, statementsOf, walkPublic } from "./api/declarations.mjs";
import { listing } from "./api/listing.mjs";
import { reference, summaryOf } from "./api/reference.mjs";

const problems = [];

for (const symbol of [...exported, ...mentionedBy(exported)]) {
  const checkType = (node) => {
    const isUntyped = (ts.isPropertyDeclaration(node) || ts.isParameter(node)) && !node.type && !node.initializer;
    if (node.kind !== ts.SyntaxKind.AnyKeyword && !isUntyped) return;
    problems.push(`${symbol.name} has \`any\` in: ${node.parent.getText().split("\n")[0]}`);
  };
  for (const statement of statementsOf(symbol)) walkPublic(statement, checkType);
}

for (const symbol of exported) {
  const isDescribed = summaryOf(symbol) || symbol.getJsDocTags(checker).some(({ name }) => name === "deprecated");
  if (statementsOf(symbol).length > 0 && !isDescribed) problems.push(`${symbol.name} has no doc comment`);
}

// A name that does not resolve, such as one marked @internal, is `any` to a user who skips checking libraries.
for (const source of program.getSourceFiles().filter(isOurs)) {
  for (const { messageText } of program.getSemanticDiagnostics(source)) {
    problems.push(`${source.fileName}: ${ts.flattenDiagnosticMessageText(messageText, "\n")}`);
  }
}

function writeOrCompare(path, text) {
  if (process.argv.includes("--write")) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  } else if (!existsSync(path) || readFileSync(path, "utf8").replaceAll("\r\n", "\n") !== text) {
    const { stdout } = spawnSync("git", ["diff", "--no-index", "--no-color", "--", path, "-"], { input: text });
    problems.push(`${stdout ?? ""}\n${path} is out of date. If the change is meant: npm run api -- --write`);
  }
}

if (problems.length === 0) {
  writeOrCompare("api.txt", listing());
  writeOrCompare("docs/reference/api.md", reference());
}
if (problems.length > 0) {
  console.error(problems.join("\n"));
  process.exit(1);
}
console.log(`api.txt and the API reference list ${exported.size} exports`);
