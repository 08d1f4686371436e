// A download's `retries` and `checksum`, and `session.download`.
import { execFileSync } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import {
  buildOpener,
  ContentTooShortError,
  HTTPError,
  installOpener,
  RetryHandler,
  Session,
  URLError,
  urlretrieve,
} from "../../src/index.js";
import { serveFile } from "../support/file-server.js";
import { rejection } from "../support/outcomes.js";
import { scratchFile, scratchFolder } from "../support/scratch.js";
import { routes, serve } from "../support/servers.js";

const [CONTENT, OTHER] = [randomBytes(5000), randomBytes(4000)];
const TAGGED = { ETag: '"1"' };
const sum = (algorithm, encoding, content = CONTENT) => createHash(algorithm).update(content).digest(encoding);
const checksum = `sha256:${sum("sha256", "hex")}`;
const quick = (retries) => ({ retries, backoffMs: 1 });
const cuts = (count, cut) => Array.from({ length: count }, () => ({ cut }));
const left = (filename) => [readFileSync(filename), readdirSync(dirname(filename))];

describe("retries", () => {
  test("a try that brought new bytes is free, and the headers are those of the whole file", async () => {
    const steps = [...cuts(4, 500), { status: 503 }, { stall: 500 }, { cut: 500 }];
    const [site, filename] = [await serveFile({ content: CONTENT, headers: TAGGED, steps }), scratchFile("f", "old")];
    const received = [];
    const onProgress = (progress) => received.push(progress.received);
    const options = { filename, retries: quick(2), checksum, onProgress, timeoutMs: { read: 300 } };
    const { headers } = await urlretrieve(site.url, options);
    expect([left(filename), headers.get("content-length")]).toEqual([[CONTENT, ["f"]], "5000"]);
    expect([site.ranges().at(-1), received]).toEqual(["bytes=3000-", received.toSorted((a, b) => a - b)]);
  });

  test.each([
    ["that bring nothing", { headers: TAGGED, steps: cuts(9, 0) }, 2, 3],
    ["whose bytes cannot be continued", { steps: cuts(9, 0).map((_, index) => ({ cut: index + 1 })) }, 2, 3],
    ["that bring the same bytes", { headers: TAGGED, ignoresRange: true, steps: cuts(9, 100) }, 2, 4],
    [
      "at a file that is new each time",
      { steps: cuts(9, 0).map((_, index) => ({ cut: index + 1, headers: { ETag: `"${index}"` } })) },
      2,
      4,
    ],
    ["when there are to be none", { headers: TAGGED, steps: cuts(9, 100) }, 0, 1],
  ])("tries %s come to an end", async (_, file, retries, requests) => {
    const [site, filename] = [await serveFile({ content: CONTENT, ...file }), scratchFile("f", "old")];
    const error = await rejection(urlretrieve(site.url, { filename, retries: quick(retries) }));
    expect([error, site.requests.length]).toEqual([expect.any(ContentTooShortError), requests]);
    expect(left(filename)).toEqual([Buffer.from("old"), ["f"]]);
  });

  test("a file that changed starts again, and so does its sum", async () => {
    const steps = [{ cut: 4500 }, { content: OTHER, headers: { ETag: '"2"' }, cut: 100 }, ...cuts(4, 100)];
    const [site, filename] = [await serveFile({ content: CONTENT, headers: TAGGED, steps }), scratchFile("f", "old")];
    const options = { filename, retries: quick(2), checksum: `md5:${sum("md5", "hex", OTHER)}` };
    expect([(await urlretrieve(site.url, options)).headers.get("etag"), left(filename)]).toEqual([
      '"2"',
      [OTHER, ["f"]],
    ]);
  });

  test.each([
    ["a 404", { status: 404 }, {}],
    ["a POST", { cut: 9 }, { data: "x" }],
    ["a hook's error", {}, { onProgress: () => Promise.reject(new URLError("mine", { code: "ECONNRESET" })) }],
  ])("%s is not tried again", async (_, step, options) => {
    const site = await serveFile({ content: CONTENT, headers: TAGGED, steps: [step] });
    await rejection(urlretrieve(site.url, { retries: quick(2), ...options }));
    expect(site.requests).toHaveLength(1);
  });

  test("the opener's RetryHandler lends its options, and does not multiply the call's own", async () => {
    installOpener(buildOpener(new RetryHandler(quick(2))));
    onTestFinished(() => installOpener(null));
    const site = await serve(routes({ "/": [503] }));
    await rejection(urlretrieve(site.url));
    await rejection(urlretrieve(site.url, { retries: quick(1) }));
    expect(site.requests).toHaveLength(3 + 2);
  });

  test("the total timeout and maxBodySize hold for all tries together", async () => {
    const serveCut = () => serveFile({ content: CONTENT, headers: TAGGED, steps: cuts(500, 10) });
    const options = { retries: { backoffMs: 20 }, timeoutMs: { total: 200 } };
    expect((await rejection(urlretrieve((await serveCut()).url, options))).message).toMatch(/after 200 ms in total/);
    const limited = urlretrieve((await serveCut()).url, { retries: quick(1), maxBodySize: 25 });
    expect(await rejection(limited)).toMatchObject({ name: "LimitError", limit: 25 });
  });

  test("an abort ends a pause, and the part stays", async () => {
    const site = await serveFile({ content: CONTENT, headers: TAGGED, steps: cuts(1, 100) });
    const [filename, controller] = [join(scratchFolder(), "f"), new AbortController()];
    const onProgress = ({ received }) => received && void setTimeout(() => controller.abort("enough"), 30);
    const options = { filename, resume: true, retries: { backoffMs: 50_000 }, signal: controller.signal, onProgress };
    expect(await rejection(urlretrieve(site.url, options))).toBe("enough");
    expect(readFileSync(`${filename}.urllib.part`)).toHaveLength(100);
  });

  test.skipIf(process.platform === "win32")("a pipe gets each byte once, or an error", async () => {
    const filename = join(scratchFolder(), "pipe");
    execFileSync("mkfifo", [filename]);
    const piped = async (change) => {
      const site = await serveFile({ content: CONTENT, headers: TAGGED, steps: [{ cut: 100 }, change] });
      const saving = urlretrieve(site.url, { filename, retries: quick(2) }).then(
        () => "whole",
        ({ name }) => name,
      );
      return Promise.all([saving, readFile(filename)]);
    };
    expect(await piped({})).toEqual(["whole", CONTENT]);
    expect(await piped({ headers: { ETag: '"2"' } })).toEqual(["ContentTooShortError", CONTENT.subarray(0, 100)]);
  });
});

