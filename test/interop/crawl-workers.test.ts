import { spawn } from "node:child_process";
import { expect, onTestFinished, test, vi } from "vitest";
import { CRAWLED, serveCrawledSite } from "../support/crawled-site.js";
import { serve } from "../support/servers.js";
import { startRedis } from "./programs/redis.mjs";
import { forTest } from "./support.js";

async function workers() {
  const redis = await forTest(startRedis());
  const printed = { text: "" };
  function startWorker(...starts) {
    const child = spawn(process.execPath, ["examples/crawl-workers.mjs", redis.url, ...starts]);
    onTestFinished(() => void child.kill("SIGKILL"));
    child.stdout.setEncoding("utf8").on("data", (text) => {
      printed.text += text;
    });
    return child;
  }
  return { printed, startWorker };
}

/** Its sitemap lists this many pages. */
const serveListed = (count, robots) =>
  serve(({ url, headers }, response) => {
    const pages = Array.from({ length: count }, (_, index) => `http://${headers.host}/${index}\n`);
    if (url === "/robots.txt") response.end(`Sitemap: http://${headers.host}/pages.txt\nUser-agent: *\n${robots}`);
    else response.end(url === "/pages.txt" ? pages.join("") : "");
  });

test("the BullMQ example does the crawler's work, and loses no page with a worker that is killed", async () => {
  const { printed, startWorker } = await workers();
  const { site, elsewhere, lines, pages } = await serveCrawledSite({
    "/unlinked"(_request, response) {
      if (first.killed) return response.end();
      first.kill("SIGKILL");
      startWorker();
      startWorker(site.url);
    },
  });
  const first = startWorker(site.url);
  // A page whose job the killed worker had not finished is visited again.
  const visited = () => [...new Set(lines(printed.text.replaceAll(" (cached)", "")))];
  await vi.waitFor(() => expect(visited()).toEqual(CRAWLED), { timeout: 28_000 });
  expect([pages().filter((path) => path === "/unlinked").length, elsewhere.connections]).toEqual([2, 0]);
  expect(site.requests.filter(({ url }) => url === "/robots.txt")).toHaveLength(1);
});

test.each(["/robots.txt", "/"])(
  "it comes back to a page after %s has answered 503",
  { timeout: 60_000 },
  async (path) => {
    const { printed, startWorker } = await workers();
    // As many as the Session itself tries.
    let failures = 3;
    const site = await serve(({ url }, response) =>
      response.writeHead(url === path && failures-- > 0 ? 503 : 200).end(),
    );
    startWorker(site.url);
    await vi.waitFor(() => expect(printed.text).toBe(`200 ${site.url}/\n`), { timeout: 55_000 });
    expect(failures).toBeLessThan(0);
  },
);

test("a site with a Crawl-delay does not fill its slots", async () => {
  const { printed, startWorker } = await workers();
  const [slow, fast] = [await serveListed(100, "Crawl-delay: 1"), await serveListed(20, "")];
  startWorker(slow.url, fast.url);
  const visited = (site) => printed.text.split(`200 ${site.url}/`).length - 1;
  await vi.waitFor(() => expect(visited(fast)).toBe(21), { timeout: 28_000 });
  expect(visited(slow)).toBeLessThan(30);
});
