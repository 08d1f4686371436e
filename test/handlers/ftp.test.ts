import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { inspect } from "node:util";
import { expect, test, vi } from "vitest";
import { budget } from "../../src/descriptors/budget.js";
import {
  buildOpener,
  CacheFTPHandler,
  ContentTooShortError,
  ProxyHandler,
  urlopen,
  ValueError,
} from "../../src/index.js";
import { createFtpServer } from "../support/ftp-server.mjs";
import { rejection, textOf } from "../support/outcomes.js";
import { createSocksProxy } from "../support/proxies.mjs";
import { runScript } from "../support/run-script.js";
import { closedPort, start } from "../support/servers.js";

const LARGE = randomBytes(20_000_000);
const FILES = { "/top.txt": "top", "/empty": "", "/pub/é b.txt": "nested", "/pub/large": LARGE };
const serveFtp = (options?) => start(createFtpServer(FILES, options), { scheme: "ftp" });

test.each([
  ["/top.txt", "top", "TYPE I"],
  ["/empty", "", "TYPE I"],
  ["/pub/é b.txt", "nested", "CWD pub"],
  ["//pub/%C3%A9%20b.txt;type=a", "nested", "TYPE A"],
  ["/%2Fpub/", "é b.txt\r\nlarge\r\n", "CWD /pub"],
  ["/pub", "é b.txt\r\nlarge\r\n", "LIST"],
  ["/pub;type=D", "é b.txt\r\nlarge\r\n", "LIST"],
])("%s", async (path, text, command) => {
  const site = await serveFtp();
  expect(await textOf(urlopen(site.url + path))).toBe(text);
  expect(site.server.commands).toEqual(expect.arrayContaining(["USER anonymous", command]));
  await vi.waitFor(() => expect(site.sockets.size).toBe(0));
});

test("a large file comes whole, with its type, size and date", async () => {
  const site = await serveFtp();
  expect(Object.fromEntries((await urlopen(`${site.url}/top.txt`)).headers)).toEqual({
    "Content-Type": "text/plain",
    "Content-Length": "3",
    "Last-Modified": "Thu, 02 Jan 2020 03:04:05 GMT",
  });
  expect(LARGE.equals(await (await urlopen(`${site.url}/pub/large`)).bytes())).toBe(true);
});

test("a login is decoded, and a refused one shows no password", async () => {
  const site = await serveFtp({ login: "u@:p#" });
  expect(await textOf(urlopen(`ftp://u%40:p%23@127.0.0.1:${site.port}/top.txt`))).toBe("top");
  const error = await rejection(urlopen(`ftp://u:secret@127.0.0.1:${site.port}/top.txt`));
  expect(error).toMatchObject({ code: "ERR_FTP_530", reason: "FTP error: cannot log in: 530" });
  expect(inspect(error)).not.toContain("secret");
});

test.each([
  ["/none", /cannot retrieve "none": 550/],
  ["/none/x", /cannot open the folder "none": 550/],
])("%s is missing", async (path, message) => {
  await expect(urlopen((await serveFtp()).url + path)).rejects.toThrow(message);
});

test.each([["/a%0D%0ADELE%20b"], ["/a%0Ab/c"], ["/a\r\nb"], ["/a;type=x"]])(
  "%j is refused before connecting",
  async (path) => {
    const site = await serveFtp();
    await expect(urlopen(site.url + path)).rejects.toThrow(ValueError);
    await expect(urlopen(`ftp://u:p%0Ax@127.0.0.1:${site.port}/`)).rejects.toThrow(/its password holds a line break/);
    await expect(urlopen(`${site.url}/a`, { data: "x" })).rejects.toThrow(/only be downloaded/);
    expect(site.connections).toBe(0);
  },
);

