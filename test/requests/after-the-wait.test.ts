// What goes on the wire is worked out after the wait. The servers count what is stale by their own state, not by time.
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test, vi } from "vitest";
import {
  BearerAuth,
  beforeSend,
  buildOpener,
  HTTPCookieProcessor,
  HTTPDigestAuth,
  Session,
  ThrottleHandler,
} from "../../src/index.js";
import { rejection } from "../support/outcomes.js";
import { serve } from "../support/servers.js";

const ONE = { throttle: { concurrency: 1 } };
const times = (count, call) => Promise.all(Array.from({ length: count }, (_, index) => call(index)));
const statuses = async (count, call) => [...new Set((await times(count, call)).map(({ status }) => status))];

/** A site whose secret changes with every request that it serves. */
async function rotating(accepts, headers = (_secret, _request) => ({})) {
  const state = { secret: 0 };
  const site = await serve((request, response) => {
    const status = accepts(request, state.secret) ? 200 : 403;
    response.writeHead(status, headers(++state.secret, request)).end();
  });
  return { ...site, state };
}

describe("cookies", () => {
  const site = () =>
    rotating(
      ({ headers }, secret) => (headers.cookie ?? "id=0") === `id=${secret}`,
      (secret) => ({ "Set-Cookie": `id=${secret}` }),
    );

  test.each([{}, { cache: true }, { retries: 1, cache: true }])("are those of the moment, with %o", async (options) => {
    const [{ url }, session] = [await site(), new Session({ ...ONE, ...options })];
    expect(await statuses(30, (index) => session.get(`${url}/${index}`))).toEqual([200]);
  });

  test("in an opener too, where a subclass's hook runs once", async () => {
    const { url } = await site();
    const processor = new HTTPCookieProcessor();
    const hook = vi.spyOn(processor, "httpRequest");
    const opener = buildOpener(processor, new ThrottleHandler(ONE.throttle));
    expect(await statuses(30, () => opener.open(url))).toEqual([200]);
    expect(hook).toHaveBeenCalledTimes(30);
  });

  test("stay as a later hook has left them", async () => {
    const { url, requests } = await site();
    const own = { handlerOrder: 600, httpRequest: (request) => request.addHeader("Cookie", "mine=1") };
    const session = new Session({ ...ONE, handlers: [own] });
    await times(3, () => session.get(url));
    expect(requests.map(({ headers }) => headers.cookie)).toEqual(["mine=1", "mine=1", "mine=1"]);
  });
});

describe("an auth function", () => {
  const signed = () => rotating(({ headers }, secret) => headers["x-signature"] === `${secret}`);

  test.each([
    ["sync", (state) => (request) => request.addHeader("X-Signature", state.secret)],
    ["async", (state) => (request) => sleep(1).then(() => request.addHeader("X-Signature", state.secret))],
    ["cloning", (state) => (request) => request.clone({ headers: { "X-Signature": state.secret } })],
  ])("signs after the wait: %s", async (_, signer) => {
    const { url, state } = await signed();
    const session = new Session({ ...ONE, auth: signer(state) });
    expect(await statuses(30, () => session.get(url))).toEqual([200]);
  });

  test("that signs the URL and the body does so once, and the cookies stay", async () => {
    const { url, state, requests } = await rotating((request, secret) => request.url === `/?sign=${secret}`);
    const auth = (request) => {
      request.fullUrl += `?sign=${state.secret}`;
      request.data = `${Buffer.from(request.data)}!`;
    };
    const session = new Session({ ...ONE, auth, cookies: { a: "1" } });
    expect(await statuses(3, () => session.post(`${url}/`, { data: "body" }))).toEqual([200]);
    expect(requests.map(({ headers }) => [headers.cookie, headers["content-length"]])).toEqual(
      Array(3).fill(["a=1", "5"]),
    );
  });

  test("signs each retry and each redirect in the origin, and nothing outside it", async () => {
    const elsewhere = await serve();
    const replies = [[503], [302, { Location: "/next" }], [302, { Location: elsewhere.url }]];
    const { url, requests } = await serve((_request, response) => response.writeHead(...replies.shift()).end());
    let count = 0;
    const auth = (request) => request.addHeader("X-Signature", ++count);
    await new Session({ auth, retries: { backoffMs: 1 } }).get(url);
    expect([...requests, ...elsewhere.requests].map(({ headers }) => headers["x-signature"])).toEqual([
      "1",
      "2",
      "3",
      undefined,
    ]);
  });

  test("runs once for a prepared request, which is sent as it is", async () => {
    const { url, requests } = await serve();
    let count = 0;
    const session = new Session({ ...ONE, auth: (request) => request.addHeader("X-Signature", ++count) });
    const prepared = await session.prepare("GET", url);
    await times(3, () => session.send(prepared));
    expect(requests.map(({ headers }) => headers["x-signature"])).toEqual(["1", "1", "1"]);
  });

  test.each([
    ["with auth: null", { auth: null }],
    ["that it leaves unsigned", {}],
  ])("may make a call %s while it holds the only place", async (_, options) => {
    const { url } = await serve();
    const session = new Session({
      throttle: { concurrency: 1, totalConcurrency: 1, perSecond: 500 },
      async auth(request) {
        if (request.selector !== "/token")
          request.addHeader("X-Token", await (await session.get(`${url}/token`, options)).text());
      },
    });
    expect(await statuses(10, () => session.get(url))).toEqual([200]);
  });
});

