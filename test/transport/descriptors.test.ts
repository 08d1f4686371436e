import { expect, test } from "vitest";
import { underLimit } from "../support/few-descriptors.js";
import { scratchFolder } from "../support/scratch.js";
import { routes, serve } from "../support/servers.js";

test("a burst past the limit succeeds on reused connections, and the program can write its own files", async () => {
  const site = await serve();
  const outcome = await underLimit(
    256,
    `const texts = await atOnce(600, async (index) => {
      const text = await textOf(urlopen("${site.url}"));
      fs.writeFileSync("${scratchFolder()}/" + index, text);
      return text;
    });
    return tally(texts);`,
  );
  expect(outcome).toEqual({ ok: 600 });
  expect(site.connections).toBeLessThan(256);
});

test("with nothing of ours to wait for, the error names the limit, and later calls work", async () => {
  const site = await serve();
  const [errors, later] = await underLimit(
    64,
    `const free = hog();
    const urls = ["${site.url}", "http://localhost:${site.port}", "file:///dev/null"];
    const errors = await atOnce(3, (index) => urlopen(urls[index]).catch((error) => error));
    free();
    return [errors.map((error) => [error instanceof urllib.URLError, error.code, error.reason]), await textOf(urlopen(urls[1]))];`,
  );
  expect(errors).toEqual(Array(3).fill([true, "EMFILE", expect.stringContaining("limit of 64 (ulimit -n)")]));
  expect(later).toBe("ok");
});

test("a wait is queued time: outside the connect timeout, but ended by the signal and the total timeout", async () => {
  const site = await serve(routes({ "/": "ok", "/held": () => {} }));
  const outcome = await underLimit(
    64,
    `const url = "${site.url}";
    const holding = atOnce(60, () => urlopen(url + "/held", { signal: AbortSignal.timeout(700) }).catch(() => {}));
    const outcome = await Promise.all([
      urlopen(url, { timeoutMs: { connect: 400 } }).then(({ timings }) => timings.queuedMs > 400),
      urlopen(url, { timeoutMs: { total: 50 } }).catch((error) => error.phase),
      urlopen(url, { signal: AbortSignal.timeout(50) }).catch((error) => error instanceof DOMException),
    ]);
    await holding;
    return outcome;`,
  );
  expect(outcome).toEqual([true, "total", true]);
  expect(site.requests.filter(({ url }) => url === "/")).toHaveLength(1);
});

test.each([
  ["at once", ""],
  ["in its own time", "await sleep(1);"],
])("a call that waited for a connection has the newest cookie, and is signed anew %s", async (_, pause) => {
  const site = await serve(({ url }, response) => {
    if (url === "/held") setTimeout(() => response.setHeader("Set-Cookie", "id=new").end(), 300);
    else response.end();
  });
  await underLimit(
    64,
    `const session = new Session();
    let answered = 0;
    const holding = atOnce(40, () => session.get("${site.url}/held").then(() => answered++));
    const auth = ${pause && "async"} (request) => { ${pause} request.headers.set("X-Answered", answered); };
    await Promise.all([holding, session.get("${site.url}/last", { auth })]);
    return null;`,
  );
  const { headers } = site.requests.find(({ url }) => url === "/last");
  expect(headers.cookie).toBe("id=new");
  expect(Number(headers["x-answered"])).toBeGreaterThan(0);
});

test("a request that a hook sends elsewhere after the wait does not go to the first server", async () => {
  const [first, second] = [await serve((_, response) => setTimeout(() => response.end("first"), 100)), await serve()];
  const text = await underLimit(
    64,
    `let isDown = false;
    const beforeSend = (request) => { if (isDown && request.selector === "/moved") request.fullUrl = "${second.url}/moved"; };
    const opener = buildOpener({ [urllib.beforeSend]: beforeSend });
    const holding = atOnce(40, () => opener.open("${first.url}").then(() => { isDown = true; }));
    return (await Promise.all([textOf(opener.open("${first.url}/moved")), holding]))[0];`,
  );
  expect(text).toBe("ok");
});

test("a redirect goes before the calls that are waiting for a connection", async () => {
  const site = await serve(({ url }, response) =>
    setTimeout(() => (url === "/0" ? response.writeHead(302, { Location: "/next" }) : response).end(), 20),
  );
  await underLimit(64, `return atOnce(300, (index) => textOf(urlopen("${site.url}/" + index)));`);
  const urls = site.requests.map(({ url }) => url);
  expect(urls).toHaveLength(301);
  expect(urls.indexOf("/next")).toBeLessThan(100);
});

test.each(["a cache's folder", "file: URLs"])(
  "downloads from %s leave descriptors for the files they write",
  async (from) => {
    const [folder, bytes] = [scratchFolder(), Buffer.alloc(1_100_000)];
    const server = await serve((_request, response) =>
      response.writeHead(200, { "Cache-Control": "max-age=600" }).end(bytes),
    );
    const outcome = await underLimit(
      64,
      `const session = new Session({ cache: "${folder}/cache" });
    fs.writeFileSync("${folder}/source", Buffer.alloc(${bytes.length}));
    const url = "${from === "file: URLs" ? `file://${folder}/source` : server.url}";
    const download = url.startsWith("file:") ? urlretrieve : session.download.bind(session);
    const save = (index) => download(url, { filename: "${folder}/" + index });
    await save("first");
    await atOnce(60, save);
    return tally(await atOnce(60, (index) => fs.statSync("${folder}/" + index).size));`,
    );
    expect(outcome).toEqual({ [bytes.length]: 60 });
    expect(server.requests.length).toBeLessThanOrEqual(1);
  },
);
