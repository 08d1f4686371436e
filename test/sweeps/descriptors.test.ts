import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import http from "node:http";
import net from "node:net";
import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { authority } from "../support/certificates.mjs";
import { underLimit } from "../support/few-descriptors.js";
import { createFtpServer } from "../support/ftp-server.mjs";
import { scratchFile, scratchFolder } from "../support/scratch.js";
import { routes, serve, serveHttp2, start } from "../support/servers.js";

const LARGE = Buffer.alloc(400_000, "x");
const stream = (_, response) => response.write("x");

test("each of many callers can write a file of its own", async () => {
  const [site, folder] = [await serve(), scratchFolder()];
  await underLimit(
    1024,
    `await atOnce(5000, async (index) => fs.promises.writeFile("${folder}/" + index, await textOf(urlopen("${site.url}"))));
    return null;`,
  );
  expect(readdirSync(folder)).toHaveLength(5000);
});

test("each of many callers can hold a file open for as long as its response takes", async () => {
  const site = await serve((_, response) => response.write("a") && setTimeout(() => response.end("b"), 100));
  const folder = scratchFolder();
  await underLimit(
    256,
    `const { pipeline } = await import("node:stream/promises");
    await atOnce(600, async (index) => pipeline(await urlopen("${site.url}"), fs.createWriteStream("${folder}/" + index)));
    return null;`,
  );
  expect(readdirSync(folder).map((name) => readFileSync(`${folder}/${name}`, "utf8"))).toEqual(Array(600).fill("ab"));
});

test("a burst gets through beside endless streams that have taken part of the reserve", async () => {
  const [streams, site] = [
    await serve(stream),
    await serve((_, response) => response.setHeader("Connection", "close").end("ok")),
  ];
  const outcome = await underLimit(
    256,
    `const responses = await atOnce(201, async () => {
      const response = await urlopen("${streams.url}");
      response.read(2).catch(() => {});
      return response;
    });
    responses.pop().close();
    const texts = await atOnce(300, () => textOf(urlopen("${site.url}", { timeoutMs: { total: 8000 } })));
    for (const response of responses) response.close();
    return tally(texts);`,
  );
  expect(outcome).toEqual({ ok: 300 });
});

test("while a slow server holds a burst, the program keeps a share of the descriptors", async () => {
  const site = await serve((_, response) =>
    setTimeout(() => response.end("ok"), site.requests.length < 200 ? 1500 : 0),
  );
  const outcome = await underLimit(
    256,
    `const calls = atOnce(600, () => textOf(urlopen("${site.url}")));
    await sleep(1200);
    const own = await atOnce(40, () => fs.promises.open("/dev/null"));
    await Promise.all(own.map((file) => file.close()));
    return tally(await calls);`,
  );
  expect(outcome).toEqual({ ok: 600 });
});

test("idle connections of other openers are closed to make room", async () => {
  const site = await start(
    http.createServer((_, response) => response.setHeader("Keep-Alive", "timeout=60").end("ok")),
  );
  const outcome = await underLimit(
    64,
    `const texts = [];
    for (let count = 0; count < 200; count++) texts.push(await textOf(buildOpener().open("${site.url}", { timeoutMs: { total: 3000 } })));
    return tally(texts);`,
  );
  expect(outcome).toEqual({ ok: 200 });
});

test("an origin that is always busy does not keep another waiting", async () => {
  const site = await serve((_, response) => setTimeout(() => response.end("ok"), 5));
  const outcome = await underLimit(
    64,
    `const opener = buildOpener(new HTTPHandler({ lookup }));
    let isOver = false;
    const busy = atOnce(200, async () => { while (!isOver) await opener.open("http://busy.test:${site.port}"); });
    await sleep(300);
    const text = await textOf(opener.open("http://other.test:${site.port}", { timeoutMs: { total: 10000 } }));
    isOver = true;
    await busy;
    return text;`,
  );
  expect(outcome).toBe("ok");
});

test("streams that the limit allows all open, though they take the reserve", async () => {
  const site = await serve(stream);
  const outcome = await underLimit(
    2048,
    `const responses = await atOnce(2000, async () => {
      const response = await urlopen("${site.url}");
      response.read(2).catch(() => {});
      return response;
    });
    for (const response of responses) response.close();
    return responses.length;`,
  );
  expect(outcome).toBe(2000);
});

