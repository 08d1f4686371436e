// Programs written for the first release, which used names and behaviour that later ones touched.
import { describe, expect, test } from "vitest";
import { Request, Response, Session, urlopen } from "../src/index.js";
import { rejection } from "./support/outcomes.js";
import { routes, serve } from "./support/servers.js";

describe("names that were free", () => {
  test.each(["body", "links", "isRedirect"])("a Response takes %s, and reads as before", async (name) => {
    const site = await serve(routes({ "/": [302, { Location: "/end" }], "/end": "text" }));
    const stamp = (_request, response) => Object.assign(response, { [name]: "mine" });
    const response = await new Session({ handlers: [{ httpResponse: stamp }] }).get(site.url);
    expect([response[name], { ...response }[name], await response.text()]).toEqual(["mine", "mine", "text"]);
    expect(new Response()[name]).not.toBe("mine");
  });

  test("an HTTPError takes fp", async () => {
    const error = await rejection(urlopen((await serve(routes({ "/": [404, {}, "gone"] }))).url));
    error.fp = 3;
    expect([error.fp, await error.text()]).toEqual([3, "gone"]);
  });

  test.each(["transport", "onUploadProgress", "socketPath", "localAddress", "cacheMode"])(
    "a Session's subclass keeps its method or getter %s, which is no option",
    async (name) => {
      const site = await serve(routes({ "/": "sent" }));
      let calls = 0;
      class WithMethod extends Session {
        [name]() {
          return ++calls;
        }
      }
      class WithGetter extends Session {
        get [name]() {
          return ++calls;
        }
      }
      const [withMethod, withGetter] = [new WithMethod(), new WithGetter()];
      for (const session of [withMethod, withGetter]) {
        expect(await (await session.post(site.url, { data: "x" })).text()).toBe("sent");
      }
      expect([withMethod[name](), withGetter[name]]).toEqual([1, 2]);
    },
  );

  test("a Session's subclass keeps a field named transport, and can still be given ours", async () => {
    const site = await serve(routes({ "/": "sent" }));
    class Mailer extends Session {
      transport = { host: "smtp" };
    }
    expect(await (await new Mailer().get(site.url)).text()).toBe("sent");
    class Plain extends Session {}
    const mocked = new Plain({ transport: () => new globalThis.Response("mocked") });
    expect(await (await mocked.get(site.url)).text()).toBe("mocked");
    expect(() => new Plain({ transport: {} })).toThrow(TypeError);
  });
});

test("a caller who asks for a coding that we cannot undo gets the status and the bytes", async () => {
  const site = await serve(routes({ "/": [201, { "Content-Encoding": "compress" }, "packed"] }));
  const options = { headers: { "Accept-Encoding": "compress" } };
  for (const response of [await urlopen(site.url, options), await new Session().get(site.url, options)]) {
    expect([response.status, Buffer.from(await response.bytes()).toString()]).toEqual([201, "packed"]);
    for (const reading of [() => response.text(), () => response.json(), () => response.lines().next()]) {
      expect(await rejection(reading())).toMatchObject({ code: "ERR_CONTENT_DECODING" });
    }
  }
});

describe("where the second release changed the meaning, its meaning stays", () => {
  test("params and proxies start as objects, so ??= does nothing, and assigning into them works", async () => {
    const [site, proxy] = [await serve(routes({ "/": "direct" })), await serve((_, reply) => reply.end("proxied"))];
    const session = new Session();
    session.params ??= { a: 1 };
    session.proxies ??= { http: proxy.url };
    expect([await (await session.get(site.url)).text(), site.requests[0].url]).toEqual(["direct", "/"]);
    session.params.a ??= 1;
    session.proxies.http ??= proxy.url;
    expect([await (await session.get(site.url)).text(), proxy.requests[0].url]).toEqual([
      "proxied",
      `${site.url}/?a=1`,
    ]);
  });

  test("assigning url in a subclass of Request changes the URL, and a declared field does not", () => {
    class Assigning extends Request {
      constructor(url) {
        super(url);
        this.url = "http://other.test/";
      }
    }
    class Declaring extends Request {
      url = "a note";
    }
    expect(new Assigning("http://site.test/").fullUrl).toBe("http://other.test/");
    expect(new Declaring("http://site.test/").clone()).toMatchObject({ fullUrl: "http://site.test/", url: "a note" });
  });
});
