// Four processes crawl three sites together. This process is their queue: it hands out again what a worker did not finish.
import { fork } from "node:child_process";
import { once } from "node:events";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { gapsOf, times } from "../handlers/throttle/support.js";
import { serve } from "../support/servers.js";
import { REDIS_CLIENTS, startRedis } from "./programs/redis.mjs";
import { forTest } from "./support.js";

const DELAY_MS = 150;
const PAGES_PER_SITE = 12;
const SOON = { timeout: 20_000, interval: 20 };

/** `onRobots(request)` may return true, to leave that request for robots.txt unanswered. */
async function startCrawl(library, onRobots?) {
  const redis = await forTest(startRedis());
  const sites = await times(3, () =>
    serve((request, response) => {
      if (request.url !== "/robots.txt") response.end("page");
      else if (!onRobots?.(request))
        setTimeout(() => response.end(`User-agent: *\nCrawl-delay: ${DELAY_MS / 1000}`), 100);
    }),
  );
  const workers = await times(4, async () => {
    const child = fork("test/interop/programs/crawl-worker.mjs", [library, redis.url], { execArgv: [] });
    onTestFinished(() => void child.kill("SIGKILL"));
    await once(child, "message");
    return child;
  });
  const [owners, errors, done] = [new Map(), [], new Set()];
  let handedOut = 0;
  function handOut(page) {
    const living = workers.filter(({ killed }) => !killed);
    owners.set(page, living[handedOut++ % living.length]);
    owners.get(page).send(page, () => {});
  }
  for (const worker of workers) {
    worker.on("message", ({ page, status, message }) => {
      if (status === 200) return void done.add(page);
      errors.push(message);
      setTimeout(handOut, 200, page);
    });
    worker.on("exit", () => {
      if (workers.some(({ killed }) => !killed)) {
        for (const [page, owner] of owners) if (owner === worker && !done.has(page)) handOut(page);
      }
    });
  }
  for (const site of sites) for (let page = 0; page < PAGES_PER_SITE; page++) handOut(`${site.url}/${page}`);
  const finished = () => vi.waitFor(() => expect(done.size).toBe(3 * PAGES_PER_SITE), SOON);
  return { redis, sites, workers, errors, done, finished };
}

const pagesOf = (site) => site.requests.filter(({ url }) => url !== "/robots.txt");
const robotsFetches = (site) => site.requests.length - pagesOf(site).length;

/** The servers share this process, which may be late to see a request: that shortens the next gap, and no run of gaps. */
function expectPolite(site) {
  const moments = pagesOf(site).map(({ at }) => at);
  expect(Math.min(...gapsOf(moments))).toBeGreaterThan(DELAY_MS / 2);
  expect(moments.at(-1) - moments[0]).toBeGreaterThan((moments.length - 1) * DELAY_MS - 20);
}

describe.each(Object.keys(REDIS_CLIENTS))("with %s", (library) => {
  test("each robots.txt is fetched once, and its Crawl-delay holds for all workers together", async () => {
    const { sites, errors, finished } = await startCrawl(library);
    await finished();
    expect([errors, sites.map(robotsFetches)]).toEqual([[], [1, 1, 1]]);
    for (const site of sites) {
      expectPolite(site);
      // Each worker has three pages of the site, and none waits until the others are through.
      expect(
        new Set(
          pagesOf(site)
            .slice(0, 9)
            .map(({ headers }) => headers["user-agent"]),
        ).size,
      ).toBe(4);
    }
  });

  test("killing a worker as it fetches robots.txt, and another as it waits for turns, loses no page", async () => {
    let victim = null;
    const { sites, workers, errors, done, finished } = await startCrawl(library, ({ headers }) => {
      if (victim) return false;
      victim = workers.find(({ pid }) => headers["user-agent"] === `worker/${pid}`);
      return victim.kill("SIGKILL");
    });
    await vi.waitFor(() => expect(done.size).toBeGreaterThan(6), SOON);
    workers.find(({ killed }) => !killed).kill("SIGKILL");
    await finished();
    expect(errors).toEqual([]);
    for (const site of sites) {
      expect(new Set(pagesOf(site).map(({ url }) => url)).size).toBe(PAGES_PER_SITE);
      expect(robotsFetches(site)).toBeLessThanOrEqual(2);
      expectPolite(site);
    }
  });

  test("stopping Redis gives a clear error and sends nothing, and the crawl goes on when it is back", async () => {
    const { redis, sites, errors, done, finished } = await startCrawl(library);
    await vi.waitFor(() => expect(done.size).toBeGreaterThan(5), SOON);
    await redis.stop();
    await vi.waitFor(() => expect(errors).not.toEqual([]), SOON);
    const sent = sites.map(({ requests }) => requests.length);
    await vi.waitFor(() => expect(errors.length).toBeGreaterThan(60), SOON);
    expect(sites.map(({ requests }) => requests.length)).toEqual(sent);
    await forTest(startRedis({ port: redis.port }));
    await finished();
    for (const message of errors) expect(message).toMatch(/^cannot keep the shared pace: Redis failed: .+ \(http:/);
    sites.forEach(expectPolite);
  });
});
