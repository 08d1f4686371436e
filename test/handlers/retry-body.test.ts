import { randomBytes } from "node:crypto";
import { gzipSync } from "node:zlib";
import { describe, expect, test, vi } from "vitest";
import { buildOpener, ContentTooShortError, Response, RetryHandler, Session } from "../../src/index.js";
import { fileHandler, OLD_DATE, serveFile } from "../support/file-server.js";
import { createFtpServer } from "../support/ftp-server.mjs";
import { rejection } from "../support/outcomes.js";
import { routes, serve, start } from "../support/servers.js";

const [CONTENT, OTHER] = [randomBytes(5000), randomBytes(5000)];
const TAGGED = { ETag: '"1"' };
const retrying = (options?, ...handlers) => buildOpener(new RetryHandler({ backoffMs: 1, ...options }), ...handlers);
const session = (options?) => new Session({ retries: { backoffMs: 1 }, ...options });
const same = (bytes, content) => Buffer.from(bytes).equals(content);

/** What a reader of chunks gets, and the error that ends it. */
async function streamed(response) {
  const chunks = [];
  try {
    for await (const chunk of response) chunks.push(chunk);
    return { bytes: Buffer.concat(chunks) };
  } catch (error) {
    return { bytes: Buffer.concat(chunks), error };
  }
}

describe("a streamed body goes on", () => {
  test("but not with another file, once the bytes that it gathered over a capped range have been given out", async () => {
    const steps = [{ cut: 100 }, {}, { content: OTHER, headers: { ETag: '"2"' } }];
    const site = await serveFile({ content: CONTENT, headers: TAGGED, cap: 1000, steps });
    const response = await retrying().open(site.url);
    expect(same(await response.read(500), CONTENT.subarray(0, 500))).toBe(true);
    const { bytes, error } = await streamed(response);
    expect([same(bytes, CONTENT.subarray(500, 1100)), error]).toEqual([true, expect.any(ContentTooShortError)]);
  });

  test.each([
    ["under a strong ETag", { steps: [{ cut: 1000 }, { cut: 500 }] }, ["-", "bytes=1000-", "bytes=1500-"]],
    ["under an old date", { headers: { "Last-Modified": OLD_DATE }, steps: [{ cut: 1000 }] }, ["-", "bytes=1000-"]],
    ["without a length", { chunked: true, steps: [{ cut: 1000 }] }, ["-", "bytes=1000-"]],
    ["after a stall", { steps: [{ stall: 1000 }] }, ["-", "bytes=1000-"]],
    ["past a 503 and a reset", { steps: [{ cut: 9 }, { status: 503 }, { reset: true }] }, null],
    ["from the start when none of it came", { headers: {}, steps: [{ cut: 0 }] }, ["-", "-"]],
    [
      "in more capped ranges than there are retries",
      { cap: 1000, steps: [{ cut: 100 }] },
      ["-", "bytes=100-", "bytes=1100-", "bytes=2100-", "bytes=3100-", "bytes=4100-"],
    ],
  ])("%s", async (_, file, ranges) => {
    const timeoutMs = file.steps[0].stall ? { read: 300 } : undefined;
    const site = await serveFile({ content: CONTENT, headers: TAGGED, ...file });
    const response = await retrying().open(site.url, { timeoutMs });
    const { bytes, error } = await streamed(response);
    expect([error, same(bytes, CONTENT), response.status, response.headers.has("content-range")]).toEqual([
      undefined,
      true,
      200,
      false,
    ]);
    expect(response.receivedBytes).toBe(CONTENT.length);
    if (ranges) expect(site.ranges()).toEqual(ranges);
  });

  test("within the range that the caller asked for", async () => {
    const site = await serveFile({ content: CONTENT, headers: TAGGED, steps: [{ cut: 100 }] });
    const { bytes } = await streamed(await retrying().open(site.url, { headers: { Range: "bytes=1000-1999" } }));
    expect([same(bytes, CONTENT.subarray(1000, 2000)), site.ranges()[1]]).toEqual([true, "bytes=1100-1999"]);
  });

  test("when it is compressed, by passing over what was read", async () => {
    const text = Buffer.from(randomBytes(200_000).toString("hex"));
    const headers = { ...TAGGED, "Content-Encoding": "gzip" };
    const site = await serveFile({ content: gzipSync(text), headers, steps: [{ stall: 150_000 }] });
    const { bytes } = await streamed(await retrying().open(site.url, { timeoutMs: { read: 300 } }));
    expect([same(bytes, text), site.ranges()]).toEqual([true, ["-", "-"]]);
  });

  test("over FTP", async () => {
    let offset = 0;
    const overrides = {
      REST(connection, first) {
        offset = Number(first);
        connection.reply("350 Go on.");
      },
      RETR: (connection) => connection.send(CONTENT.subarray(offset, offset + 2000)),
    };
    const server = createFtpServer({ "/f": CONTENT }, { overrides });
    const { bytes } = await streamed(await retrying().open(`${(await start(server, { scheme: "ftp" })).url}/f`));
    expect([same(bytes, CONTENT), offset]).toEqual([true, 4000]);
  });
});

