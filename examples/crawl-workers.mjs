// The same crawl as BullMQ workers: node examples/crawl-workers.mjs REDIS_URL [URL...]
// Start it as often as you like, on any machines. Each adds its URLs to the crawl, and works until it is stopped.
import { createHash } from "node:crypto";
import { DelayedError, Queue, Worker } from "bullmq";
import { Redis } from "ioredis";
import { RedisStore, RobotsDisallowedError } from "urllib-ts";
import { firstPages, linksOf, PAGE_OPTIONS, politeSession, print } from "./crawl.mjs";

const [redisUrl, ...starts] = process.argv.slice(2);
if (![redisUrl, ...starts].every((url) => URL.canParse(url))) {
  console.error("usage: node examples/crawl-workers.mjs REDIS_URL [URL...]");
  process.exit(2);
}

const report = (error) => console.error(error.message || error.code);
const connection = new Redis(redisUrl, { maxRetriesPerRequest: null }).on("error", report);
const session = politeSession(new RedisStore(connection));

// A page that fails, as when Redis or its site is away, is tried again later. Its job's id keeps it from being queued twice.
const defaultJobOptions = { attempts: 8, backoff: { type: "exponential", delay: 1000 } };
const queue = new Queue("pages", { connection, defaultJobOptions }).on("error", report);
const add = (page) => queue.add("visit", { page }, { jobId: createHash("sha256").update(page).digest("hex") });

/** It throws where a later try may do better. */
async function visit(page) {
  try {
    const response = await session.get(page, PAGE_OPTIONS);
    if (response.status === 429 || response.status >= 500) response.raiseForStatus();
    print(page, response);
    await Promise.all((await linksOf(response)).map(add));
  } catch (error) {
    // Without a rule, it is robots.txt itself that could not be had.
    if (!(error instanceof RobotsDisallowedError && error.rule)) throw error;
    print(page, undefined, error);
  }
}

// A job that waited here for a slow site would fill a slot that another site could use, so it goes back to the queue.
// Such jobs return one by one, at the Session's pace.
const sites = new Map();

async function work(job, token) {
  const { origin } = new URL(job.data.page);
  const site = sites.get(origin) ?? { active: 0, nextReturn: 0 };
  sites.set(origin, site);
  if (site.active >= 2) {
    site.nextReturn = Math.max(site.nextReturn, Date.now()) + 100;
    await job.moveToDelayed(site.nextReturn, token);
    throw new DelayedError();
  }
  site.active++;
  await visit(job.data.page).finally(() => site.active--);
}

// The jobs of a worker that dies go to the others once their locks have run out.
const options = { connection, concurrency: 20, lockDuration: 5000, stalledInterval: 2500 };
new Worker("pages", work, options).on("failed", (_job, error) => report(error)).on("error", report);

for (const start of starts) for await (const page of firstPages(session, start)) await add(page);
