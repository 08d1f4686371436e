import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { OPEN_OPTION_NAMES } from "../src/opener/options.js";
import { CALL_OPTION_NAMES, SESSION_OPTION_NAMES } from "../src/requests/options.js";

const read = (path: string) => readFileSync(new URL(`../${path}`, import.meta.url), "utf8");
const pages = readdirSync(new URL("../docs/", import.meta.url), { recursive: true, encoding: "utf8" })
  .filter((name) => name.endsWith(".md"))
  .map((name) => `docs/${name.replaceAll("\\", "/")}`);

test("the README links to every page", () => {
  const readme = read("README.md");
  expect(pages.filter((page) => !readme.includes(`](${page})`))).toEqual([]);
});

test.each([
  ["a Session", "S", SESSION_OPTION_NAMES],
  ["a call", "C", CALL_OPTION_NAMES],
  ["urlopen", "U", OPEN_OPTION_NAMES],
])("the table of options has exactly those of %s", (_taker, mark, names) => {
  const rows = [...read("docs/reference/options.md").matchAll(/^\| (`[^|]+`) \| ([SCU]+) \|/gm)];
  const listed = rows.filter((row) => row[2].includes(mark)).flatMap((row) => row[1].match(/\w+/g));
  expect(listed.sort()).toEqual([...names].sort());
});