describe("checksum", () => {
  test.each([
    [`SHA512:${sum("sha512", "hex").toUpperCase()}`],
    [`sha1:${sum("sha1", "hex")}\n`],
    [`sha384-${sum("sha384", "base64")}?option`],
    [
      `sha256-${sum("sha256", "base64", OTHER)} sha512-${sum("sha512", "base64", OTHER)} sha512-${sum("sha512", "base64")}`,
    ],
  ])("form %# is accepted", async (given) => {
    const filename = scratchFile("f", "old");
    await urlretrieve((await serveFile({ content: CONTENT })).url, { filename, checksum: given });
    expect(left(filename)).toEqual([CONTENT, ["f"]]);
  });

  test("of an SRI list only the strongest algorithm counts; a local file is checked where it is", async () => {
    const url = `file:${scratchFile("f", CONTENT)}`;
    const listed = `sha256-${sum("sha256", "base64")} sha512-${sum("sha512", "base64", OTHER)}`;
    expect(await rejection(urlretrieve(url, { checksum: listed }))).toMatchObject({
      actual: `sha512-${sum("sha512", "base64")}`,
    });
    expect(`file:${(await urlretrieve(url, { checksum })).filename}`).toBe(url);
  });

  test("covers a kept part; a mismatch names both sums, drops the part and leaves the earlier file", async () => {
    const site = await serveFile({ content: CONTENT, headers: TAGGED, steps: [{ cut: 1000 }, {}, { cut: 1000 }] });
    const options = { filename: scratchFile("f", "old"), resume: true, checksum };
    await rejection(urlretrieve(site.url, options));
    writeFileSync(`${options.filename}.urllib.part`, OTHER.subarray(0, 1000));
    const error = await rejection(urlretrieve(site.url, { ...options, retries: 3 }));
    const actual = `sha256:${sum("sha256", "hex", Buffer.concat([OTHER.subarray(0, 1000), CONTENT.subarray(1000)]))}`;
    expect(error).toMatchObject({ name: "URLError", code: "ERR_CHECKSUM", expected: checksum, actual });
    expect([error.message, left(options.filename)]).toEqual([
      expect.stringContaining(`expected ${checksum}, got ${actual}`),
      [Buffer.from("old"), ["f"]],
    ]);
    await rejection(urlretrieve(site.url, options));
    await urlretrieve(site.url, options);
    expect([left(options.filename), site.ranges().at(-1)]).toEqual([[CONTENT, ["f"]], "bytes=1000-"]);
  });

  test.each([
    ["urlretrieve", urlretrieve],
    ["session.download", (url, options) => new Session().download(url, options)],
  ])("%s does not fetch a file that is there with the sum", async (_, download) => {
    const [site, filename] = [await serveFile({ content: CONTENT }), scratchFile("f.zip", CONTENT)];
    const progress = [];
    const saved = await download(site.url, { filename, checksum, resume: true, onProgress: (at) => progress.push(at) });
    expect([saved.filename, [...saved.headers], progress, site.connections]).toEqual([
      filename,
      [
        ["Content-Type", "application/zip"],
        ["Content-Length", "5000"],
      ],
      [{ received: 5000, total: 5000 }],
      0,
    ]);
    expect(await rejection(download(site.url, { filename, checksum, signal: AbortSignal.abort("no") }))).toBe("no");
    // A POST may be wanted for what it does.
    await download(site.url, { filename, checksum, data: "x" });
    expect(site.requests).toHaveLength(1);
  });

  test("a file of the right size and another sum is fetched", async () => {
    const [site, filename] = [await serveFile({ content: CONTENT }), scratchFile("f", Buffer.alloc(5000))];
    await urlretrieve(site.url, { filename, checksum });
    expect(left(filename)).toEqual([CONTENT, ["f"]]);
  });
});

