// The manual's page of every export, made from the doc comments.
import ts from "typescript";
import {
  checker,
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

const INTRODUCTION = `# API reference

This page lists every export, under the first entry point that has it. \`npm run api -- --write\` makes it from the doc
comments in the source, so edit those and not this page.`;

/** The doc comment of a symbol, or of its first overload that has one. */
export function summaryOf(symbol) {
  const comments = statementsOf(symbol).flatMap((statement) => statement.jsDoc?.slice(-1) ?? []);
  return comments.map(({ comment }) => ts.getTextOfJSDocComment(comment)).find(Boolean) ?? "";
}

const codeList = (symbols) => symbols.map(({ name }) => `\`${name}\``).join(", ");

function paragraphs(symbol) {
  const [declaration] = symbol.declarations;
  const source = declaration.getSourceFile();
  if (!isOurs(source)) return [`This is the export of the \`${packageOf(source)}\` package.`];
  if (ts.isSourceFile(declaration)) return [`This namespace holds ${codeList(exportsOf(source))}.`];
  const deprecation = symbol.getJsDocTags(checker).find(({ name }) => name === "deprecated");
  const signatures = statementsOf(symbol).map((statement) => print(statement, { comments: true }));
  return [
    summaryOf(symbol),
    deprecation && `Deprecated. ${ts.displayPartsToString(deprecation.text)}`.trim(),
    `\`\`\`ts\n${signatures.join("\n")}\n\`\`\``,
  ].filter(Boolean);
}

function entry(symbol, name) {
  const alias = name !== symbol.name && statementsOf(symbol).length > 0;
  return [`### ${name}`, ...(alias ? [`This is another name for \`${symbol.name}\`.`] : []), ...paragraphs(symbol)];
}

function section({ name, own, repeated }) {
  const also = repeated.length > 0 ? [`It also exports these, which are listed above: ${codeList(repeated)}.`] : [];
  return [`## ${name}`, ...also, ...own.flatMap((symbol) => entry(resolved(symbol), symbol.name))];
}

export function reference() {
  const contents = sections.map(({ name }) => `- [${name}](#${name.replaceAll("/", "")})`).join("\n");
  const unexported = [
    "## Types that are not exported",
    "The signatures above name these. They cannot be imported.",
    ...mentionedBy(exported).flatMap((symbol) => entry(symbol, symbol.name)),
  ];
  return `${[INTRODUCTION, contents, ...sections.flatMap(section), ...unexported].join("\n\n")}\n`;
}
