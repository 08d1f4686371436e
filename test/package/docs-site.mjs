import { randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { behindBasic, behindDigest } from "../support/digest-guard.mjs";
import { listen } from "../support/listen.mjs";
import { createHttpProxy } from "../support/proxies.mjs";

const ARCHIVE = Buffer.alloc(100_000);
const SITEMAP = `<urlset>
  <url><loc>/</loc><lastmod>2024-05-01</lastmod></url>
  <url><loc>/old</loc><lastmod>2020-01-01</lastmod></url>
</urlset>`;

const ITEMS = [1, 2, 3, 4, 5];

const send = (status, headers, body) => (_request, response) => response.writeHead(status, headers).end(body);
const html = (body) => send(200, { "Content-Type": "text/html" }, body);
const json = (response, value) => response.setHeader("Content-Type", "application/json").end(JSON.stringify(value));
const bodyOf = async (request) => String(Buffer.concat(await request.toArray()));
const numberIn = ({ url }, name) => Number(new URLSearchParams(url.split("?")[1]).get(name) ?? 0);
const logIn = send(303, { Location: "/account", "Set-Cookie": "session=abc; HttpOnly" });

const behindLogin = (page) => (request, response) =>
  response.end(request.headers.cookie?.includes("session=abc") ? page : "Who are you?");

/** Each token is good for one login, by the visitor who was given its cookie. */
function loginForm() {
  const tokens = new Map();
  return async (request, response) => {
    if (request.method === "GET") {
      const [cookie, token] = [`visitor=${randomUUID()}`, randomUUID()];
      tokens.set(cookie, token);
      response.setHeader("Set-Cookie", cookie);
      return html(`<form method="post"><input type="hidden" name="csrf" value="${token}"></form>`)(request, response);
    }
    const { csrf, user, password } = Object.fromEntries(new URLSearchParams(await bodyOf(request)));
    const { cookie } = request.headers;
    const isRight = csrf && tokens.get(cookie) === csrf && user === "ann" && password === "secret";
    tokens.delete(cookie);
    (isRight ? logIn : send(403))(request, response);
  };
}

function api() {
  let token = null;
  let usesLeft = 0;
  let jobCalls = 0;
  return {
    async "/api/token"(request, response) {
      if ((await bodyOf(request)) !== "grant_type=client_credentials") return response.writeHead(400).end();
      [token, usesLeft] = [randomUUID(), 2];
      json(response, { access_token: token });
    },
    "/api/me": ({ headers }, response) =>
      response.writeHead(headers.authorization === `Bearer ${token}` && usesLeft-- > 0 ? 200 : 401).end(),
    "/api/items"(request, response) {
      const start = numberIn(request, "start");
      if (start + 2 < ITEMS.length) response.setHeader("Link", `<?start=${start + 2}>; rel="next"`);
      json(response, ITEMS.slice(start, start + 2));
    },
    "/api/feed"(request, response) {
      const start = numberIn(request, "cursor");
      json(response, { items: ITEMS.slice(start, start + 2), next: start + 2 < ITEMS.length ? `${start + 2}` : null });
    },
    "/api/items/1": (_request, response) => json(response, { id: 1, name: "Tea" }),
    "/api/job": (_request, response) => response.end(++jobCalls < 2 ? "pending" : "done"),
    async "/api/echo"(request, response) {
      const { method, headers, url } = request;
      json(response, { method, query: url.split("?")[1], headers, body: await bodyOf(request) });
    },
  };
}

function pages() {
  let flakyCalls = 0;
  return {
    ...api(),
    "/": html("<h1>Hello</h1>"),
    "/shop/": html('<h1>Shop</h1><a href="tea#price"></a><a href="cafe"></a><a href="/"></a><a href="//[bad"></a>'),
    "/shop/tea": html('<h1>Tea</h1><a href="./"></a><a href="gone"></a>'),
    "/shop/cafe": html(Buffer.from("<h1>Café</h1>", "latin1")),
    "/robots.txt": send(200, {}, "User-agent: *\nDisallow: /private\nCrawl-delay: 0.1\n"),
    "/sitemap.xml": send(200, {}, SITEMAP),
    "/prices": send(200, { "Cache-Control": "max-age=60" }, "[1, 2]"),
    "/old": send(301, { Location: "/" }),
    "/events": send(200, { "Content-Type": "application/x-ndjson" }, '{"n":1}\n{"n":2}\n'),
    "/archive.zip": send(200, { ETag: '"1"', "Content-Length": ARCHIVE.length }, ARCHIVE),
    "/login": logIn,
    "/signin": loginForm(),
    "/account": behindLogin("Welcome back"),
    "/orders": behindLogin("Tea"),
    "/basic": behindBasic("ann:secret"),
    "/digest": behindDigest({ user: "ann", password: "secret" }),
    "/flaky": (_request, response) => response.writeHead(++flakyCalls < 3 ? 503 : 200).end(),
  };
}

/** The site that stands for https://example.org in the docs' examples, and the proxies that they name. */
export async function startDocsSite() {
  const table = pages();
  const missing = (_request, response) => response.writeHead(404).end("No such page");
  const site = await listen(
    createServer((request, response) => (table[request.url.split("?")[0]] ?? missing)(request, response)),
  );
  const proxy = await listen(createHttpProxy());
  const stopped = await listen(createHttpProxy());
  await stopped.close();
  return {
    url: site.url,
    env: {},
    replacements: {
      "stopped.example:3128": `127.0.0.1:${stopped.port}`,
      "proxy.example:3128": `127.0.0.1:${proxy.port}`,
      "127.1:8080": `127.1:${site.port}`,
    },
    close: () => Promise.all([site.close(), proxy.close()]),
  };
}
