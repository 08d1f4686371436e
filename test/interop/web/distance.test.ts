// Connections to nginx over a link that has a delay, and that can lose every packet.
import { randomBytes } from "node:crypto";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { canStartWeb, pageUrl, site, startWeb } from "./web.mjs";

const MB = 1024 * 1024;
const ORIGIN = `https://${site(0)}`;
const LOCATIONS = `
  add_header X-Connection $connection;
  location = /take { proxy_pass http://127.0.0.1/taken; proxy_set_header X-Length $content_length; }
  location = /taken { return 200 $http_x_length; }`;

describe.skipIf(!canStartWeb)("far away", { timeout: 60_000 }, () => {
  let web;
  beforeAll(async () => {
    web = await startWeb({ roundTripMs: 100, files: { large: randomBytes(64 * MB) }, locations: LOCATIONS });
  }, 60_000);
  afterAll(() => web.stop());

  async function run(code, options?) {
    const prelude = `
      import { setTimeout as sleep } from "node:timers/promises";
      const several = (count, make) => Promise.all(Array.from({ length: count }, make));
      const dropPackets = (drops) => process.kill(${web.linkPid}, drops ? "SIGUSR1" : "SIGUSR2");
      const finish = (result) => console.log(JSON.stringify(result));
      const session = new urllib.Session({ http2: true });`;
    const { status, stdout, stderr } = await web.script(`${prelude}\n${code}`, options).done;
    process.kill(web.linkPid, "SIGUSR2");
    expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
    return JSON.parse(stdout);
  }

  test("HEADs, and GETs that are seconds apart, share one HTTP/1.1 connection", async () => {
    const connections = await run(`
      const seen = new Set();
      const ask = async (method) => {
        const response = await session.request(method, "${pageUrl(site(0))}", { http2: false });
        seen.add(response.headers.get("x-connection"));
      };
      for (let count = 0; count < 10; count++) await ask("HEAD");
      await ask("GET");
      await sleep(5000);
      await ask("GET");
      finish([...seen]);`);
    expect(connections).toEqual([expect.stringMatching(/^\d+$/)]);
  });

  test.each([[4000], [400_000]])("HTTP/2 POSTs of %i bytes outlast three seconds of lost packets", async (size) => {
    const replies = await run(`
      const post = () => session.post("${ORIGIN}/take", { data: Buffer.alloc(${size}) }).then((reply) => reply.text());
      await post();
      dropPackets(true);
      await sleep(50);
      const posts = several(30, () => post().catch(String));
      await sleep(3000);
      dropPackets(false);
      finish(await posts);`);
    expect(replies).toEqual(Array(30).fill(`${size}`));
  });

  test("small streams are all sent, past the GOAWAY that nginx sends at every thousandth request", async () => {
    const { replies, connections } = await run(`
      const [replies, connections] = [{}, new Set()];
      async function* data() {
        yield Buffer.alloc(500);
      }
      await several(100, async () => {
        for (let count = 0; count < 21; count++) {
          const response = await session.post("${ORIGIN}/taken", { data: data() }).catch(String);
          const outcome = response.status ?? response;
          replies[outcome] = (replies[outcome] ?? 0) + 1;
          connections.add(response.headers?.get("x-connection"));
        }
      });
      finish({ replies, connections: connections.size });`);
    expect(replies).toEqual({ 200: 2100 });
    expect(connections).toBeGreaterThan(2);
  });

  test("unread HTTP/2 bodies hold little memory, also beside a download that has opened the window", async () => {
    const { read, heldBytes } = await run(
      `const open = () => urllib.urlopen("${ORIGIN}/large", { http2: true });
      const download = await open();
      let read = (await download.read(${8 * MB})).length;
      const unread = await several(30, open);
      for await (const chunk of download) read += chunk.length;
      await sleep(1000);
      gc();
      await sleep(100);
      gc();
      finish({ read, heldBytes: process.memoryUsage().arrayBuffers });
      for (const response of unread) response.close();`,
      { flags: ["--expose-gc"] },
    );
    expect(read).toBe(64 * MB);
    expect(heldBytes).toBeLessThan(128 * MB);
  });
});