test("a malformed checksum or count is refused by name before anything is sent", async () => {
  const site = await serve();
  const hex = sum("sha256", "hex");
  const checksums = [
    "",
    hex,
    "sha256:",
    `sha256:${hex}0`,
    `sha256:${hex.slice(1)}g`,
    `sha256-${hex}`,
    "crc32:00000000",
    5,
  ];
  for (const given of checksums) await expect(urlretrieve(site.url, { checksum: given })).rejects.toThrow(/checksum/);
  for (const retries of [-1, Number.NaN, "3", true, [], { tries: 1 }]) {
    await expect(urlretrieve(site.url, { retries })).rejects.toThrow(/retries/);
  }
  expect(site.connections).toBe(0);
});

describe("session.download", () => {
  test("has the Session's base, cookies, credentials and retries at every try", async () => {
    const headers = { ...TAGGED, "Set-Cookie": "b=2" };
    const [site, filename] = [
      await serveFile({ content: CONTENT, headers, steps: cuts(3, 500) }),
      scratchFile("f", ""),
    ];
    let tokens = 0;
    const auth = (request) => request.addHeader("Authorization", `Bearer ${++tokens}`);
    const session = new Session({ baseUrl: site.url, cookies: { a: "1" }, auth, retries: quick(1) });
    await session.download("/file", { filename, checksum, params: { v: 1 } });
    expect(left(filename)).toEqual([CONTENT, ["f"]]);
    expect(site.requests[3]).toMatchObject({
      url: "/file?v=1",
      headers: {
        cookie: expect.stringMatching(/a=1.*b=2|b=2.*a=1/),
        authorization: "Bearer 4",
        "accept-encoding": "identity",
      },
    });
  });

  test("saves no error page or unfollowed redirect, and keeps the Session's limits", async () => {
    const site = await serve(routes({ "/": "too long", "/moved": [302, { Location: "/" }] }));
    const [session, filename] = [new Session({ baseUrl: site.url, maxBodySize: 3 }), scratchFile("f", "old")];
    expect(await rejection(session.download("/none", { filename }))).toBeInstanceOf(HTTPError);
    expect(await rejection(session.download("/moved", { filename, allowRedirects: false }))).toMatchObject({
      status: 302,
    });
    expect(await rejection(session.download("/", { filename }))).toMatchObject({ name: "LimitError" });
    await expect(session.download("/", { stream: true })).rejects.toThrow(/unknown option "stream"/);
    expect(left(filename)).toEqual([Buffer.from("old"), ["f"]]);
  });

  test("posts a body", async () => {
    const site = await serve();
    await new Session().download(site.url, { filename: scratchFile("f", ""), json: { report: 1 } });
    expect([site.requests[0].method, String(site.requests[0].body)]).toEqual(["POST", '{"report":1}']);
  });
});
