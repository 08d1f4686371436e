// On a fake clock, so that each start is known to the millisecond.
import fc from "fast-check";
import { beforeEach, describe, expect, test } from "vitest";
import { ThrottleHandler } from "../../../src/handlers/throttle/throttle.js";
import { LimitError, RobotsHandler, TimeoutError, ValueError } from "../../../src/index.js";
import { useFakeClock } from "../../support/fake-clock.js";
import { gapsOf, simulated, times } from "./support.js";

let clock;
beforeEach(() => {
  clock = useFakeClock();
});

const throttle = (limits, answer?) => simulated([new ThrottleHandler(limits)], answer);
const finish = (work) => clock.finish(work);

describe("perSecond", () => {
  test.each([
    [10, [0, 100, 200, 300]],
    [0.25, [0, 4000, 8000, 12_000]],
  ])("of %d spaces an origin's starts evenly, in order", async (perSecond, expected) => {
    const { open, starts } = throttle({ perSecond });
    const responses = await finish(times(4, (index) => open(`a/${index}`)));
    expect(starts).toEqual(expected.map((at, index) => [`a/${index}`, at]));
    expect(responses.map(({ elapsedMs }) => elapsedMs)).toEqual(expected);
  });

  test("reaches a rate that is finer than a timer", async () => {
    const { open, moments } = throttle({ perSecond: 2500 });
    await finish(times(1000, () => open("a/")));
    expect(moments().at(-1)).toBeGreaterThanOrEqual(395);
    expect(moments().at(-1)).toBeLessThanOrEqual(400);
  });

  test("saves up no starts while calls wait for room", async () => {
    const { open, moments } = throttle({ perSecond: 10, concurrency: 2 }, (_, count) => ({
      afterMs: [1000, 900][count],
    }));
    await finish(times(5, () => open("a/")));
    expect(moments()).toEqual([0, 100, 1000, 1100, 1200]);
  });

  test("counts from when a request really goes out", async () => {
    const { open, moments } = throttle({ perSecond: 10 }, (url) => ({ connectMs: { "a/0": 350, "a/2": 60 }[url] }));
    await finish(times(4, (index) => open(`a/${index}`)));
    expect(moments()).toEqual([350, 450, 610, 710]);
  });

  test("a connection that hangs keeps the next call back for a second at most", async () => {
    const { open, starts } = throttle({ perSecond: 10 }, (url) => ({ connectMs: url === "a/0" && 30_000 }));
    await finish(times(2, (index) => open(`a/${index}`)));
    expect(starts[0]).toEqual(["a/1", 1100]);
  });

  test("a call that is aborted or runs out of time uses no start", async () => {
    const { open, starts } = throttle({ perSecond: 1 });
    const controller = new AbortController();
    clock.startTimer(500, () => controller.abort("stop"));
    const options = [{}, { signal: controller.signal }, { timeoutMs: { total: 700 } }, { timeoutMs: 5 }];
    const [, aborted, late] = await finish(times(4, (index) => open(`a/${index}`, options[index])));
    expect([aborted, late.phase]).toEqual(["stop", "total"]);
    expect(late.reason).toBe(
      "timed out after 700 ms in total, while waiting for a place in the throttle; nothing was sent",
    );
    expect(starts).toEqual([
      ["a/0", 0],
      ["a/3", 1000],
    ]);
  });

  test("the transfer timeout leaves out the wait, and bounds each try", async () => {
    const { open } = throttle({ perSecond: 1 }, (url) => ({ afterMs: url === "a/3" ? 300 : 100 }));
    const results = await finish(times(5, (index) => open(`a/${index}`, { timeoutMs: { transfer: 200 } })));
    expect(results.map(({ status, phase }) => status ?? phase)).toEqual([200, 200, 200, "transfer", 200]);
  });

  test("the transfer timeout covers a try's redirects together, less their waits", async () => {
    const hop = (url) => ({
      afterMs: 100,
      ...(url !== "a/0" && { status: 302, headers: { Location: `/${url[2] - 1}` } }),
    });
    const { open } = throttle({ perSecond: 1 }, hop);
    const within = (transfer) => finish(open("a/2", { timeoutMs: { transfer } }));
    expect([(await within(350)).status, (await within(250)).phase]).toEqual([200, "transfer"]);
  });

  test("a redirect goes to the front of its line", async () => {
    const redirect = (url) => url === "a/0" && { status: 302, headers: { Location: "/next" }, afterMs: 5 };
    const { open, starts } = throttle({ concurrency: 1 }, redirect);
    await finish(times(3, (index) => open(`a/${index}`)));
    expect(starts.map(([url]) => url)).toEqual(["a/0", "a/next", "a/1", "a/2"]);
  });

  test("calls that fail unsent because their site is silent are not paced", async () => {
    const error = new TimeoutError("timed out", { phase: "connect" });
    const { open } = throttle({ perSecond: 1, concurrency: 1 }, (url) => ({
      connectMs: url === "a/0" && 30_000,
      error,
    }));
    await finish(times(10, (index) => open(`a/${index}`)));
    expect(clock.now()).toBe(30_000);
  });
});