const DATED = { "Last-Modified": OLD_DATE };
const UNPROVEN = [
  ["there is no validator", {}, {}],
  ["the ETag is weak", { ETag: 'W/"1"', ...DATED }, {}],
  ["the date is as fresh as the reply", { ...DATED, Date: OLD_DATE }, {}],
  ["the date is a placeholder", { "Last-Modified": "Thu, 01 Jan 1970 00:00:01 GMT" }, {}],
  ["the ETag changed", TAGGED, { headers: { ETag: '"2"' } }],
  ["the ETag changed and If-Range is ignored", TAGGED, { headers: { ETag: '"2"' }, ignoresIfRange: true }],
  ["the ETag turned weak", TAGGED, { headers: { ETag: 'W/"1"' }, ignoresIfRange: true }],
  ["the ETag is gone", TAGGED, { headers: {}, ignoresIfRange: true }],
  ["an ETag appeared", DATED, { headers: { ...DATED, ETag: 'W/"2"' } }],
  ["the date changed under one ETag", { ...TAGGED, ...DATED }, { headers: { ...TAGGED, "Last-Modified": "x" } }],
  ["the language changed", { ...DATED, "Content-Language": "en" }, { headers: { ...DATED, "Content-Language": "fr" } }],
  ["Range is ignored", TAGGED, { ignoresRange: true }],
  ["the size changed", TAGGED, { content: OTHER.subarray(1) }],
  ["the file shrank", TAGGED, { content: OTHER.subarray(0, 10) }],
  ["the part starts elsewhere", TAGGED, { mangle: { "Content-Range": "bytes 999-4998/5000" } }],
  ["the part has no full size", TAGGED, { mangle: { "Content-Range": "bytes 1000-4999/*" } }],
  ["the part's range is not its length", TAGGED, { mangle: { "Content-Range": "bytes 1000-3999/5000" } }],
  ["the part has a coding", TAGGED, { mangle: { "Content-Encoding": "other" } }],
];

describe.each(UNPROVEN)("where %s", (_, headers, change) => {
  const file = () => ({ content: CONTENT, headers, steps: [{ cut: 1000 }, { content: OTHER, ...change }] });

  test("a stream fails after the bytes of the first reply", async () => {
    const { bytes, error } = await streamed(await retrying().open((await serveFile(file())).url));
    expect([same(bytes, CONTENT.subarray(0, 1000)), error]).toEqual([true, expect.any(ContentTooShortError)]);
  });

  test("a body that is read whole starts again, with the new reply's head", async () => {
    const served = file();
    const response = await retrying().open((await serveFile(served)).url);
    expect([same(await response.bytes(), served.content), response.status]).toEqual([true, 200]);
    expect([response.headers.get("etag"), response.headers.get("content-length")]).toEqual([
      served.headers.ETag ?? null,
      String(served.content.length),
    ]);
  });
});

test("a part that is longer than its Content-Range is an error", async () => {
  const steps = [{ cut: 1000 }, { chunked: true, mangle: { "Content-Range": "bytes 1000-1999/5000" } }];
  const response = await retrying().open((await serveFile({ content: CONTENT, headers: TAGGED, steps })).url);
  expect((await streamed(response)).error).toMatchObject({ code: "ERR_BAD_REPLY" });
});

test("a follow-up that is redirected is not joined on", async () => {
  const steps = [{ cut: 1000 }];
  const first = fileHandler({ content: CONTENT, headers: TAGGED, steps });
  const site = await serve(
    routes({
      "/": (request, response) =>
        steps[0] ? first(request, response) : response.writeHead(302, { Location: "/b" }).end(),
      "/b": fileHandler({ content: OTHER, headers: TAGGED }),
    }),
  );
  const response = await session().get(site.url);
  expect([same(await response.bytes(), OTHER), response.url, response.history.length]).toEqual([
    true,
    `${site.url}/b`,
    1,
  ]);
});

