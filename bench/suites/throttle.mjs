// What a throttle costs: when it never has to wait, with many calls waiting, and through Redis.
import { buildOpener, RedisStore, Response, Session, ThrottleHandler } from "urllib-ts";
import { REDIS_CLIENTS, startRedis } from "../../test/interop/programs/redis.mjs";
import { compare, median } from "../measure.mjs";
import { withNginx } from "../with-nginx.mjs";

const CALLS_EACH = 16;
const BODY = "x".repeat(1024);
const WIDE_LIMITS = { concurrency: 1000, totalConcurrency: 10_000, perSecond: 1_000_000 };

const atOnce = (count, call) => Promise.all(Array.from({ length: count }, (_, index) => call(index)));
const rounded = (number) => Math.round(number).toLocaleString("en");

/** It answers without a network, so that only the throttle takes time. */
const offline = (limits) => buildOpener(new ThrottleHandler(limits), { httpOpen: () => new Response("") });

const batch = (callers, call) => async () => {
  await atOnce(callers, async (caller) => {
    for (let made = 0; made < CALLS_EACH; made++) await call(caller);
  });
  return callers * CALLS_EACH;
};

async function neverWaiting({ url }) {
  for (const callers of [1, 32]) {
    const sessions = [new Session({ throttle: WIDE_LIMITS }), new Session()];
    const [ours, plain] = sessions.map((session) =>
      batch(callers, async () => {
        if ((await (await session.get(`${url}/small.txt`)).text()) !== BODY) throw new Error("wrong body");
      }),
    );
    const title = `a throttle that never waits, ${callers} at once`;
    await compare(title, { ours, peers: { "no throttle": plain } });
    for (const session of sessions) session.close();
  }
}

async function manyWaiting() {
  for (const count of [10_000, 100_000]) {
    const opener = offline({ concurrency: 4 });
    const start = performance.now();
    await atOnce(count, () => opener.open("http://site.test/"));
    console.log(
      `${rounded(count)} calls in one line: ${rounded(((performance.now() - start) * 1000) / count)} µs each`,
    );
  }
}

/** Seconds of processor time that the Redis server has used. */
async function redisSeconds(client) {
  const times = (await client.info("cpu")).matchAll(/^used_cpu_(?:sys|user):([\d.]+)/gm);
  return [...times].reduce((sum, [, seconds]) => sum + Number(seconds), 0);
}

/** Each call is for another origin, so none waits. Its start is two scripts: one takes it, one says that it was used. */
async function throughRedis(name, url) {
  const { client, close } = await REDIS_CLIENTS[name](url);
  const opener = offline({ perSecond: 10, store: new RedisStore(client, { prefix: name }) });
  let sites = 0;
  const takeStarts = batch(256, () => opener.open(`http://site${sites++}.test/`));
  const [rates, serverRates] = [[], []];
  for (let round = 0; round < 7; round++) {
    const [usedBefore, start] = [await redisSeconds(client), performance.now()];
    const starts = await takeStarts();
    rates.push((starts * 1000) / (performance.now() - start));
    serverRates.push(starts / ((await redisSeconds(client)) - usedBefore));
  }
  close();
  const server = `${rounded(median(serverRates))} for each second of Redis's processor time`;
  console.log(`starts through ${name}: ${rounded(median(rates))} a second in one process, ${server}`);
}

export async function run() {
  await withNginx({ files: { "small.txt": BODY } }, neverWaiting);
  await manyWaiting();
  const redis = await startRedis();
  try {
    for (const name of Object.keys(REDIS_CLIENTS)) await throughRedis(name, redis.url);
  } finally {
    await redis.stop();
  }
}
