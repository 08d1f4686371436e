// The throttle in a process of its own: what keeps it alive, and what a great many calls cost.
import { expect, test } from "vitest";
import { runScript } from "../support/run-script.js";
import { scratchFolder } from "../support/scratch.js";
import { routes, serve } from "../support/servers.js";

const LARGE = Buffer.alloc(8 << 20);
const site = () =>
  serve(
    routes({
      "/": "ok",
      "/large": [200, {}, LARGE],
      "/error": [500, {}, LARGE],
      "/late": (_request, response) => response.write("a") && setTimeout(() => response.end("b"), 200),
      "/endless": (_request, response) => response.write("a"),
      "/busy": [429, { "Retry-After": "50" }],
    }),
  );

test("responses and HTTPErrors that are dropped unread neither hang the process nor let it end early", async () => {
  const { url } = await site();
  const { status, stdout } = await runScript(`
    const opener = urllib.buildOpener(new urllib.ThrottleHandler({ concurrency: 1 }));
    const drop = (path) => opener.open("${url}" + path).then(({ status }) => status, ({ status }) => status);
    console.log(String(await Promise.all(["/late", "/large", "/error", "/endless", "/"].map(drop))));`);
  expect([status, stdout]).toEqual([0, "200,200,500,200,200\n"]);
});

test("streams that are read only after all have been opened arrive whole", async () => {
  const { url } = await site();
  const { stdout } = await runScript(`
    const session = new urllib.Session({ throttle: { concurrency: 2 }, stream: true });
    const responses = await Promise.all([1, 2, 3, 4].map(() => session.get("${url}/large")));
    for (const response of responses) console.log((await response.bytes()).length);`);
  expect(stdout).toBe(`${LARGE.length}\n`.repeat(4));
});

test("a pace or a pause for which no call waits does not keep the process alive", async () => {
  const { url } = await site();
  const { stdout } = await runScript(`
    const session = new urllib.Session({ throttle: { perSecond: 0.01 } });
    await session.get("${url}/busy");
    await session.get("${url}", { signal: AbortSignal.timeout(50) }).catch(() => {});
    console.log(process.getActiveResourcesInfo().includes("Timeout"));`);
  expect(stdout).toBe("false\n");
});

test.each([
  ["one origin", "{ concurrency: 4 }", '"site"'],
  ["an origin each", "{ totalConcurrency: 4, perSecond: 100 }", '"site" + index'],
])("100,000 calls that wait for %s take memory in proportion, and give it back", async (_, limits, host) => {
  const script = `
    const opener = urllib.buildOpener(new urllib.ThrottleHandler(${limits}), { httpOpen: () => new urllib.Response("") });
    const heap = () => (gc(), process.memoryUsage().heapUsed);
    async function burst(count) {
      const before = heap();
      const calls = Array.from({ length: count }, (_, index) => opener.open("http://" + ${host}).then(() => {}));
      const each = (heap() - before) / count;
      await Promise.all(calls);
      return each;
    }
    const few = await burst(10_000);
    const before = heap();
    const many = await burst(100_000);
    await new Promise((resolve) => setTimeout(resolve, 2000));
    console.log(JSON.stringify({ growth: many / few, left: heap() - before }));`;
  const { growth, left } = JSON.parse((await runScript(script, { flags: ["--expose-gc"] })).stdout);
  expect(growth).toBeLessThan(1.3);
  expect(left).toBeLessThan(2_000_000);
});

test("10,000 origins in one Promise.all each have their robots.txt read, with few descriptors", async () => {
  const { port, requests } = await serve(routes({ "/robots.txt": "User-agent: *\nCrawl-delay: 1", "/": "ok" }));
  const script = `
    const lookup = (_name, { all }, done) => all ? done(null, [{ address: "127.0.0.1", family: 4 }]) : done(null, "127.0.0.1", 4);
    const session = new urllib.Session({ robots: true, throttle: { concurrency: 2 }, handlers: [new urllib.HTTPHandler({ lookup })] });
    const texts = await Promise.all(Array.from({ length: 10_000 }, async (_, index) =>
      (await session.get("http://site" + index + ".test:${port}/")).text()));
    console.log(String([...new Set(texts)]));`;
  const { stdout, stderr } = await runScript(script, { shellPrefix: "ulimit -n 512" });
  expect([stdout, stderr, requests.length]).toEqual(["ok\n", "", 20_000]);
});

test("100,000 calls with the README's options wait in a 512 MB heap, at 3 KB or less each", async () => {
  const { url } = await serve(routes({ "/robots.txt": "", "/": "ok" }));
  const script = `
    const throttle = { concurrency: 4, perSecond: 2 };
    const session = new urllib.Session({ robots: true, throttle, cache: ${JSON.stringify(scratchFolder())}, retries: 3 });
    const heap = () => (gc(), process.memoryUsage().heapUsed);
    await session.get("${url}");
    const before = heap();
    const calls = Array.from({ length: 100_000 }, (_, index) => session.get("${url}/?page=" + index));
    // It asks the cache after all the others, and never queues.
    await session.get("${url}/?last", { cacheMode: "only-if-cached" }).catch(() => {});
    console.log((heap() - before) / calls.length);
    process.exit();`;
  const { stdout, stderr } = await runScript(script, { flags: ["--expose-gc", "--max-old-space-size=512"] });
  expect(stderr).toBe("");
  expect(Number.parseFloat(stdout)).toBeLessThanOrEqual(3072);
});