describe("origins", () => {
  test("are paced apart, unless key groups them", async () => {
    const urls = ["a.site/", "b.site/", "a.site:81/", "other/"];
    const apart = throttle({ perSecond: 1 });
    await finish(Promise.all(urls.map((url) => apart.open(url))));
    const grouped = throttle({ perSecond: 1, key: ({ host }) => (host.includes(".site") ? "site" : host) });
    await finish(Promise.all(urls.map((url) => grouped.open(url))));
    expect([apart.moments(), grouped.moments()]).toEqual([
      [0, 0, 0, 0],
      [0, 0, 1000, 2000],
    ]);
  });

  test("a slow one does not come to fill totalConcurrency", async () => {
    const { open, starts } = throttle({ totalConcurrency: 4 }, (url) => ({ afterMs: url === "slow/" ? 1000 : 10 }));
    await finish(Promise.all([times(40, () => open("slow/")), times(40, () => open("quick/"))]));
    expect(starts.findLast(([url]) => url === "quick/")[1]).toBeLessThan(1250);
  });

  test("one that waits for its pace or a pause takes none of totalConcurrency", async () => {
    const { open, starts } = throttle({ totalConcurrency: 1, perSecond: 1 }, (url) => url === "a/" && { status: 429 });
    await finish(Promise.all(["a/", "a/2", "b/", "b/2", "c/"].map((url) => open(url))));
    expect(starts.map(([url, at]) => `${url} ${at}`)).toEqual(["a/ 0", "b/ 0", "c/ 0", "a/2 1000", "b/2 1000"]);
  });

  test("idle ones are forgotten, and leave no timer", async () => {
    const { open } = throttle({ perSecond: 5 }, (url) => url === "site0/" && { status: 429 });
    await finish(times(100, (index) => open(`site${index}/`)));
    expect(clock.timerCount()).toBe(1);
    await clock.advance(62_000);
    expect(clock.timerCount()).toBe(0);
  });
});

