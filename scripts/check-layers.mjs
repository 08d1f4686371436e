// Checks the layout that docs/internals/architecture.md describes: each folder of src/ imports only from those before it,
// the pure ones use nothing of Node's, only two handlers reach the transport, and nothing is loaded before it is needed.
// Run from the project's root: node scripts/check-layers.mjs
import { readdirSync } from "node:fs";
import { isBuiltin } from "node:module";
import { posix } from "node:path";
import ts from "typescript";

const LAYERS = [
  ...["error", "text", "on-demand", "parse", "query", "robots"],
  ...[
    "containers",
    "waiting",
    "descriptors",
    "address",
    "tls",
    "message",
    "compression",
    "cookiejar",
    "stores",
    "transport",
  ],
  ...["opener", "handlers", "request", "robotparser", "requests", "sitemap", "cli"],
];
const PURE = new Set(["error", "text", "parse", "query", "robots"]);
/** What the pure folders may load from outside src/. These run in a browser as they are. */
const PURE_IMPORTS = new Set(["#codecs", "decimal.js"]);
const ON_DEMAND_IMPORTS = new Set(["#codecs", "#libraries"]);
const NODE_GLOBALS = new Set(
  "Buffer BufferEncoding NodeJS __dirname __filename clearImmediate exports global module process require setImmediate".split(
    " ",
  ),
);
const EXCEPTIONS = [
  // An HTTPError holds a Response, and a URLError its Request.
  { from: "src/error/url-error.ts", to: "src/message/", onlyTypes: true },
  { from: "src/error/http-error.ts", to: "src/message/", onlyTypes: true },
  // The legacy codecs live beside the others, and are built into the file that loads their tables.
  { from: "src/on-demand/", to: "src/parse/codecs/", onlyTypes: false },
];

const TRANSPORT_USERS = ["src/transport/", "src/handlers/http.ts", "src/handlers/ftp/"];
/** Each folder in these holds few enough files to take in at a glance. */
const SMALL_FOLDERS = /^src\/(?:message|transport)(?:\/|$)/;
const MAX_FILES = 10;

const layerOf = (path) => /^src\/([^/]+)\//.exec(path)?.[1];

/** `{ specifier, onlyTypes }` if the node names another module. */
function importAt(node) {
  if (ts.isImportDeclaration(node) || (ts.isExportDeclaration(node) && node.moduleSpecifier)) {
    const clause = node.importClause ?? node;
    const names = (clause.namedBindings ?? clause.exportClause)?.elements;
    const namesOnlyTypes = !clause.name && names?.length > 0 && names.every((name) => name.isTypeOnly);
    return { specifier: node.moduleSpecifier, onlyTypes: clause.isTypeOnly || namesOnlyTypes };
  }
  if (ts.isImportTypeNode(node)) return { specifier: node.argument.literal, onlyTypes: true };
  if (ts.isExternalModuleReference(node)) return { specifier: node.expression, onlyTypes: node.parent.isTypeOnly };
  if (ts.isCallExpression(node) && ["import", "require"].includes(node.expression.getText())) {
    return { specifier: node.arguments[0], onlyTypes: false, isDynamic: node.expression.getText() === "import" };
  }
}

function directionProblem(file, target, onlyTypes) {
  const [from, to] = [layerOf(file), layerOf(target)];
  if (from === to) return;
  if (to === "on-demand") return "src/on-demand is reached only through #codecs and #libraries";
  if (to === "transport" && !TRANSPORT_USERS.some((user) => file.startsWith(user))) {
    return "only the HTTP and FTP handlers may import the transport";
  }
  if (!LAYERS.includes(to)) return `imports ${target}, which is in no layer`;
  if (from === undefined || LAYERS.indexOf(to) < LAYERS.indexOf(from)) return;
  const exception = EXCEPTIONS.find((rule) => file.startsWith(rule.from) && target.startsWith(rule.to));
  if (!exception) return `${from} may not import from ${to}, which comes after it`;
  if (exception.onlyTypes && !onlyTypes) return `${from} may import only types from ${to}`;
}

