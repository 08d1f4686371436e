import { expect, test } from "vitest";
import { Session } from "../../src/index.js";
import { startNginx } from "./programs/nginx.mjs";
import { atOnce, folderOf, forFile } from "./support.js";

const CALLS = 2000;
const LIMITS = { perSecond: 200, concurrency: 4 };
const INTERVAL_MS = 1000 / LIMITS.perSecond;

// nginx counts whole milliseconds, and may itself be late to read a request, so it is given a burst.
// The exact pace is tested on a clock of the tests' own.
const nginx = await forFile(
  startNginx({
    root: folderOf({ "page.txt": "x".repeat(10_000), "slow/file.bin": Buffer.alloc(30_000) }),
    http: `
      limit_req_zone $binary_remote_addr zone=starts:1m rate=210r/s;
      limit_conn_zone $binary_remote_addr zone=open:1m;
      limit_req_status 403;
      limit_conn_status 403;`,
    locations: `
      limit_conn open 5;
      location = /page.txt { limit_req zone=starts burst=20 nodelay; }
      location /slow/ { limit_rate 100k; sendfile off; output_buffers 1 4k; }`,
  }),
);

async function refusals(session, path, count) {
  const responses = await atOnce(count, () => session.get(nginx.url + path));
  return responses.filter(({ status }) => status !== 200).length;
}

test("2,000 calls at once, a little under nginx's limits, draw no refusal", async () => {
  const startedAt = performance.now();
  expect(await refusals(new Session({ throttle: LIMITS }), "/page.txt", CALLS)).toBe(0);
  expect(performance.now() - startedAt).toBeGreaterThan((CALLS - 2) * INTERVAL_MS);
}, 120_000);

test("slow bodies stay under limit_conn", async () => {
  expect(await refusals(new Session({ throttle: LIMITS }), "/slow/file.bin", 16)).toBe(0);
});

test.each(["/page.txt", "/slow/file.bin"])("without the throttle, nginx refuses some calls for %s", async (path) => {
  expect(await refusals(new Session(), path, 200)).toBeGreaterThan(0);
});