test("responses that nobody reads cannot be waited for, and closing them makes room", async () => {
  const site = await serve(routes({ "/": stream, "/ok": "ok" }));
  const [reasons, later] = await underLimit(
    128,
    `const outcomes = await atOnce(300, () => urlopen("${site.url}").catch((error) => error));
    for (const outcome of outcomes) outcome.close?.();
    return [tally(outcomes.map(({ reason }) => reason)), await textOf(urlopen("${site.url}/ok"))];`,
  );
  expect(Object.keys(reasons)).toEqual(["OK", expect.stringMatching(/limit of 128 .* responses that nobody reads/)]);
  expect(reasons.OK).toBeGreaterThan(90);
  expect(later).toBe("ok");
});

test("callers that read after a pause, or after a second call, all finish", async () => {
  const site = await serve(routes({ "/": LARGE, "/ok": "ok" }));
  const outcome = await underLimit(
    128,
    `const after = (pause) => atOnce(250, async () => {
      const response = await urlopen("${site.url}");
      await pause();
      return (await response.bytes()).length;
    });
    return tally([...await after(() => sleep(700)), ...await after(() => urlopen("${site.url}/ok"))]);`,
  );
  expect(outcome).toEqual({ [LARGE.length]: 500 });
});

test("calls go on when the program takes nearly all descriptors in the middle of a burst", async () => {
  const site = await serve((_, response) => response.setHeader("Connection", "close").end("ok"));
  const outcome = await underLimit(
    256,
    `let free;
    const texts = await atOnce(800, async (index) => {
      const text = await textOf(urlopen("http://localhost:${site.port}"));
      if (index === 20) free = hog();
      return text;
    });
    return tally(texts);`,
  );
  expect(outcome).toEqual({ ok: 800 });
});

test("FTP downloads, which take two connections and a file each, all finish", async () => {
  const [ftp, folder] = [await start(createFtpServer({ "/f": LARGE }), { scheme: "ftp" }), scratchFolder()];
  await underLimit(
    100,
    `await atOnce(200, (index) => urlretrieve("${ftp.url}/f", { filename: "${folder}/" + index, resume: true }));
    return null;`,
  );
  expect(readdirSync(folder).filter((name) => readFileSync(`${folder}/${name}`).equals(LARGE))).toHaveLength(200);
});

test("file: URLs wait for one another", async () => {
  const url = pathToFileURL(scratchFile("large", LARGE));
  const outcome = await underLimit(
    64,
    `return tally(await atOnce(300, async () => (await textOf(urlopen("${url}"))).length));`,
  );
  expect(outcome).toEqual({ [LARGE.length]: 300 });
});

test("HTTP/2 calls wait for streams when no more connections can be made", async () => {
  const site = await serveHttp2((_, response) => setTimeout(() => response.end("ok"), 100));
  site.server.updateSettings({ maxConcurrentStreams: 2 });
  const options = JSON.stringify({ http2: true, context: { ca: authority.ca } });
  const outcome = await underLimit(
    48,
    `return tally(await atOnce(300, () => textOf(urlopen("${site.url}", ${options}))));`,
  );
  expect(outcome).toEqual({ ok: 300 });
});

test.each([
  ["keeps connections", {}],
  ["closes each", { Connection: "close" }],
])("a burst does not overflow the backlog of a server that %s", async (_, headers) => {
  const server = http.createServer((_, response) => response.writeHead(200, headers).end("ok"));
  await once(server.listen({ port: 0, host: "127.0.0.1", backlog: 128 }), "listening");
  onTestFinished(() => void server.close());
  const url = `http://127.0.0.1:${server.address().port}`;
  const outcome = await underLimit(
    4096,
    `return tally(await atOnce(3000, () => textOf(urlopen("${url}", { timeoutMs: 10000 }))));`,
  );
  expect(outcome).toEqual({ ok: 3000 });
});

test("calls that wait behind others for a silent server time out with them", async () => {
  const mute = await start(net.createServer(), { scheme: "https" });
  const outcome = await underLimit(
    64,
    `const timeoutMs = { connect: 1000, total: 8000 };
    return tally(await atOnce(400, () => urlopen("${mute.url}", { timeoutMs }).catch((error) => error.phase)));`,
  );
  expect(outcome).toEqual({ connect: 400 });
});