function importProblem(file, { specifier, onlyTypes, isDynamic }) {
  if (!specifier || !ts.isStringLiteralLike(specifier)) return "a computed import cannot be checked, or bundled";
  const name = specifier.text;
  const layer = layerOf(file);
  if (isDynamic && layer !== "cli") return "only the command may use import(): Node remembers one that failed";
  if (name.startsWith(".")) return directionProblem(file, posix.join(posix.dirname(file), name), onlyTypes);
  if (/^urllib-ts(\/|$)/.test(name)) return "the package may not import itself by name";
  if (ON_DEMAND_IMPORTS.has(name) && LAYERS.indexOf(layer) < LAYERS.indexOf("on-demand")) {
    return `${layer} may not import from on-demand, which comes after it`;
  }
  const isErased = onlyTypes && !isBuiltin(name);
  if (PURE.has(layer) && !PURE_IMPORTS.has(name) && !isErased) return `${layer} is pure, and may not import ${name}`;
  if (onlyTypes || ["cli", "on-demand"].includes(layer) || PURE_IMPORTS.has(name) || ON_DEMAND_IMPORTS.has(name))
    return;
  return isBuiltin(name)
    ? `load ${name} where it is used, with process.getBuiltinModule`
    : `load ${name} through #libraries`;
}

/** Whether the node is a use of one of Node's globals, and not a property or a local of that name. */
function isNodeGlobal(node, checker) {
  const { parent } = node;
  if (!(ts.isIdentifier(node) || ts.isStringLiteralLike(node)) || !NODE_GLOBALS.has(node.text)) return false;
  if ((ts.isPropertyAccessExpression(parent) || ts.isElementAccessExpression(parent)) && parent.expression !== node)
    return /\bglobalThis\b/.test(parent.expression.getText());
  const isName = [parent.name, parent.propertyName].includes(node) && !ts.isShorthandPropertyAssignment(parent);
  if (isName || !ts.isIdentifier(node)) return false;
  const meaning = ts.SymbolFlags.Value | ts.SymbolFlags.Type | ts.SymbolFlags.Namespace | ts.SymbolFlags.Alias;
  return !checker.resolveName(node.text, node, meaning, true);
}

function problemsIn(file, program) {
  const layer = layerOf(file);
  if (file !== "src/index.ts" && !LAYERS.includes(layer)) return [`${file}: is in no layer`];
  const source = program.getSourceFile(file);
  const checker = program.getTypeChecker();
  const problems = [];
  function visit(node) {
    const imported = importAt(node);
    const usesNode = PURE.has(layer) && isNodeGlobal(node, checker);
    const problem = usesNode
      ? `${layer} is pure, and may not use ${node.text}`
      : imported && importProblem(file, imported);
    if (problem) problems.push(`${file}:${source.getLineAndCharacterOfPosition(node.getStart()).line + 1}: ${problem}`);
    ts.forEachChild(node, visit);
  }
  visit(source);
  return problems;
}

function folderProblems(files) {
  const counts = new Map();
  for (const folder of files.map(posix.dirname)) counts.set(folder, (counts.get(folder) ?? 0) + 1);
  const crowded = [...counts].filter(([folder, count]) => SMALL_FOLDERS.test(folder) && count > MAX_FILES);
  return [
    ...crowded.map(([folder, count]) => `${folder}: holds ${count} files side by side, more than ${MAX_FILES}`),
    ...files
      .filter((file) => /\/(?:utils?|helpers?|misc)[/.]/.test(file))
      .map((file) => `${file}: name it for its job`),
  ];
}

const files = readdirSync("src", { recursive: true })
  .filter((name) => /\.[cm]?ts$/.test(name))
  .map((name) => `src/${name.replaceAll("\\", "/")}`)
  .sort();
const moduleDetection = ts.ModuleDetectionKind.Force;
const program = ts.createProgram(files, { noLib: true, noResolve: true, types: [], moduleDetection });
const problems = [...files.flatMap((file) => problemsIn(file, program)), ...folderProblems(files)];
for (const problem of problems) console.error(problem);
if (problems.length > 0) process.exitCode = 1;
else console.log(`${files.length} files keep to their layers`);