test("Digest signs with the nonce of the moment, and answers a challenge at once", async () => {
  let nonce = 0;
  const { url } = await serve(({ headers }, response) => {
    if (headers.authorization?.includes(`nonce="n${nonce}"`)) response.end("ok");
    else response.writeHead(401, { "WWW-Authenticate": `Digest realm="r", qop="auth", nonce="n${++nonce}"` }).end();
  });
  const session = new Session({ ...ONE, auth: new HTTPDigestAuth("ann", "secret") });
  expect([await statuses(30, () => session.get(url)), nonce]).toEqual([[200], 1]);
});

test("a redirect's link is followed before it expires", async () => {
  let link = 0;
  const { url } = await serve((request, response) => {
    if (request.url === "/") response.writeHead(302, { Location: `/${++link}` }).end();
    // The place may have gone to the next call while this one's follow-up was being made.
    else response.writeHead(Number(request.url.slice(1)) >= link - 1 ? 200 : 403).end();
  });
  const session = new Session(ONE);
  expect(await statuses(30, () => session.get(url))).toEqual([200]);
});

test("a handler's beforeSend runs after the wait, and its other hooks as often as ever", async () => {
  const { url, state } = await rotating(({ headers }, secret) => headers["x-signature"] === `${secret}`);
  const signer = {
    httpRequest: vi.fn(),
    beforeSend: vi.fn(),
    [beforeSend]: (request) => request.addHeader("X-Signature", state.secret),
  };
  const session = new Session({ ...ONE, handlers: [signer] });
  expect(await statuses(30, () => session.get(url))).toEqual([200]);
  expect([signer.httpRequest.mock.calls.length, signer.beforeSend.mock.calls.length]).toEqual([30, 0]);
});