test("a compressed body starts again, and maxBodySize counts it once", async () => {
  const headers = { "Content-Encoding": "gzip" };
  const site = await serveFile({ content: gzipSync(CONTENT), headers, steps: [{ cut: 4000 }, { cut: 4000 }] });
  expect(same(await (await session().get(site.url, { maxBodySize: 5000 })).bytes(), CONTENT)).toBe(true);
});

test("after read(size) has given bytes, the rest does not start again", async () => {
  const response = await retrying().open((await serveFile({ content: CONTENT, steps: [{ cut: 1000 }] })).url);
  await response.read(5);
  expect(await rejection(response.bytes())).toBeInstanceOf(ContentTooShortError);
});

test("another status replaces only a head that the caller has not seen", async () => {
  const gone = () => serveFile({ content: CONTENT, steps: [{ cut: 1000 }, { status: 404 }] });
  const response = await session().get((await gone()).url);
  expect([response.status, response.reason, await response.text()]).toEqual([404, "Not Found", "status 404"]);
  const opened = await retrying().open((await gone()).url);
  expect([await rejection(opened.text()), opened.status]).toEqual([expect.any(ContentTooShortError), 200]);
});

test("session.fetch, which has copied the head, takes only a reply with the same one", async () => {
  const fetched = async (change) => {
    const site = await serveFile({ content: CONTENT, headers: TAGGED, steps: [{ cut: 0 }, change] });
    return (await session().fetch(site.url)).arrayBuffer();
  };
  expect(same(await fetched({}), CONTENT)).toBe(true);
  await rejection(fetched({ content: OTHER, headers: { ETag: '"2"' } }));
});

test("the body shares the call's count, and its error counts all that arrived", async () => {
  const steps = [{ status: 503 }, { cut: 100 }, { cut: 100 }, { cut: 100 }];
  const site = await serveFile({ content: CONTENT, headers: TAGGED, steps });
  expect(await rejection(session().get(site.url))).toMatchObject({ received: 300, expected: 5000 });
  expect(site.requests).toHaveLength(4);
});

test("the reply to a POST is not asked for again", async () => {
  const site = await serveFile({ content: CONTENT, headers: TAGGED, steps: [{ cut: 100 }] });
  await rejection(session().post(site.url));
  expect(site.requests).toHaveLength(1);
});

test("the follow-up carries credentials and the cookies of its moment, and stores its own", async () => {
  const steps = [
    { cut: 100, headers: { ...TAGGED, "Set-Cookie": "a=1" } },
    { headers: { ...TAGGED, "Set-Cookie": "a=2" } },
  ];
  const [site, client] = [await serveFile({ content: CONTENT, steps }), session({ auth: ["ann", "secret"] })];
  await client.get(site.url, { cookies: { b: "1" } });
  expect(site.requests[1].headers).toMatchObject({ cookie: "a=1; b=1", authorization: `Basic ${btoa("ann:secret")}` });
  expect(client.cookies.get("a")).toBe("2");
});

test("the signal and the deadline end a follow-up and its pause", async () => {
  const stalling = () =>
    serveFile({ content: CONTENT, headers: TAGGED, steps: [{ cut: 9 }, { status: 503 }, { stall: 9 }] });
  const [site, controller] = [await stalling(), new AbortController()];
  const aborted = rejection(session().get(site.url, { signal: controller.signal }));
  await vi.waitFor(() => expect(site.requests).toHaveLength(3), { interval: 2 });
  controller.abort("enough");
  expect(await aborted).toBe("enough");
  const patient = new Session({ retries: { backoffMs: 50_000 }, timeoutMs: { total: 200 } });
  expect(await rejection(patient.get((await stalling()).url))).toMatchObject({ phase: "total" });
});

test("closing the response during the pause sends nothing more", async () => {
  const site = await serveFile({ content: CONTENT, headers: TAGGED, steps: [{ cut: 0 }] });
  const response = await retrying({ backoffMs: 100 }).open(site.url);
  const reading = rejection(response.bytes());
  await new Promise((resolve) => setTimeout(resolve, 30));
  response.close();
  await reading;
  await new Promise((resolve) => setTimeout(resolve, 130));
  expect(site.requests).toHaveLength(1);
});

test("a later handler that parses or replaces the body gets it joined, and once", async () => {
  const parsing = {
    httpResponse: async (_, response) => new Response((await response.json()).word.toUpperCase()),
  };
  const site = await serveFile({ content: Buffer.from('{"word":"whole"}'), headers: TAGGED, steps: [{ cut: 11 }] });
  expect(await (await retrying({}, parsing).open(site.url)).text()).toBe("WHOLE");
});
