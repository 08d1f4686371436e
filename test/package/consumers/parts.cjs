// The main job, and every part of the package that loads on demand or leans on its runtime. It is CommonJS so that
// every tool can load it, and is given the package by a file in the tool's own style.
const textOf = async (opening) => (await opening).text();
const failureOf = (opening) =>
  opening.then(
    () => new Error("it did not fail"),
    (error) => error,
  );

/** What needs only `fetch`, given a transport. */
const portableParts = (urllib, { url }) => ({
  async mainJob() {
    const query = urllib.urlencode({ q: "café & crème", tag: ["a", "b"] });
    return (await urllib.urlopen(urllib.urljoin(`${url}/api/v1/`, `../search?${query}`))).json();
  },
  quote: () => urllib.quote("雪", { encoding: "gbk" }),
  decimal: () => urllib.QueryStringManager.parseQueryString("?a=0.1").a.plus("0.2").toString(),
  charset: () => textOf(urllib.urlopen(`${url}/gbk.html`)),
  cookies: () => textOf(new urllib.Session().get(`${url}/log-in`)),
  suffixes() {
    const jar = new urllib.CookieJar();
    const headers = ["co.uk", "shop.co.uk"].map((domain) => ["Set-Cookie", `a=b; Domain=${domain}`]);
    jar.extractCookies(new urllib.Response("", { headers }), new urllib.Request("http://www.shop.co.uk/"));
    return [...jar].map(({ domain }) => domain);
  },
  gzip: () => textOf(new urllib.Session().get(`${url}/packed.txt`)),
  json: () => textOf(urllib.requests.post(`${url}/echo`, { json: { é: [1] } })),
  bytes: () => textOf(urllib.requests.post(`${url}/echo`, { data: new TextEncoder().encode("bytes") })),
  buffer: async () => textOf(urllib.requests.post(`${url}/echo`, { data: await new Blob(["buffer"]).arrayBuffer() })),
  stream: () => textOf(urllib.requests.post(`${url}/echo`, { data: new Blob(["stream"]).stream() })),
  clonedForm: () => textOf(urllib.requests.post(`${url}/echo`, { data: structuredClone({ a: ["1", "2"] }) })),
  async upload() {
    const files = { sheet: { content: "a{}", filename: "a.css" } };
    return /Content-Type: (.*)/.exec(await textOf(urllib.requests.post(`${url}/echo`, { files })))[1];
  },
  digest: () => textOf(urllib.requests.get(`${url}/digest`, { auth: new urllib.HTTPDigestAuth("ann", "secret") })),
  async sitemap() {
    const paths = [];
    for await (const page of urllib.readSitemaps(`${url}/sitemap.xml.gz`)) paths.push(urllib.urlsplit(page.url).path);
    return paths;
  },
  async politeSession() {
    const session = new urllib.Session({ cache: true, robots: true, retries: 1, throttle: { concurrency: 1 } });
    await Promise.all([1, 2].map((page) => textOf(session.get(`${url}/fresh?${page}`))));
    const response = await session.get(`${url}/fresh?1`);
    return [response.fromCache, await response.text()];
  },
  async httpError() {
    const error = await failureOf(urllib.urlopen(`${url}/missing`));
    return [error instanceof urllib.HTTPError, error.code];
  },
  async timeout() {
    const error = await failureOf(urllib.urlopen(`${url}/silent`, { timeoutMs: 50 }));
    return error instanceof urllib.TimeoutError;
  },
});

/** What needs sockets or files. */
const nodeParts = (urllib, { url, tlsUrl, cafile, ftpUrl, socksUrl, closedUrl }) => ({
  https: () => textOf(urllib.urlopen(`${tlsUrl}/protocol`, { cafile })),
  http2: () => textOf(urllib.urlopen(`${tlsUrl}/protocol`, { cafile, http2: true })),
  socks: () => textOf(new urllib.Session({ proxies: { all: socksUrl } }).get(`${url}/a.txt`)),
  ftp: () => textOf(urllib.urlopen(`${ftpUrl}/a.txt`)),
  async download() {
    await urllib.urlretrieve(`${url}/a.txt`, { filename: "a.css" });
    const response = await urllib.urlopen(process.getBuiltinModule("node:url").pathToFileURL("a.css").href);
    return [response.headers.getContentType(), await response.text()];
  },
  async cacheFolder() {
    const fetchOnce = async () => {
      const session = new urllib.Session({ cache: "cache" });
      const response = await session.get(`${url}/fresh`);
      await response.text();
      await session.close();
      return response.fromCache;
    };
    await fetchOnce();
    return fetchOnce();
  },
  async publicOnly() {
    const session = new urllib.Session({ publicOnly: true });
    return (await failureOf(session.get(url))) instanceof urllib.BlockedAddressError;
  },
  async cookieFile() {
    const jar = new urllib.MozillaCookieJar("cookies.txt");
    await textOf(new urllib.Session({ cookies: jar }).get(`${url}/log-in`));
    await jar.save();
    const loaded = new urllib.MozillaCookieJar("cookies.txt");
    await loaded.load();
    return [...loaded].map(({ name, value }) => `${name}=${value}`);
  },
  async refused() {
    const error = await failureOf(urllib.urlopen(closedUrl));
    return [error instanceof urllib.ConnectionError, error.code, error.cause?.code, /^Error/.test(error.reason)];
  },
  async untrusted() {
    return (await failureOf(urllib.urlopen(`${tlsUrl}/protocol`))) instanceof urllib.SSLError;
  },
  async missingFtpFile() {
    return (await failureOf(urllib.urlopen(`${ftpUrl}/missing`))).code;
  },
});

/** What each part gives, or how it fails. */
async function answersOf(parts) {
  const answers = {};
  for (const [name, use] of Object.entries(parts)) {
    answers[name] = await (async () => use())().catch((error) => `${error.stack}\n${error.cause?.stack ?? ""}`);
  }
  return answers;
}

const allParts = (urllib, servers) => ({ ...portableParts(urllib, servers), ...nodeParts(urllib, servers) });

module.exports = { portableParts, allParts, answersOf };