test.each([
  ["a dead port", async () => `|||${await closedPort()}|`],
  ["no port", () => "|||0|"],
])("if EPSV names %s, PASV is tried, and used from then on", async (_, named) => {
  const EPSV = async ({ reply }) => reply(`229 Passive (${await named()})`);
  const site = await serveFtp({ overrides: { EPSV } });
  const opener = buildOpener(CacheFTPHandler);
  for (let count = 0; count < 2; count++) expect(await textOf(opener.open(`${site.url}/top.txt`))).toBe("top");
  expect(site.server.commands.filter((command) => /^(?:EPSV|PASV)/.test(command))).toEqual(["EPSV", "PASV", "PASV"]);
  // Where PASV is unknown, what went wrong with EPSV is the news.
  await expect(urlopen(`${(await serveFtp({ overrides: { EPSV, PASV: null } })).url}/top.txt`)).rejects.toThrow(
    /refused \[|no valid port/,
  );
});

test.each([
  ["/outer/inner/a.txt", ["/outer"], "a"],
  ["//outer/inner/a.txt", ["/", "/outer"], "a"],
  ["/outer/inner/a.txt", ["/outer", "/outer/inner"], "a"],
  ["/outer/inner/a.txt", ["/outer/inner"], "a"],
  ["/outer/inner/", ["/outer"], "a.txt\r\n"],
  ["/outer/inner", ["/outer"], "a.txt\r\n"],
  ["/outer/inner;type=d", ["/outer"], "a.txt\r\n"],
])("%s is reached though %j cannot be entered", async (path, closed, text) => {
  const site = await start(createFtpServer({ "/outer/inner/a.txt": "a", "/a.txt": "other" }, { closed }), {
    scheme: "ftp",
  });
  const opener = buildOpener(CacheFTPHandler);
  expect(await textOf(opener.open(site.url + path))).toBe(text);
  expect(await textOf(opener.open(`${site.url}/a.txt`))).toBe("other");
  await expect(opener.open(`${site.url}/outer/none/a.txt`)).rejects.toMatchObject({ code: "ERR_FTP_550" });
});

test("a kept login serves no call with other address rules, and gives way when descriptors are short", async () => {
  const [site, handler] = [await serveFtp(), new CacheFTPHandler()];
  const opener = buildOpener(handler);
  const open = (options?) => textOf(opener.open(`${site.url}/top.txt`, options));
  for (const options of [{}, {}, { localAddress: "127.0.0.1" }, { publicOnly: { allow: ["127.0.0.1/32"] } }])
    await open(options);
  expect(await rejection(open({ publicOnly: true }))).toMatchObject({ name: "BlockedAddressError" });
  expect(site.connections).toBe(3);
  while (budget.idle.first) budget.idle.first.evict();
  await open();
  expect(site.connections).toBe(4);
});

test("only-if-cached opens no FTP connection", async () => {
  const site = await serveFtp();
  const error = await rejection(urlopen(`${site.url}/top.txt`, { cacheMode: "only-if-cached" }));
  expect([error.code, site.connections]).toEqual(["ERR_NOT_CACHED", 0]);
});

test("the address in a PASV reply is ignored, and the reply may come in pieces", async () => {
  const PASV = async ({ listen, socket }) => {
    const port = await listen();
    socket.write("227 Entering Passive Mode (127,9,");
    socket.write(await sleep(20, `9,9,${port >> 8},${port & 255})\r\n`));
  };
  expect(await textOf(urlopen(`${(await serveFtp({ overrides: { EPSV: undefined, PASV } })).url}/top.txt`))).toBe(
    "top",
  );
});

test.each([
  ["ends early", "226 Done."],
  ["is aborted by the server", "426 Aborted."],
  ["loses its control connection", null],
])("a transfer that %s is an error", async (_, last) => {
  const RETR = async (connection) => {
    connection.reply("150 Here.");
    (await connection.data).end("t", () => (last ? connection.reply(last) : connection.socket.destroy()));
  };
  const site = await serveFtp({ overrides: { RETR } });
  expect(
    await rejection(textOf(urlopen(`${site.url}/top.txt${last?.startsWith("226") ? "" : ";type=a"}`))),
  ).toBeInstanceOf(ContentTooShortError);
});

test.each([["greet"], ["PASS"], ["RETR"]])("silence at %s is a timeout, and can be aborted", async (verb) => {
  const site = await serveFtp({ overrides: { [verb]: ({ reply }) => verb === "RETR" && reply("150 Soon.") } });
  expect(await rejection(textOf(urlopen(`${site.url}/top.txt`, { timeoutMs: { read: 100 } })))).toMatchObject({
    phase: "read",
  });
  expect(await rejection(textOf(urlopen(`${site.url}/top.txt`, { signal: AbortSignal.timeout(100) })))).toBeInstanceOf(
    DOMException,
  );
  await vi.waitFor(() => expect(site.sockets.size).toBe(0));
});

test("both connections go through a SOCKS proxy", async () => {
  const [site, proxy] = [await serveFtp(), await start(createSocksProxy())];
  const opener = buildOpener(new ProxyHandler({ all: `socks5h://127.0.0.1:${proxy.port}` }));
  expect(await textOf(opener.open(`ftp://site.test:${site.port}/top.txt`))).toBe("top");
  expect(proxy.server.seen.map(({ host }) => host)).toEqual(["site.test", "site.test"]);
});

test("CacheFTPHandler keeps logins apart, bounded, and only for a while", async () => {
  const site = await serveFtp();
  const handler = new CacheFTPHandler();
  const opener = buildOpener(handler);
  for (const path of ["/pub/é b.txt", "/top.txt", "/pub", "/top.txt"]) await textOf(opener.open(site.url + path));
  expect(site.connections).toBe(1);
  await textOf(opener.open(`ftp://other@127.0.0.1:${site.port}/top.txt`));
  expect(site.connections).toBe(2);

  for (const socket of site.sockets) socket.destroy();
  handler.setMaxConns(2);
  expect(await Promise.all([1, 2, 3, 4].map(() => textOf(opener.open(`${site.url}/top.txt`))))).toEqual(
    Array(4).fill("top"),
  );
  await vi.waitFor(() => expect(site.sockets.size).toBe(2));
  opener.close();
  handler.setTimeout(30);
  await textOf(opener.open(`${site.url}/top.txt`));
  await vi.waitFor(() => expect(site.sockets.size).toBe(0));
});

test("neither a kept connection nor an unread file keeps the process alive", async () => {
  const { url } = await serveFtp();
  const code = `const opener = urllib.buildOpener(urllib.CacheFTPHandler);
    console.log((await opener.open("${url}/pub/large")).status, await (await opener.open("${url}/top.txt")).text());`;
  expect(await runScript(code)).toEqual({ status: 0, stdout: "200 top\n", stderr: "" });
});