test("look-ups that wait for the system's resolver do not run into the connect timeout", async () => {
  const site = await serve();
  const outcome = await underLimit(
    1024,
    `let queue = Promise.resolve();
    process.getBuiltinModule("node:dns").lookup = (name, options, done) => {
      queue = queue.then(() => sleep(10)).then(() => lookup(name, options, done));
    };
    const open = (index) => urlopen("http://site-" + index + ".test:${site.port}", { timeoutMs: { connect: 2000 } });
    return tally(await atOnce(300, (index) => textOf(open(index))));`,
  );
  expect(outcome).toEqual({ ok: 300 });
});

test("a host whose first address never answers is reached, though there is no room to race every call", async () => {
  const site = await serve((_, response) => response.setHeader("Connection", "close").end("ok"));
  const outcome = await underLimit(
    64,
    `const { prototype } = process.getBuiltinModule("node:net").Socket;
    const { connect } = prototype;
    prototype.connect = function (args) { return args[0].host === "127.0.0.2" ? this : connect.call(this, args); };
    const both = (_name, _options, done) => done(null, [{ address: "127.0.0.2" }, { address: "127.0.0.1" }]);
    const opener = buildOpener(new HTTPHandler({ lookup: both }));
    return tally(await atOnce(60, () => textOf(opener.open("http://site.test:${site.port}"))));`,
  );
  expect(outcome).toEqual({ ok: 60 });
});

test("20,000 calls at once finish under the usual limit", async () => {
  const site = await start(http.createServer((_, response) => response.end("ok")));
  const outcome = await underLimit(1024, `return tally(await atOnce(20_000, () => textOf(urlopen("${site.url}"))));`);
  expect(outcome).toEqual({ ok: 20_000 });
});

test.each([
  ["as it is", "source"],
  ["through a generator", "(async function* () { yield* source; })()"],
])("jobs that upload a download %s all finish, while an event stream is being read", async (_, data) => {
  const site = await start(
    http.createServer(async (request, response) => {
      if (request.url === "/large") return response.end(Buffer.alloc(600_000));
      if (request.method === "PUT") return response.end(String(Buffer.concat(await request.toArray()).length));
      const timer = setInterval(() => response.write("data: x\n\n"), 20);
      response.on("close", () => clearInterval(timer));
    }),
  );
  const outcome = await underLimit(
    256,
    `const events = await urlopen("${site.url}/events");
    events.bytes().catch(() => {});
    const sizes = await atOnce(400, async () => {
      const source = await urlopen("${site.url}/large");
      return textOf(urlopen("${site.url}", { method: "PUT", data: ${data} }));
    });
    events.close();
    return tally(sizes);`,
  );
  expect(outcome).toEqual({ 600000: 400 });
});

test("a stream that is being read does not hide that the rest can never go on", async () => {
  const site = await serve(stream);
  const reasons = await underLimit(
    128,
    `const events = await urlopen("${site.url}");
    events.bytes().catch(() => {});
    const outcomes = await atOnce(300, () => urlopen("${site.url}", { timeoutMs: { unread: 200 } }).catch((error) => error));
    for (const outcome of [events, ...outcomes]) outcome.close?.();
    return [...new Set(outcomes.map(({ reason }) => reason))];`,
  );
  expect(reasons).toEqual(["OK", expect.stringMatching(/limit of 128 \(ulimit -n\).*timeoutMs\.unread/)]);
});

test("once the program gives back its descriptors, as many calls run at once as before", async () => {
  let [open, most] = [0, 0];
  const site = await serve(({ url }, response) => {
    if (url === "/after") most = Math.max(most, ++open);
    setTimeout(() => {
      if (url === "/after") open--;
      response.setHeader("Connection", "close").end("ok");
    }, 300);
  });
  const outcome = await underLimit(
    256,
    `const free = hog(3);
    const during = await atOnce(10, () => textOf(urlopen("${site.url}")));
    free();
    return tally([...during, ...await atOnce(90, () => textOf(urlopen("${site.url}/after")))]);`,
  );
  expect(outcome).toEqual({ ok: 100 });
  expect(most).toBeGreaterThan(70);
});

test("an auth function that makes a call of its own, with every connection taken, gets one", async () => {
  const site = await serve();
  const outcome = await underLimit(
    64,
    `const session = new Session({
      auth: async (request) => void request.headers.set("X-Token", await textOf(session.get("${site.url}/token", { auth: null }))),
    });
    return tally(await atOnce(300, () => textOf(session.get("${site.url}", { timeoutMs: { total: 60_000 } }))));`,
  );
  expect(outcome).toEqual({ ok: 300 });
});
