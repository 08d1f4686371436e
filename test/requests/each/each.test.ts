import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, expectTypeOf, test, vi } from "vitest";
import { type Response, RobotsDisallowedError, readSitemaps, Session, ValueError } from "../../../src/index.js";
import { closedPort, routes, serve } from "../../support/servers.js";
import { collect, urlsOf } from "./support.js";

const echo = ({ url }, response) => response.end(url);

/** Answers only `/0` by itself. The others wait in `held`, and join `closed` if the client leaves. */
async function serveHolding() {
  const [held, closed] = [[], []];
  const site = await serve(({ url }, response) => {
    if (url === "/0") return response.end();
    held.push(response.on("close", () => closed.push(url)));
  });
  return Object.assign(site, { held, closed });
}

describe("results", () => {
  test("each input gives one, with the input as it was given", async () => {
    const site = await serve(echo);
    const inputs = [`${site.url}/a`, new URL("/b", site.url), { url: `${site.url}/c`, id: 7 }, "d"];
    const results = await collect(new Session({ baseUrl: site.url }).each(inputs, { params: { q: 1 } }));
    results.sort((a, b) => a.index - b.index);
    for (const [index, { input }] of results.entries()) expect(input).toBe(inputs[index]);
    const texts = await Promise.all(results.map(({ response }) => response.text()));
    expect(texts).toEqual(["/a?q=1", "/b?q=1", "/c?q=1", "/d?q=1"]);
  });

  test("a bad input or a failed call is that input's error, and a bad status is a response", async () => {
    const site = await serve(routes({ "/ok": "ok" }));
    const refused = `http://127.0.0.1:${await closedPort()}/`;
    const inputs = ["not a url", "mailto:a@a.test", undefined, { url: 3 }, refused, `${site.url}/no`, `${site.url}/ok`];
    const results = await collect(new Session().each(inputs, { ordered: true }));
    expect(results.map(({ response, error }) => response?.status ?? error)).toEqual([
      expect.any(ValueError),
      expect.any(ValueError),
      expect.any(TypeError),
      expect.any(TypeError),
      expect.objectContaining({ code: "ECONNREFUSED" }),
      404,
      200,
    ]);
  });

  test("send replaces the GET, and is handed the call's options", async () => {
    const [site, session] = [await serve(), new Session()];
    const send = async (url, options) => (url.endsWith("1") ? Promise.reject() : (await session.head(url, options)).ok);
    const results = await collect(session.each(urlsOf(site, 2), { send, ordered: true, headers: { "X-A": "1" } }));
    expect(results.map(({ response, error }) => response ?? error)).toEqual([true, expect.any(Error)]);
    expect(site.requests).toMatchObject([{ method: "HEAD", headers: { "x-a": "1" } }]);
  });

  test("the types follow the inputs and send", async () => {
    const [site, session] = [await serve(), new Session()];
    for await (const { input, response, error } of session.each([{ url: site.url as string, id: 1 }])) {
      expectTypeOf(input.id).toEqualTypeOf<number>();
      if (!error) expectTypeOf(response).toEqualTypeOf<Response>();
      expect(response?.status).toBe(200);
    }
  });

  test("sitemaps are a source, and robots.txt is obeyed", async () => {
    const table = { "/robots.txt": "User-agent: *\nDisallow: /1", "/0": "ok" };
    const site = await serve(routes(table));
    table["/map.txt"] = urlsOf(site, 2).join("\n");
    const session = new Session({ robots: true, throttle: { concurrency: 1 }, cache: true, retries: 1 });
    const pages = readSitemaps(`${site.url}/map.txt`, { client: session });
    expect(await collect(session.each(pages, { ordered: true }))).toMatchObject([
      { input: { url: `${site.url}/0` }, response: { status: 200 } },
      { error: expect.any(RobotsDisallowedError) },
    ]);
  });

  test.each([false, true])("add joins the list until the loop has ended (ordered: %s)", async (ordered) => {
    const site = await serve(echo);
    const results = new Session().each([`${site.url}/`], { ordered, concurrency: 2, lookAhead: 1 });
    for await (const { input } of results) {
      if (input.length < site.url.length + 4) for (const step of "ab") results.add(input + step);
    }
    expect(new Set(site.requests.map(({ url }) => url)).size).toBe(15);
    expect(() => results.add(site.url)).toThrow("has ended");
  });
});