describe("a pause", () => {
  const refusing = (replies) => (_url, count) => replies[count];

  test.each([
    [429, { "Retry-After": "3" }, 3000],
    [503, { "Retry-After": "Mon, 01 Jan 2024 00:00:07 GMT", Date: "Mon, 01 Jan 2024 00:00:00 GMT" }, 7000],
    [429, { "Retry-After": "soon" }, 1000],
    [429, { "Retry-After": "0" }, 100],
    [503, {}, 100],
    [200, { "Retry-After": "3" }, 100],
  ])("after %d with %o lasts until %d ms, and the pace holds after it", async (status, headers, until) => {
    const { open, moments } = throttle({ perSecond: 10 }, refusing([{ status, headers }]));
    await finish(times(3, () => open("a/")));
    expect(moments()).toEqual([0, until, until + 100]);
  });

  test("doubles until the origin answers well", async () => {
    const statuses = [429, 429, 429, 200, 429, 200];
    const { open, moments } = throttle({ concurrency: 1 }, refusing(statuses.map((status) => ({ status }))));
    await finish(times(6, () => open("a/")));
    expect(gapsOf(moments())).toEqual([1000, 2000, 4000, 0, 1000]);
  });

  test("is not doubled by requests that were in flight together", async () => {
    const { open, moments } = throttle({ concurrency: 8 }, (_, count) => count < 8 && { status: 429, afterMs: 5 });
    await finish(times(9, () => open("a/")));
    expect(moments().at(-1)).toBe(1005);
  });

  test("past maxDelayMs rejects the calls behind it, until what is left is short enough", async () => {
    const refusal = { status: 429, headers: { "Retry-After": "90" } };
    const { open, moments } = throttle({ concurrency: 1 }, refusing([refusal]));
    const [first, queued, elsewhere] = await finish(Promise.all(["a/", "a/queued", "b/"].map((url) => open(url))));
    expect([first.status, elsewhere.status]).toEqual([429, 200]);
    for (const error of [queued, await open("a/later")]) {
      expect(error).toBeInstanceOf(LimitError);
      expect(error).toMatchObject({
        limit: 60_000,
        message: expect.stringMatching(/raise throttle\.maxDelayMs.*a\/(queued|later)/),
      });
    }
    await clock.advance(30_000);
    expect([(await finish(open("a/"))).status, moments().at(-1)]).toEqual([200, 90_000]);
  });
});

describe("with robots.txt", () => {
  const polite = (limits, delay, answer?) =>
    simulated([new RobotsHandler(), new ThrottleHandler(limits)], (url, count) =>
      url.endsWith("/robots.txt") ? { body: `User-agent: *\nCrawl-delay: ${delay}` } : answer?.(url, count),
    );

  test.each([
    [10, 0.3, 300],
    [2, 0.3, 500],
    [4, 0.25, 250],
  ])("the slower of perSecond %d and Crawl-delay %d holds", async (perSecond, delay, gap) => {
    const { open, moments } = polite({ perSecond }, delay);
    await finish(times(4, () => open("a/")));
    expect(gapsOf(moments())).toEqual([gap, gap, gap]);
  });

  test("RobotsHandler alone keeps the delay exactly, from when each request goes out", async () => {
    const { open, moments } = simulated([new RobotsHandler()], (url) => ({
      body: "User-agent: *\nCrawl-delay: 0.2",
      connectMs: url === "a/1" && 50,
    }));
    await finish(times(4, (index) => open(`a/${index}`)));
    expect(moments()).toEqual([0, 250, 450, 650]);
  });

  test("the delay holds after waits for room and after a pause", async () => {
    const replies = { "a/0": { afterMs: 1000 }, "a/2": { status: 429 } };
    const { open, moments } = polite({ concurrency: 1 }, 0.2, (url) => replies[url]);
    await finish(times(5, (index) => open(`a/${index}`)));
    expect(gapsOf(moments())).toEqual([1000, 200, 1000, 200]);
  });

  test("the delay holds for an origin that key splits, and the groups take turns", async () => {
    const { open, pages, moments } = polite({ key: ({ selector }) => selector }, 0.2);
    await finish(Promise.all(["x", "x", "x", "x", "y", "y"].map((path) => open(`a/${path}`))));
    expect(gapsOf(moments())).toEqual([200, 200, 200, 200, 200]);
    expect(pages().map(([url]) => url.at(-1))).toEqual(["x", "x", "y", "x", "y", "x"]);
  });

  test("calls keep their order whatever their signals", async () => {
    const { open, pages } = polite({ concurrency: 1 }, 0);
    await finish(times(4, (index) => open(`a/${index}`, index % 2 ? {} : { timeoutMs: { total: 9000 } })));
    expect(pages().map(([url]) => url)).toEqual(["a/0", "a/1", "a/2", "a/3"]);
  });

  test("the file's wait in the throttle is no part of its callers' read timeout", async () => {
    const { open } = simulated([new RobotsHandler(), new ThrottleHandler({ totalConcurrency: 1 })], () => ({
      afterMs: 80,
    }));
    const responses = await finish(times(20, (index) => open(`site${index}/`, { timeoutMs: 100 })));
    expect(new Set(responses.map(({ status }) => status))).toEqual(new Set([200]));
  });
});

