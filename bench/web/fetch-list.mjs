// fetch-list.mjs CLIENT LIST AT_ONCE AT_ONCE_PER_SITE: reads each URL of a file as text, and prints "ok" or "failed" for it.
import { readFileSync } from "node:fs";

const [client, list, ...limits] = process.argv.slice(2);
const [total, perSite] = limits.map(Number);
const urls = readFileSync(list, "utf8").split("\n");

const report = (text) =>
  text.then(
    (page) => process.stdout.write(page.endsWith("</html>\n") ? "ok\n" : "failed\n"),
    () => process.stdout.write("failed\n"),
  );

/** For the clients that have no limit across sites. */
function inLoops(fetchText) {
  const remaining = urls.values();
  const loop = async () => {
    for (const url of remaining) await report(fetchText(url));
  };
  return Promise.all(Array.from({ length: total }, loop));
}

const CLIENTS = {
  async ours() {
    const { Session } = await import("urllib-ts");
    const session = new Session({ throttle: { concurrency: perSite, totalConcurrency: total } });
    await Promise.all(urls.map((url) => report(session.get(url).then((response) => response.text()))));
  },
  async undici() {
    const { Agent, interceptors, request } = await import("undici");
    const dispatcher = new Agent({ connections: perSite }).compose(interceptors.decompress());
    const headers = { "accept-encoding": "gzip" };
    await inLoops(async (url) => (await request(url, { dispatcher, headers })).body.text());
  },
  async got() {
    const [{ got }, { Agent }] = await Promise.all([import("got"), import("node:https")]);
    const agent = { https: new Agent({ keepAlive: true, maxSockets: perSite }) };
    await inLoops((url) => got(url, { agent, retry: { limit: 0 } }).text());
  },
};
await CLIENTS[client]();