describe("BearerAuth with a function", () => {
  /** An API that takes only its newest token, and none once `expire` is called. */
  async function api(options = {}) {
    const state = { issued: 0, valid: "" };
    const site = await serve(async (request, response) => {
      if (request.url === "/token") {
        state.valid = `t${++state.issued}`;
        return response.end(state.valid);
      }
      const isValid = request.url !== "/never" && request.headers.authorization === `Bearer ${state.valid}`;
      if (request.url === "/late") await sleep(100);
      response.writeHead(isValid ? 200 : 401).end();
    });
    const auth = new BearerAuth(async () => (await session.post(`${site.url}/token`, { auth: null })).text());
    const session = new Session({ ...options, baseUrl: site.url, auth });
    return { ...site, state, session, auth, expire: () => Object.assign(state, { valid: "" }) };
  }

  test.each([{}, ONE, { ...ONE, cache: true, retries: 2 }])("50 calls share one refresh, with %o", async (options) => {
    const { session, state, expire, auth } = await api(options);
    expect([await statuses(50, () => session.get("/")), state.issued]).toEqual([[200], 1]);
    expire();
    expect([await statuses(50, () => session.post("/", { json: {} })), state.issued, auth.token]).toEqual([
      [200],
      2,
      "t2",
    ]);
  });

  test("a late 401 for an older token starts no refresh", async () => {
    const { session, state, expire } = await api();
    await session.get("/");
    expire();
    expect([await statuses(2, (index) => session.get(index ? "/" : "/late")), state.issued]).toEqual([[200], 2]);
  });

  test("a server that always says 401 costs one refresh", async () => {
    const { session, state } = await api();
    expect([(await session.get("/never")).status, state.issued]).toEqual([401, 2]);
  });

  test("a stream is not sent twice, but the next call gets a new token", async () => {
    const { session, requests, expire } = await api();
    await session.get("/");
    expire();
    expect((await session.post("/up", { data: Readable.from(["a"]) })).status).toBe(401);
    expect((await session.get("/")).status).toBe(200);
    expect(requests.map(({ url }) => url)).toEqual(["/token", "/", "/up", "/token", "/"]);
  });

  test("a function that throws fails those that wait, and the next call asks again", async () => {
    const [{ url }, error] = [await serve(), new Error("no token")];
    const ask = vi.fn().mockRejectedValueOnce(error).mockResolvedValueOnce(undefined).mockResolvedValue("t");
    const session = new Session({ auth: new BearerAuth(ask) });
    expect(await times(3, () => rejection(session.get(url)))).toEqual([error, error, error]);
    await expect(session.get(url)).rejects.toThrow("what the token function gives must be a string, not undefined");
    expect([(await session.get(url)).status, ask.mock.calls.length]).toEqual([200, 3]);
  });

  test("another origin gets no token, and its 401 starts no refresh", async () => {
    const other = await serve((_request, response) => response.writeHead(401).end());
    const { url } = await serve((_request, response) => response.writeHead(307, { Location: other.url }).end());
    const ask = vi.fn(() => "t");
    const { status } = await new Session({ auth: new BearerAuth(ask) }).get(url);
    expect([status, ask.mock.calls.length, other.requests.map(({ headers }) => headers.authorization)]).toEqual([
      401,
      1,
      [undefined],
    ]);
  });

  test("one that forgets auth: null is told so", async () => {
    const { url } = await serve();
    const session = new Session({ auth: new BearerAuth(async () => (await session.get(url)).text()) });
    await expect(session.get(url)).rejects.toThrow("give it auth: null");
  });

  test("also after an await, and calls from elsewhere meanwhile are not", async () => {
    const { url } = await serve();
    let forgets = true;
    const askForToken = async () => {
      await new Promise((resolve) => setTimeout(resolve, 20));
      await session.get(url, forgets ? {} : { auth: null });
      return "token";
    };
    const session = new Session({ auth: new BearerAuth(askForToken), throttle: { concurrency: 1 } });
    await expect(session.get(url)).rejects.toThrow("give it auth: null");
    forgets = false;
    const later = (delayMs) => new Promise((resolve) => setTimeout(resolve, delayMs)).then(() => session.get(url));
    const replies = await Promise.all([0, 5, 20, 25].map(later));
    expect(replies.map(({ status }) => status)).toEqual([200, 200, 200, 200]);
  });
});

test("a handler with only got's hooks is warned about", () => {
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  buildOpener({ beforeRequest() {} }, { afterResponse() {}, httpsResponse() {} });
  const warnings = warn.mock.calls.map(([text]) => text);
  warn.mockRestore();
  expect(warnings).toEqual([
    "a handler's beforeRequest is never called: write httpRequest(request) and httpsRequest(request) in its place",
  ]);
});