test("whatever the calls do, all settle, in order and within every limit", async () => {
  const call = fc.record({
    site: fc.constantFrom("a", "b", "c"),
    comesAt: fc.nat(400),
    afterMs: fc.integer({ min: 1, max: 300 }),
    status: fc.constantFrom(200, 200, 200, 429),
    total: fc.option(fc.integer({ min: 1, max: 600 }), { freq: 2 }),
  });
  const limits = fc.record({
    concurrency: fc.integer({ min: 1, max: 3 }),
    totalConcurrency: fc.integer({ min: 1, max: 4 }),
    perSecond: fc.constantFrom(5, 20, Infinity),
  });
  const property = fc.asyncProperty(limits, fc.array(call, { maxLength: 20, size: "max" }), async (given, unsorted) => {
    const calls = unsorted.toSorted((first, second) => first.comesAt - second.comesAt);
    const callAt = (url) => calls[url.split("/")[1]];
    const { open, starts } = throttle(given, (url) => {
      const { afterMs, status } = callAt(url);
      return { afterMs, status, headers: { "Retry-After": "0.3" } };
    });
    await finish(
      Promise.all(
        calls.map(({ site, comesAt, total }, index) =>
          clock.sleep(comesAt).then(() => open(`${site}/${index}`, { timeoutMs: { total } })),
        ),
      ),
    );
    const flights = starts.map(([url, at]) => {
      const { site, afterMs, comesAt, total, status } = callAt(url);
      const deadline = comesAt + (total ?? Infinity);
      const pauses = status === 429 && at + afterMs < deadline;
      return { site, at, pauses, index: Number(url.split("/")[1]), endsAt: Math.min(at + afterMs, deadline) };
    });
    expect(flights.length).toBeGreaterThanOrEqual(calls.filter(({ total }) => total === null).length);
    for (const [position, { site, at, index }] of flights.entries()) {
      const earlier = flights.slice(0, position);
      const own = earlier.filter((flight) => flight.site === site);
      expect(earlier.filter(({ endsAt }) => endsAt > at).length).toBeLessThan(given.totalConcurrency);
      expect(own.filter(({ endsAt }) => endsAt > at).length).toBeLessThan(given.concurrency);
      expect(own.filter((flight) => flight.index > index || at - flight.at < 1000 / given.perSecond)).toEqual([]);
      expect(own.filter(({ pauses, endsAt }) => pauses && at > endsAt && at < endsAt + 300)).toEqual([]);
    }
  });
  await fc.assert(property, { seed: 15, numRuns: 60 });
});

describe("bad options are refused by name", () => {
  test.each(["concurrency", "totalConcurrency", "perSecond", "maxDelayMs"])("%s", (name) => {
    for (const value of [0, -1, Number.NaN]) {
      expect(() => new ThrottleHandler({ [name]: value })).toThrow(
        new ValueError(`${name} must be more than zero, not ${value}`),
      );
    }
    for (const value of ["2", null, 2n])
      expect(() => new ThrottleHandler({ [name]: value })).toThrow(`${name} must be a number`);
  });

  test.each([
    [{ concurrency: 1.5 }, "concurrency must be a whole number"],
    [{ key: "host" }, "key must be a function"],
    [{ store: "redis://" }, "store must be"],
    [{ per_second: 1 }, "did you mean perSecond?"],
  ])("%o", (options, message) => expect(() => new ThrottleHandler(options)).toThrow(message));

  test("a key that is no string, before anything is sent", async () => {
    const { open, starts } = throttle({ key: () => undefined });
    expect([(await open("a/")).message, starts]).toEqual(["what key returns must be a string, not undefined", []]);
  });
});
