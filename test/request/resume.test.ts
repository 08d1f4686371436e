// Which parts are continued. The proof itself is tried case by case in handlers/retry-body.test.ts.
import { randomBytes } from "node:crypto";
import { copyFileSync, readdirSync, readFileSync, rmSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { buildOpener, ContentTooShortError, installOpener, ProxyHandler, urlretrieve } from "../../src/index.js";
import { fileHandler, OLD_DATE, serveFile } from "../support/file-server.js";
import { createFtpServer } from "../support/ftp-server.mjs";
import { rejection } from "../support/outcomes.js";
import { scratchFile, scratchFolder } from "../support/scratch.js";
import { routes, serve, start } from "../support/servers.js";

const [CONTENT, OTHER] = [randomBytes(5000), randomBytes(5000)];
const DATED = { "Last-Modified": OLD_DATE };
const TAGGED = { ...DATED, ETag: '"1"' };

/** Resumes, checks that `content` is all that is left, and gives the byte from which it went on. */
async function resumed(url, filename, content) {
  let from: number | undefined;
  await urlretrieve(url, { filename, resume: true, onProgress: ({ received }) => (from ??= received) });
  expect([readFileSync(filename).equals(content), readdirSync(dirname(filename))]).toEqual([true, ["f"]]);
  return from;
}

async function broken(url, options?) {
  const filename = join(scratchFolder(), "f");
  await rejection(urlretrieve(url, { filename, resume: true, ...options }));
  return filename;
}

/** `/latest` and `/signed` lead to `site.location`, and every other path to `file`. */
async function serveLatest(file, location) {
  const site = await serveFile(file, (request, response) =>
    /\/(?:latest|signed)$/.test(request.url)
      ? response.writeHead(302, { Location: site.location }).end()
      : fileHandler(file)(request, response),
  );
  return Object.assign(site, { location });
}

test("a weak ETag that changed under the same date and size starts the file again", async () => {
  const steps = [{ cut: 1000 }, { content: OTHER, headers: { ...DATED, ETag: 'W/"2"' } }];
  const site = await serveFile({ content: CONTENT, headers: { ...DATED, ETag: 'W/"1"' }, steps });
  expect([await resumed(site.url, await broken(site.url), OTHER), site.ranges()]).toEqual([0, ["-", "-"]]);
});

test.each([
  ["/v1", "/v1", 1000],
  ["/v1", "/v2", 0],
  ["/get?id=1", "/get?id=2", 0],
  ["/v1?X-Amz-Date=1&X-Amz-Signature=a", "/v1?X-Amz-Date=2&X-Amz-Signature=b", 1000],
  ["/v1?sp=r&se=1&sig=a&jwt=a", "/v1?sp=r&se=2&sig=b&jwt=b", 1000],
  ["/v1?versionId=1&X-Amz-Signature=a", "/v1?versionId=2&X-Amz-Signature=b", 0],
  ["/get?st=1", "/get?st=2", 0],
])("a redirect to %s and then to %s, with equal validators, goes on from %i", async (before, after, from) => {
  const content = from ? CONTENT : OTHER;
  const site = await serveLatest({ content: CONTENT, headers: TAGGED, steps: [{ cut: 1000 }, { content }] }, before);
  const filename = await broken(`${site.url}/latest`);
  expect(readFileSync(`${filename}.urllib.part.json`, "utf8")).not.toMatch(/latest|v1|get|Signature/);
  site.location = after;
  expect(await resumed(`${site.url}/latest`, filename, content)).toBe(from);
});

test("a server that caps its ranges is asked until the file is whole", async () => {
  const site = await serveFile({ content: CONTENT, headers: TAGGED, cap: 2500, steps: [{ cut: 1000 }] });
  await resumed(site.url, await broken(site.url), CONTENT);
  expect(site.ranges()).toEqual(["-", "bytes=1000-", "bytes=3500-"]);
});

test("a part that is longer than its Content-Range is an error, and nothing of it is kept", async () => {
  const steps = [{ cut: 1000 }, { chunked: true, mangle: { "Content-Range": "bytes 1000-1999/5000" } }];
  const site = await serveFile({ content: CONTENT, headers: TAGGED, steps });
  const filename = await broken(site.url);
  expect(await rejection(urlretrieve(site.url, { filename, resume: true }))).toMatchObject({ code: "ERR_BAD_REPLY" });
  expect(readdirSync(dirname(filename))).toEqual([]);
});

test("a part that another process replaces while the server is asked is not continued", async () => {
  const file = { content: CONTENT, headers: TAGGED, steps: [{ cut: 1000 }] };
  const site = await serveFile(file, (request, response) => {
    if (request.headers.range) writeFileSync(`${filename}.urllib.part`, OTHER.subarray(0, 1200));
    fileHandler(file)(request, response);
  });
  const filename = await broken(site.url);
  expect(await resumed(site.url, filename, CONTENT)).toBe(0);
});

test("an FTP file is continued until its date changes", async () => {
  for (const [date, content, from] of [
    ["20200102030405", CONTENT, 1000],
    ["20200102030406", OTHER, 0],
  ]) {
    let state = { date: "20200102030405", content: CONTENT.subarray(0, 1000) };
    const overrides = { MDTM: ({ reply }) => reply(`213 ${state.date}`), RETR: ({ send }) => send(state.content) };
    const url = `${(await start(createFtpServer({ "/f": CONTENT }, { overrides }), { scheme: "ftp" })).url}/f`;
    const filename = await broken(url);
    state = { date, content };
    expect(await resumed(url, filename, content)).toBe(from);
  }
});

test("a local file is continued until its path leads to another of the same date and size", async () => {
  const contents = [randomBytes(600_000), randomBytes(600_000)];
  const paths = contents.map((content) => scratchFile("source", content));
  for (const path of paths) utimesSync(path, new Date(OLD_DATE), new Date(OLD_DATE));
  const link = join(scratchFolder(), "latest");
  symlinkSync(paths[0], link);
  const stopped = () => broken(`file:${link}`, { onProgress: ({ received }) => received && JSON.parse("{") });
  expect(await resumed(`file:${link}`, await stopped(), contents[0])).toBeGreaterThan(0);
  const filename = await stopped();
  rmSync(link);
  symlinkSync(paths[1], link);
  expect(await resumed(`file:${link}`, filename, contents[1])).toBe(0);
});

test.each([["bytes 0-3/*"], ["bytes 0-3/9"], ["bytes 5-8/9"], ["bytes 1-4/4"], ["bytes 0-8/9"], ["bytes */4"], [null]])(
  "an unasked 206 with the Content-Range %s is not the file",
  async (range) => {
    const site = await serve(routes({ "/": [206, range ? { "Content-Range": range } : {}, "abcd"] }));
    const filename = scratchFile("f", "old");
    expect(await rejection(urlretrieve(site.url, { filename }))).toBeInstanceOf(ContentTooShortError);
    expect([readFileSync(filename, "utf8"), readdirSync(dirname(filename))]).toEqual(["old", ["f"]]);
  },
);

test("a 206 that holds all of the file, or that the caller asked for, is saved", async () => {
  const site = await serve(routes({ "/": [206, { "Content-Range": "bytes 0-3/4" }, "abcd"] }));
  const filename = join(scratchFolder(), "f");
  await urlretrieve(site.url, { filename });
  expect(readFileSync(filename, "utf8")).toBe("abcd");
  await urlretrieve((await serveFile({ content: CONTENT })).url, { filename, headers: { Range: "bytes=5-8" } });
  expect(readFileSync(filename)).toEqual(CONTENT.subarray(5, 9));
});

// These folders hold, untouched, what the releases left of http://files.test/NAME when it was cut at 1,000 bytes.
describe("a part that an earlier release wrote", () => {
  const LINES = Buffer.from(Array.from({ length: 400 }, (_, index) => `line ${index}\n`).join(""));
  const CHANGED = Buffer.from(LINES.toString().toUpperCase());

  test.each([
    [1, "is continued by its ETag", "tagged", TAGGED, LINES, 1000],
    [1, "is continued by its date", "dated", DATED, LINES, 1000],
    [1, "is continued behind a redirect", "latest", TAGGED, LINES, 1000],
    [1, "is dropped if the redirect leads to other bytes", "latest", TAGGED, CHANGED, 0],
    [1, "is dropped if the file has a weak ETag", "weak", { ...DATED, ETag: 'W/"2"' }, CHANGED, 0],
    [2, "is continued by its ETag", "tagged", TAGGED, LINES, 1000],
    [2, "is continued by its date", "dated", DATED, LINES, 1000],
    [2, "is continued behind a redirect", "latest", TAGGED, LINES, 1000],
    [2, "is continued behind a link that is signed anew", "signed", TAGGED, LINES, 1000],
    [2, "is dropped if the file has changed", "tagged", { ...DATED, ETag: '"2"' }, CHANGED, 0],
  ])("in version %i %s", async (version, _, name, headers, content, from) => {
    const location = name === "signed" ? "/tagged?X-Amz-Date=2&X-Amz-Signature=b" : "/tagged";
    const site = await serveLatest({ content, headers }, location);
    installOpener(buildOpener(new ProxyHandler({ http: site.url })));
    onTestFinished(() => installOpener(null));
    const filename = join(scratchFolder(), "f");
    copyFileSync(new URL(`version-${version}-parts/${name}.part`, import.meta.url), `${filename}.urllib.part`);
    copyFileSync(new URL(`version-${version}-parts/${name}.record`, import.meta.url), `${filename}.urllib.part.json`);
    expect(await resumed(`http://files.test/${name}`, filename, content)).toBe(from);
  });
});
