// One pass of the suite `cache-crawl`, in a process of its own: all pages in one Promise.all, each read as text.
import { setTimeout as sleep } from "node:timers/promises";
import { FileStore, Session } from "urllib-ts";
import { PAGE_COUNT } from "../test/interop/web/sites.mjs";

const { url, count, sites, folder, writeMs, expected } = JSON.parse(process.argv[2]);

/** A folder that takes `writeMs` over each page, one page at a time. */
function slowStore() {
  const store = new FileStore(folder);
  let freeAt = 0;
  const set = async (key, value) => {
    const isBody = value.length > 2000;
    if (isBody) freeAt = Math.max(freeAt, performance.now()) + writeMs;
    if (isBody) await sleep(freeAt - performance.now());
    return store.set(key, value);
  };
  return { get: (key) => store.get(key), set, delete: (key) => store.delete(key) };
}

const lookup = (_name, { all }, done) =>
  all ? done(null, [{ address: "127.0.0.1", family: 4 }]) : done(null, "127.0.0.1", 4);
const session = new Session({
  cache: folder ? { store: writeMs ? slowStore() : folder } : false,
  ...(sites ? { robots: true, lookup, throttle: { concurrency: 4 } } : { throttle: { concurrency: 64 } }),
  trustEnv: false,
});

let sentBytes = 0;
async function read(response) {
  const how = !response.fromCache ? "fetched" : response.remoteAddress ? "revalidated" : "hit";
  if (how !== expected) throw new Error(`${response.url} was ${how}, not ${expected}`);
  if (!(await response.text()).endsWith("</html>\n")) throw new Error("wrong body");
  sentBytes += Number(response.headers.get("content-length"));
}

const urlOf = (index) =>
  `${sites ? url.replace("127.0.0.1", `site-${index % sites}.test`) : url}/${index % PAGE_COUNT}.html?${index}`;
const [started, cpuBefore] = [performance.now(), process.cpuUsage()];
await Promise.all(Array.from({ length: count }, (_, index) => session.get(urlOf(index)).then(read)));
const { user, system } = process.cpuUsage(cpuBefore);
const [ms, megabytes] = [performance.now() - started, process.resourceUsage().maxRSS / 1024];
console.log(JSON.stringify({ ms, cpuMs: (user + system) / 1000, megabytes, sentBytes }));
