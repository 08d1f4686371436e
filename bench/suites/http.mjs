// Small replies from nginx on loopback, over kept-alive connections. Every client runs with its defaults, except that
// axios and got are given the keep-alive agent that they would otherwise lack on some versions of Node.
import { Agent } from "node:http";
import { gzipSync } from "node:zlib";
import axios from "axios";
import got from "got";
import { Client, request } from "undici";
import { Session, urlopen } from "urllib-ts";
import { batch, jsonList, ONE_KB } from "../calls.mjs";
import { compare } from "../measure.mjs";
import { withNginx } from "../with-nginx.mjs";

const PACKED = jsonList(400);

/** undici's `dispatch` with nothing on top: no URL, no headers read, no timeout. */
function bareDispatch(origin) {
  const idle = [];
  return (url) =>
    new Promise((resolve, onError) => {
      const client = idle.pop() ?? new Client(origin, { headersTimeout: 0, bodyTimeout: 0 });
      let text = "";
      client.dispatch(
        { method: "GET", path: url.slice(origin.length) },
        {
          onConnect() {},
          onHeaders: () => true,
          onData(chunk) {
            text += chunk;
            return true;
          },
          onComplete() {
            idle.push(client);
            resolve(text);
          },
          onError,
        },
      );
    });
}

export async function run() {
  const files = { "small.json": ONE_KB, "packed.json.gz": gzipSync(PACKED) };
  await withNginx({ files, locations: "location /packed.json { gzip_static always; }" }, async ({ url: base }) => {
    const agent = new Agent({ keepAlive: true });
    const session = new Session();
    const withCookies = new Session();
    for (let index = 0; index < 5; index++)
      withCookies.cookies.set(`name${index}`, "v".repeat(24), { domain: "127.0.0.1" });
    const clients = {
      urlopen: async (url) => (await urlopen(url)).text(),
      session: async (url) => (await session.get(url)).text(),
      cookies: async (url) => (await withCookies.get(url)).text(),
      "undici.request": async (url) => (await request(url)).body.text(),
      "bare dispatch": bareDispatch(base),
      fetch: async (url) => (await fetch(url)).text(),
      got: (url) => got(url, { agent: { http: agent } }).text(),
      axios: async (url) => (await axios.get(url, { httpAgent: agent, responseType: "text" })).data,
    };
    const race = async (title, callers, [path, wanted], ours, peers) => {
      const timed = (name) => batch(callers, wanted, () => clients[name](base + path));
      await compare(`${title}, ${callers} at once`, {
        ours: timed(ours),
        peers: Object.fromEntries(peers.map((name) => [name, timed(name)])),
        rounds: 21,
        turnMs: 200,
      });
    };
    const small = ["/small.json", ONE_KB];
    for (const callers of [1, 32]) {
      await race("urlopen + text, 1 KB", callers, small, "urlopen", ["undici.request", "bare dispatch", "fetch"]);
      await race("Session.get + text, 1 KB", callers, small, "session", ["undici.request", "got", "axios"]);
    }
    await race("Session.get + text with 5 cookies, 1 KB", 32, small, "cookies", ["undici.request"]);
    await race("urlopen + text, 20 KB sent as gzip", 32, ["/packed.json", PACKED], "urlopen", [
      "fetch",
      "got",
      "axios",
    ]);
    agent.destroy();
  });
}
