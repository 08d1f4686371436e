// The project's own checks, on small projects that keep and break their rules.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { scratchFolder } from "../support/scratch.js";
import { PROJECT, run, writeFiles } from "./support.js";

const check = (script, cwd, ...args) => run(process.execPath, [join(PROJECT, "scripts", script), ...args], { cwd });

describe("check-layers", () => {
  const checkSources = (sources) => check("check-layers.mjs", writeFiles(scratchFolder(), sources));

  test("passes what the rules allow", async () => {
    const outcome = await checkSources({
      "src/index.ts": 'export * from "./request/index.js";',
      "src/error/http-error.ts": 'import type { Response } from "../message/response.js";',
      "src/on-demand/codecs.ts": 'import { find } from "../parse/codecs/legacy/lookup.js"; require("iconv-lite");',
      "src/parse/a.ts":
        'import { a } from "#codecs"; import { b } from "../error/b.js"; type I = typeof import("iconv-lite");',
      "src/query/a.ts": 'import { Decimal } from "decimal.js"; // process, Buffer',
      "src/robots/a.ts": 'const f = (process: { require: 1 }) => [process.require, { global: "Buffer" }];',
      "src/request/a.ts":
        'import type { Stats } from "node:fs"; import "../handlers/b.js"; Buffer.from(process.version);',
      "src/handlers/http.ts": 'import "../transport/a.js";',
      "src/cli/a.ts": 'import "node:fs"; import("../handlers/b.js");',
    });
    expect(outcome).toMatchObject({ status: 0, stderr: "" });
  });

  const VIOLATIONS = [
    ["parse/a.ts", 'import { a } from "../query/a.js";', "parse may not import from query"],
    ["parse/deep/a.ts", 'export * from "../../query/a.js";', "parse may not import from query"],
    ["message/a.ts", 'import type { A } from "../opener/a.js";', "message may not import from opener"],
    ["message/b.ts", 'type A = import("../opener/a.js").A;', "message may not import from opener"],
    ["opener/a.ts", 'const load = () => import("./b.js");', "only the command may use import()"],
    ["handlers/a.ts", 'import type { A } from "../transport/a.js";', "only the HTTP and FTP handlers"],
    ["handlers/b.ts", 'import { a } from "node:zlib";', "process.getBuiltinModule"],
    ["handlers/c.ts", 'import sax from "sax";', "through #libraries"],
    ["handlers/utils.ts", "", "name it for its job"],
    ["opener/b.ts", "const load = (name) => import(name);", "computed import"],
    ["opener/c.ts", 'import "../index.js";', "in no layer"],
    ["opener/d.ts", 'import "urllib-ts/requests";', "itself by name"],
    ["error/http-error.ts", 'import { type A, B } from "../message/a.js";', "only types"],
    ["error/a.ts", 'import type { A } from "../message/a.js";', "error may not import from message"],
    ["error/b.ts", 'import "#codecs";', "error may not import from on-demand"],
    ["on-demand/a.ts", 'import "../parse/quote.js";', "on-demand may not import from parse"],
    ["cookiejar/a.ts", 'import "../on-demand/libraries.js";', "only through #codecs and #libraries"],
    ["other/a.ts", "", "in no layer"],
    ["parse/b.ts", 'import "node:buffer";', "may not import node:buffer"],
    ["parse/c.ts", 'import type { Url } from "url";', "may not import url"],
    ["parse/d.ts", 'import "undici";', "may not import undici"],
    ["parse/e.ts", 'import "#libraries";', "may not import #libraries"],
    ["text/a.ts", 'Buffer.from("");', "may not use Buffer"],
    ["query/a.ts", "let bytes: Buffer;", "may not use Buffer"],
    ["query/b.ts", "let timer: NodeJS.Timeout;", "may not use NodeJS"],
    ["robots/a.ts", "globalThis.process.exit();", "may not use process"],
    ["robots/b.ts", "const held = { process };", "may not use process"],
  ];

  test("names a crowded folder", async () => {
    const files = Array.from({ length: 11 }, (_, index) => [`src/transport/${index}.ts`, ""]);
    expect((await checkSources(Object.fromEntries(files))).stderr).toContain("src/transport: holds 11 files");
    expect((await checkSources(Object.fromEntries(files.slice(1)))).status).toBe(0);
  });

  test("names each violation", async () => {
    const { status, stderr } = await checkSources(
      Object.fromEntries(VIOLATIONS.map(([path, code]) => [`src/${path}`, code])),
    );
    expect(status).toBe(1);
    for (const [path, , problem] of VIOLATIONS) {
      const lines = stderr.split("\n").filter((line) => line.startsWith(`src/${path}:`));
      expect(lines, path).toEqual([expect.stringContaining(problem)]);
    }
  });
});

describe("api-listing", () => {
  const DECLARATIONS = `
    declare class Base { inherited(): void; }
    /** A thing. */
    export declare class Thing extends Base { private hidden; size: number; }
    /** Makes one. */
    export declare function make(name: string): Thing;
    export {};`;

  async function listedProject() {
    const folder = writeFiles(scratchFolder(), {
      "package.json": { name: "sample", type: "module", exports: { ".": { types: "./index.d.ts" } } },
      "index.d.ts": DECLARATIONS,
    });
    expect(await check("api-listing.mjs", folder, "--write")).toMatchObject({ status: 0 });
    return folder;
  }

  async function checkChange(before, after, ...args) {
    const folder = writeFiles(await listedProject(), { "index.d.ts": DECLARATIONS.replace(before, after) });
    return check("api-listing.mjs", folder, ...args);
  }

  test("lists members and signatures, and nothing private", async () => {
    const listing = readFileSync(join(await listedProject(), "api.txt"), "utf8");
    expect(listing).toContain("class Thing extends Base {\n  size: number;\n}\n\nfunction make(name: string): Thing;");
  });

  test("passes a change that users cannot see", async () => {
    expect((await checkChange("private hidden;", "private renamed;")).status).toBe(0);
  });

  test("the reference has each export's summary and signature, and must follow a comment", async () => {
    const reference = readFileSync(join(await listedProject(), "docs/reference/api.md"), "utf8");
    expect(reference).toContain("### make\n\nMakes one.\n\n```ts\nfunction make(name: string): Thing;\n```");
    expect(await checkChange("size: number", "\n/** In bytes. */\nsize: number")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("docs/reference/api.md is out of date"),
    });
  });

  test.each([
    ["a new export", "export {};", "/** More. */ export declare const extra: 1; export {};", "+const extra: 1;"],
    ["a lost export", "export declare function", "declare function", "-function make(name: string): Thing;"],
    ["a changed parameter", "name: string", "name?: string", "+function make(name?: string): Thing;"],
    ["a changed member", "size: number", "size: bigint", "+  size: bigint;"],
    ["a change to an unexported base", "inherited(): void;", "", "-  inherited(): void;"],
  ])("fails with a diff on %s", async (_change, before, after, line) => {
    expect(await checkChange(before, after)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(`\n${line}\n`),
    });
  });

  test.each([
    ["any", "name: string", "name: any[]", "make has `any`"],
    ["any in an unexported base", "(): void", "(): any", "Base has `any`"],
    ["an export with no doc comment", "/** Makes one. */", "", "make has no doc comment"],
    ["a member with no type", "size: number", "size", "Thing has `any`"],
    ["a type that is not declared", "size: number", "size: Stripped", "Cannot find name 'Stripped'"],
  ])("refuses even to write %s", async (_fault, before, after, message) => {
    expect(await checkChange(before, after, "--write")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(message),
    });
  });
});
