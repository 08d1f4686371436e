import { mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { startRedis } from "../interop/programs/redis.mjs";
import { forTest } from "../interop/support.js";
import { scratchFolder } from "../support/scratch.js";
import { startDocsSite } from "./docs-site.mjs";
import { runExample } from "./examples.js";
import { brokenLinks, examplesIn } from "./markdown.js";
import { manifest, NODE_TYPES, PROJECT, typeErrors, writeFiles } from "./support.js";
import { usersProject } from "./users-project.js";

const project = usersProject();
// Examples may use the libraries that the project's own tests do.
for (const name of Object.keys(manifest.devDependencies)) {
  const link = join(project, "node_modules", name);
  mkdirSync(dirname(link), { recursive: true });
  symlinkSync(join(PROJECT, "node_modules", name), link);
}

const pages = [
  ...readdirSync(PROJECT).filter((name) => name === "README.md"),
  ...readdirSync(join(PROJECT, "docs"), { recursive: true }).map((name) => `docs/${name}`),
].filter((name) => name.endsWith(".md"));
// The API reference holds signatures, which are no programs.
const examples = pages
  .filter((page) => page !== "docs/reference/api.md")
  .flatMap((page) => examplesIn(readFileSync(join(PROJECT, page), "utf8")).map((example) => ({ page, ...example })));

/** Each example is a module of its own, padded so that tsc reports the page's line numbers. */
function typeErrorsIn(blocks) {
  const files = Object.fromEntries(
    blocks.map(({ page, line, code }) => [`${page}.${line}.ts`, "\n".repeat(line) + code]),
  );
  const options = { ...NODE_TYPES, lib: ["ES2023"], moduleDetection: "force", skipLibCheck: true };
  return typeErrors(writeFiles(project, files), Object.keys(files), options);
}

const REDIS_URL = "redis://127.0.0.1:6379";

async function runOnNewSite(code) {
  const site = await startDocsSite();
  onTestFinished(() => site.close());
  if (code.includes(REDIS_URL)) site.replacements[REDIS_URL] = (await forTest(startRedis())).url;
  return runExample(code, project, site);
}

test("the README's first example fetches each page of the sitemap", async () => {
  const { stdout } = await runOnNewSite(examples.find(({ page }) => page === "README.md").code);
  expect(
    stdout
      .replace(/http:\/\/[^/]+/g, "")
      .split("\n")
      .sort(),
  ).toEqual(["", "/ 200", "/old 200"]);
});

test("every example type-checks", async () => {
  expect(await typeErrorsIn(examples)).toBe("");
});

test.each(examples.map(({ page, line, code }) => [page, line, code]))("%s:%i runs", async (_page, _line, code) => {
  const { status, stderr } = await runOnNewSite(code);
  expect(status, stderr).toBe(0);
});

test.each(pages)("the relative links of %s resolve", (page) => {
  expect(brokenLinks(join(PROJECT, page))).toEqual([]);
});

describe("these checks fail on", () => {
  test("a type error", async () => {
    const blocks = examplesIn('Text\n\n```ts\nimport { quote } from "urllib-ts/parse";\nquote(1);\n```\n');
    expect(await typeErrorsIn(blocks.map((block) => ({ page: "bad.md", ...block })))).toContain("bad.md.3.ts(5,");
  });

  test.each([
    ["other output", "console.log(1, 2); // => 1", 'promised "1" but printed ["1 2"]'],
    ["a promise that is never reached", "if (false) console.log(1); // => 1", "but printed []"],
    ["an exception", 'throw new Error("broken");', "broken"],
  ])("%s", async (_fault, code, message) => {
    expect(await runOnNewSite(code)).toMatchObject({ status: 1, stderr: expect.stringContaining(message) });
  });

  test("a promise that nothing checks", async () => {
    await expect(runOnNewSite("const a = 1; // => 1")).rejects.toThrow("follows no console.log");
  });

  test("a link to no file or no heading", () => {
    const links = "[a](b.md#use-it) [b](#top) [c](c.md) [d](b.md#gone) `[e](e.md)` [f](https://example.org/f)";
    const site = writeFiles(scratchFolder(), { "a.md": `# Top\n${links}`, "b.md": "## Use `it`!" });
    expect(brokenLinks(join(site, "a.md"))).toEqual(["c.md", "b.md#gone"]);
  });
});