test.each([
  ["https://a.test/", {}, "inputs must be an array or another iterable, not a string"],
  [Promise.resolve([]), {}, "not a Promise"],
  [[], { concurrency: 0 }, "concurrency must be more than zero"],
  [[], { concurrency: 1.5 }, "a whole number"],
  [[], { lookAhead: -1 }, "lookAhead"],
  [[], { lookahead: 1 }, "did you mean lookAhead"],
  [[], { send: "HEAD" }, "send must be a function"],
  [[], { timeoutMs: "1" }, "timeoutMs"],
])("each(%j, %j) is refused at once", (inputs, options, message) => {
  expect(() => new Session().each(inputs, options)).toThrow(message);
});

describe("the end of the loop", () => {
  test("leaving aborts what is in flight, and closes the source", async () => {
    const site = await serveHolding();
    let isClosed = false;
    function* endless() {
      try {
        for (let index = 0; ; index++) yield `${site.url}/${index}`;
      } finally {
        isClosed = true;
      }
    }
    for await (const _ of new Session().each(endless(), { lookAhead: 10 })) {
      await vi.waitFor(() => expect(site.held).toHaveLength(6));
      break;
    }
    expect(isClosed).toBe(true);
    await vi.waitFor(() => expect(site.closed).toHaveLength(6));
    expect(site.requests).toHaveLength(7);
  });

  test("leaving does not wait for a source or a send that hangs", async () => {
    const never = new Promise(() => {});
    async function* stalling() {
      yield* ["http://a.test/", "http://b.test/"];
      await never;
    }
    const results = new Session().each(stalling(), { send: (url) => (url.includes("a.test") ? 1 : never) });
    expect((await results.next()).value.response).toBe(1);
    const pending = results.next();
    await results.return();
    expect(await pending).toEqual({ done: true, value: undefined });
  });

  test("a stream that was handed out can be read afterwards", async () => {
    let finish;
    const site = await serve(({ url }, response) => {
      if (url !== "/0") return;
      response.write("a");
      finish = () => response.end("b");
    });
    const [{ response }] = await (async () => {
      for await (const result of new Session().each(urlsOf(site, 3), { stream: true })) return [result];
    })();
    finish();
    expect(await response.text()).toBe("ab");
  });

  test.each(["call", "Session"])("the %s's signal ends it with its reason", async (owner) => {
    const [site, controller, reason] = [await serveHolding(), new AbortController(), new Error("enough")];
    const [own, none] = [{ signal: controller.signal }, {}];
    const ending = collect(
      new Session(owner === "call" ? none : own).each(urlsOf(site, 20), owner === "call" ? own : none),
    );
    await vi.waitFor(() => expect(site.held).toHaveLength(6));
    controller.abort(reason);
    await expect(ending).rejects.toBe(reason);
    await vi.waitFor(() => expect(site.closed).toHaveLength(6));
  });

  test("a source that fails ends it, after the results of what it gave", async () => {
    const site = await serve();
    async function* failing() {
      yield* urlsOf(site, 20);
      throw new Error("no more");
    }
    const statuses = [];
    const loop = async () => {
      for await (const { response } of new Session().each(failing())) statuses.push(response.status);
    };
    await expect(loop()).rejects.toThrow("no more");
    expect(statuses).toEqual(Array(20).fill(200));
  });
});

test("streams that have not been taken count towards their origin's six", async () => {
  const site = await serve((_request, response) => response.write("a"));
  const results = new Session().each(urlsOf(site, 20), { stream: true });
  const { value } = await results.next();
  await vi.waitFor(() => expect(site.requests).toHaveLength(7));
  await sleep(50);
  expect(site.requests).toHaveLength(7);
  value.response.close();
  await results.return();
});

test("closes the source of a list that is given up before its loop begins", async () => {
  const source = (function* () {
    yield "data:,a";
  })();
  await new Session().each(source).return();
  expect(source.next().done).toBe(true);
});
