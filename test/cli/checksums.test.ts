import { createHash } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { ChecksumList, sumInCells } from "../../src/cli/download/checksum-list.js";
import { scratchFolder } from "../support/scratch.js";
import { routes, serve } from "../support/servers.js";
import { expectFailure, urllib } from "./support.js";

const hex = (text, algorithm = "sha256") => createHash(algorithm).update(text).digest("hex");
const [A, B] = [hex("A"), hex("B")];

describe("a list of sums", () => {
  const sumOf = (text, name = "a b.iso", url = "http://files.test/") =>
    new ChecksumList(Buffer.from(text), "sums/a b.iso.sha256").find([name], url);

  test.each([
    ["GNU's", `${B}  other\n${A}  a b.iso\n`],
    ["binary mode's", `${A} *a b.iso`],
    ["BSD's", `SHA256 (a b.iso) = ${A}`],
    ["OpenSSL's", `SHA2-256(a b.iso)= ${A}`],
    ["PowerShell's", `Algorithm Hash Path\r\n--------- ---- ----\r\nSHA256  ${A.toUpperCase()}  C:\\x\\a b.iso\r\n`],
    ["find's", `${A}  ./sub/a b.iso`],
    ["a spreadsheet's", `"${A}";"a b.iso"`],
    ["a signed", `-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA256\n\n# a b.iso: 1 byte\n${A}  a b.iso\n\niQIzBAEB\n`],
    ["a nameless", `${A}\n`],
    ["a pipe's", `${A}  -\n`],
    ["-z's", `${B}  other\0${A}  a b.iso\0`],
    ["UTF-16", Buffer.from(`\ufeff${A}  a b.iso\r\n`, "utf16le")],
  ])("is read in %s form", (_, text) => {
    expect(sumOf(text)).toBe(`sha256:${A}`);
  });

  test.each(["md5", "sha1", "sha224", "sha384", "sha512"])("tells %s by its length", (algorithm) => {
    expect(sumOf(`${hex("A", algorithm)}  a b.iso`)).toBe(`${algorithm}:${hex("A", algorithm)}`);
  });

  test("lets the URL's folder decide between equal names, and does not guess", () => {
    const text = `${A}  amd64/x\n${B}  arm64/x\n`;
    expect(sumOf(text, "x", "http://files.test/v1/arm64/x")).toBe(`sha256:${B}`);
    expect(() => sumOf(text, "x")).toThrow('has different sums for "x"');
  });

  test.each([
    ["", "holds no line such as"],
    ["<html>Not found</html>", "holds no line such as"],
    [`${A.slice(1)}  x`, "line 1 cannot be read"],
    [`BLAKE2b (x) = ${A}`, "line 1 cannot be read"],
  ])("%j is refused", (text, message) => {
    expect(() => sumOf(text)).toThrow(message);
  });
});

describe("download --checksums", () => {
  async function setUp(sums) {
    const named = [200, { "Content-Disposition": "attachment; filename=b" }, "B"];
    const site = await serve(routes({ "/a": "A", "/latest": named, "/c": "C" }));
    const cwd = scratchFolder();
    writeFileSync(join(cwd, "SUMS"), sums);
    const download = (paths, ...flags) =>
      urllib(["download", "--checksums", "SUMS", ...flags, ...paths.map((path) => site.url + path)], { cwd });
    return { site, cwd, download, saved: () => readdirSync(cwd).filter((name) => name !== "SUMS") };
  }

  test("keeps only the files that have their sum", async () => {
    const { download, saved } = await setUp(`${B}  a\n${B}  b\n`);
    const { status, stderr } = await download(["/a", "/latest", "/c"], "-Z");
    expect([status, saved()]).toEqual([1, ["b"]]);
    expect(stderr).toContain(`expected sha256:${B}, got sha256:${A}`);
    expect(stderr).toContain('"SUMS" has no sum for "c"');
  });

  test("asks for no file that is there, and replaces a wrong one only if told to", async () => {
    const { site, cwd, download } = await setUp(`${A}  a\n`);
    writeFileSync(join(cwd, "a"), "A");
    expect(await download(["/a"], "--overwrite")).toMatchObject({ status: 0, stdout: "a\n" });
    expect(site.requests).toEqual([]);
    writeFileSync(join(cwd, "a"), "B");
    expectFailure(await download(["/a"]), 1, /"a" exists, and the checksum does not match.*--overwrite/);
    expect((await download(["/a"], "--overwrite")).status).toBe(0);
    expect(readFileSync(join(cwd, "a"), "utf8")).toBe("A");
  });

  test("goes by the URL's name for -o", async () => {
    const { download, saved } = await setUp(`${A}  a\n${A}  c\n`);
    expect((await download(["/a"], "-o", "mine")).status).toBe(0);
    expectFailure(await download(["/c"], "-o", "-"), 1, "does not match");
    expect(saved()).toEqual(["mine"]);
  });
});

test.each([
  (url, sum) => `${url}\tsha256:${sum}`,
  (url, sum) => `${url} sha256:${sum}`,
  (url, sum) => `sha256:${sum}\t${url}`,
  (url, sum) => `"${url}","A title","sha256:${sum}"`,
  (url, sum) => `${url}\tsha256-${Buffer.from(sum, "hex").toString("base64")}`,
])("a sum beside a listed URL is checked: %s", async (line) => {
  const [site, cwd] = [await serve(routes({ "/a": "A", "/b": "changed" })), scratchFolder()];
  const input = `${line(`${site.url}/a`, A)}\n${line(`${site.url}/b`, B)}\n`;
  const { status, stderr } = await urllib(["download", "-"], { cwd, input });
  expect([status, readdirSync(cwd)]).toEqual([1, ["a"]]);
  expect(stderr).toContain("line 2: the checksum does not match");
});

test.each([
  ["sha256:abc123", "sha256 takes 64 hex digits"],
  [`sha3-256:${A}`, "the algorithms are"],
  [`blake2b:${A}`, "the algorithms are"],
])("a listed sum that cannot be checked, such as %s, is not passed over", async (sum, message) => {
  const [site, cwd] = [await serve(), scratchFolder()];
  expectFailure(await urllib(["download", "-"], { cwd, input: `${site.url}/a\t${sum}\n` }), 1, message);
  expect(readdirSync(cwd)).toEqual([]);
});

test.each([hex("id", "sha1"), hex("id"), "a".repeat(80), "SHA256: a short history", "md5-notes"])(
  "the cell %s is no sum",
  (cell) => {
    expect(sumInCells([cell])).toBeUndefined();
  },
);

test.each([[["-Z"]], [["-Z", "--checksums", "SUMS"]]])(
  "a URL that only browsers accept ends no list: %j",
  async (flags) => {
    const [site, cwd] = [await serve(routes({ "/a": "A", "/b": "B" })), scratchFolder()];
    writeFileSync(join(cwd, "SUMS"), `${A}  a\n${B}  b\n`);
    const input = `${site.url.replace("//", "//u[x]@")}/a\n${site.url}/b\n`;
    expect(await urllib(["download", ...flags, "-"], { cwd, input })).toMatchObject({
      stdout: expect.stringContaining("b\n"),
    });
  },
);
