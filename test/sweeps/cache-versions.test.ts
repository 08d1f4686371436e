// Reads, reloads and writes in a seeded jumble, by several Sessions on one store.
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { cachingSession, mapStore } from "../cache/support.js";
import { scratchFolder } from "../support/scratch.js";
import { serve } from "../support/servers.js";

test.each(["a folder", "a store that is slow and fails"])(
  "a call never gets a version from before a PUT that was over when it began, with %s",
  async (place) => {
    let seed = 11;
    const below = (limit) => {
      seed = (seed * 48271) % 0x7fffffff;
      return seed % limit;
    };
    const pageOf = (version) => `${version} `.repeat([5, 4000, 200_000][version % 3]);
    const [versions, confirmed] = [Array(3).fill(0), Array(3).fill(0)];
    const server = await serve(async ({ method, url, headers }, response) => {
      const page = Number(url.slice(1));
      if (method === "PUT") return response.end(String(++versions[page]));
      const version = versions[page];
      const head = { ETag: `"${version}"`, Vary: "X-Kind", "Cache-Control": below(4) ? "max-age=600" : "no-cache" };
      await sleep(below(10));
      if (headers["if-none-match"] === head.ETag) response.writeHead(304, head).end();
      else if (below(2)) response.writeHead(200, head).end(pageOf(version));
      else response.writeHead(200, { ...head, "Content-Encoding": "gzip" }).end(gzipSync(pageOf(version)));
    });
    const kept = mapStore();
    const unsteady =
      (step) =>
      async (...args) => {
        await sleep(below(4));
        if (below(15) === 0) throw new Error("down");
        return step(...args);
      };
    const store =
      place === "a folder"
        ? scratchFolder()
        : { get: unsteady(kept.get), set: unsteady(kept.set), delete: unsteady(kept.delete) };
    const sessions = [{}, { throttle: { concurrency: 2 } }].map((options) => cachingSession({ store }, options));
    let hits = 0;
    async function step() {
      const [page, session, kind] = [below(3), sessions[below(2)], below(12)];
      const [url, least] = [`${server.url}/${page}`, confirmed[page]];
      if (kind === 0) {
        const version = await (await session.put(url)).json();
        confirmed[page] = Math.max(confirmed[page], version);
        return;
      }
      const cacheMode = ["reload", "no-cache", "force-cache"][kind - 1] ?? "default";
      const response = await session.get(url, { cacheMode, headers: { "X-Kind": below(2) } });
      const version = JSON.parse(response.headers.get("etag"));
      expect(Number(version)).toBeGreaterThanOrEqual(least);
      expect((await response.text()) === pageOf(Number(version))).toBe(true);
      if (response.fromCache) hits++;
    }
    const worker = async () => {
      for (let count = 0; count < 200; count++) await step();
    };
    await Promise.all(Array.from({ length: 10 }, worker));
    expect(hits).toBeGreaterThan(400);
  },
);
