// A server that never answers costs one timeout a try, however many calls wait for it.
import net from "node:net";
import { expect, test, vi } from "vitest";
import { buildOpener, ConnectionError, Session, ThrottleHandler } from "../../src/index.js";
import { authority } from "../support/certificates.mjs";
import { useFakeClock } from "../support/fake-clock.js";
import { rejection } from "../support/outcomes.js";
import { serveTls, start } from "../support/servers.js";

const failuresOf = (session, url, count, options = {}) =>
  Promise.all(Array.from({ length: count }, (_, index) => rejection(session.get(`${url}/${index}`, options))));

/** It takes connections, and never begins their handshakes. */
const muteServer = () => start(net.createServer(), { scheme: "https" });

test.each([
  ["a throttle", { throttle: { concurrency: 4 } }, 4],
  ["a pace", { throttle: { perSecond: 1 } }, 1],
  ["retries", { throttle: { concurrency: 4 }, retries: { retries: 2, delayMs: 1 } }, 24],
  ["no limit", {}, 128],
])("the calls that wait share its timeout, with %s", async (_, options, most) => {
  const mute = await muteServer();
  const errors = await failuresOf(new Session({ timeoutMs: { connect: 300 }, ...options }), mute.url, 200);
  errors.forEach((error, index) => {
    expect(error).toMatchObject({ name: "TimeoutError", phase: "connect", url: `${mute.url}/${index}` });
  });
  expect(mute.connections).toBeLessThanOrEqual(most);
});

test("a later call tries for itself, and so does one that allows more time", async () => {
  const mute = await muteServer();
  const session = new Session({ throttle: { concurrency: 1 }, timeoutMs: { connect: 100 } });
  await Promise.all([
    failuresOf(session, mute.url, 5),
    failuresOf(session, mute.url, 1, { timeoutMs: { connect: 200 } }),
  ]);
  expect(mute.connections).toBe(2);
  await failuresOf(session, mute.url, 1);
  expect(mute.connections).toBe(3);
});

test("one timeout fails no other call to a server that has answered", async () => {
  const site = await serveTls((_, response) => response.setHeader("Connection", "close").end());
  let lookups = 0;
  const lookup = (_name, _options, done) => ++lookups !== 2 && done(null, "127.0.0.1", 4);
  const options = { lookup, context: { ca: authority.ca }, throttle: { concurrency: 1 }, timeoutMs: { connect: 1000 } };
  const session = new Session(options);
  const outcomes = await Promise.allSettled([1, 2, 3, 4].map(() => session.get(`https://localhost:${site.port}`)));
  expect(outcomes.map(({ status }) => status)).toEqual(["fulfilled", "rejected", "fulfilled", "fulfilled"]);
});

test("a name that gets no answer is shared, and one that is unknown is not", async () => {
  for (const [code, wanted] of [
    ["EAI_AGAIN", 1],
    ["ENOTFOUND", 10],
  ]) {
    let lookups = 0;
    const lookup = (_name, _options, done) => {
      lookups++;
      setTimeout(done, 5, Object.assign(new Error(code), { code }));
    };
    const errors = await failuresOf(new Session({ lookup, throttle: { concurrency: 1 } }), "http://localhost:1", 10);
    expect(errors.map((error) => [error.constructor, error.code])).toEqual(Array(10).fill([ConnectionError, code]));
    expect(lookups).toBe(wanted);
  }
});

test("calls to an FTP server share its timeout too", async () => {
  const lookup = vi.fn();
  const opener = buildOpener(new ThrottleHandler({ concurrency: 2 }));
  const open = () => rejection(opener.open("ftp://localhost:1/file", { lookup, timeoutMs: { connect: 100 } }));
  expect(await Promise.all(Array.from({ length: 20 }, open))).toMatchObject(Array(20).fill({ phase: "connect" }));
  expect(lookup).toHaveBeenCalledTimes(2);
});

test("calls that are already connecting share the first timeout, unless they allow more time", async () => {
  const [mute, clock] = [await muteServer(), useFakeClock()];
  const session = new Session();
  const endedAt = {};
  async function begin(name, connect) {
    const count = mute.connections;
    void rejection(session.get(`${mute.url}/${name}`, { timeoutMs: { connect } })).then(({ url, phase }) => {
      endedAt[`${phase} ${url.replace(mute.url, "")}`] = clock.now();
    });
    await vi.waitFor(() => expect(mute.connections).toBe(count + 1));
  }
  await begin("first", 30_000);
  await clock.advance(20_000);
  await begin("late", 30_000);
  await begin("patient", 40_000);
  await clock.advance(60_000);
  expect(endedAt).toEqual({ "connect /first": 30_000, "connect /late": 30_000, "connect /patient": 60_000 });
});
