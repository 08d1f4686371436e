import { withAdvice } from "../error/advice.js";
import { checkedAmount, checkOptionNames, wrongType } from "../error/arguments.js";
import { HTTPError, LimitError, URLError, ValueError } from "../error/index.js";
import { readTarget, type Target } from "../message/url/target.js";
import type { OpenerDirector } from "../opener/opener-director.js";
import type { Session } from "../requests/session.js";
import { requireHttp, underBase } from "../requests/url.js";
import { parseRobots } from "../robots/index.js";
import { MAX_ROBOTS_BYTES } from "../robots/limit.js";
import { type Open, openerFor } from "./client.js";
import { absoluteUrl, type Listed, type SitemapPage } from "./entries.js";
import { type Finding, readFile } from "./read-file.js";
import { spooled } from "./spool.js";
import { MAX_FILE_BYTES } from "./unpack.js";
import { Warnings } from "./warnings.js";

/** The options of `readSitemaps`. */
export interface ReadSitemapsOptions {
  /** What opens the files, with its headers, retries and limits. By default `urlopen`. */
  client?: Session | OpenerDirector | null;
  /** Skips the pages, and the whole sitemaps, that say they were last changed before this. */
  since?: Date | null;
  /** How many indexes may lie on the way to a sitemap. 5 by default. */
  maxDepth?: number;
  /** Is told of each file that fails or is cut short, while the rest go on. Without it, the iteration throws at its end. */
  onWarning?: ((warning: URLError) => unknown) | null;
  /** Ends the iteration with the signal's reason. */
  signal?: AbortSignal | null;
}

/** Where sites keep a sitemap that their robots.txt does not name, the likeliest first. */
const USUAL_PATHS = ["/sitemap.xml", "/sitemap_index.xml", "/sitemap-index.xml", "/wp-sitemap.xml", "/sitemap.xml.gz"];
/** Some generators list further sitemaps as if they were pages. */
const SITEMAP_NAME = /^\w+:\/\/[^/?#]*\/(?=[^?#]*?sitemap)[^?#]*\.xml(?:\.gz)?(?:[?#]|$)/i;

function checkedSince(since: Date | null | undefined): number {
  if (since === undefined || since === null) return -Infinity;
  if (typeof since.getTime !== "function") throw wrongType("since", "a Date", since);
  if (Number.isNaN(since.getTime())) throw new ValueError("since is an invalid Date");
  return since.getTime();
}

const withoutFragment = (url: string): string => url.split("#", 1)[0] as string;

/** Stores such as S3 answer 403 for a missing file, and many sites give their front page. */
function isAbsent({ code }: URLError): boolean {
  return code === 403 || code === 404 || code === 410 || code === "ERR_NOT_SITEMAP";
}

/** Goes through a site's files depth first, each once. */
class Walk {
  readonly #open: Open;
  readonly #since: number;
  readonly #maxDepth: number;
  readonly #visited = new Set<string>();

  constructor(open: Open, since: number, maxDepth: number) {
    this.#open = open;
    this.#since = since;
    this.#maxDepth = maxDepth;
  }

  /** A failure of the file that the caller named is thrown, since there is no rest to go on with. */
  async *from({ url, origin, path }: Target): AsyncGenerator<Finding> {
    const isRoot = path === "/";
    if (!isRoot && !/\/robots\.txt(?:\?|$)/.test(path)) return yield* this.#file(url, 0);
    let listed: string[] = [];
    try {
      listed = await this.#sitemapsIn(isRoot ? `${origin}/robots.txt` : url);
    } catch (error) {
      if (!isRoot || !(error instanceof HTTPError)) throw error;
      // A robots.txt that is only out of reach may list more than /sitemap.xml.
      if (error.status === 429 || error.status >= 500) yield error;
    }
    if (isRoot && listed.length === 0) return yield* this.#fromUsualPaths(origin);
    for (const sitemap of listed) yield* this.#child(sitemap, 0);
  }

  async *#fromUsualPaths(origin: string): AsyncGenerator<Finding> {
    let first: URLError | undefined;
    for (const path of USUAL_PATHS) {
      const failure = yield* this.#ifSitemap(origin + path, 0);
      if (!failure) return;
      first ??= failure;
      if (!isAbsent(failure)) break;
    }
    throw first;
  }

  async #sitemapsIn(robotsUrl: string): Promise<string[]> {
    const response = await this.#open(robotsUrl);
    const bytes = await response.read(MAX_ROBOTS_BYTES + 1).finally(() => response.close());
    return (parseRobots(bytes).siteMaps() ?? []).map((url) => absoluteUrl(url, response.url) as string);
  }

  /** `asPage` is its entry, if it was listed as a page, which it stays unless it proves to be a sitemap. */
  async *#child(url: string, depth: number, asPage?: Listed): AsyncGenerator<Finding> {
    if (this.#visited.has(withoutFragment(url))) return;
    try {
      if (!asPage) yield* this.#file(url, depth);
      else if (yield* this.#ifSitemap(url, depth)) yield [asPage];
    } catch (error) {
      if (!(error instanceof URLError)) throw error;
      yield error;
    }
  }

  /** Reads a file that may be no sitemap. If it fails before it has given anything, the failure is returned. */
  async *#ifSitemap(url: string, depth: number): AsyncGenerator<Finding, URLError | undefined> {
    const visitedBefore = this.#visited.size;
    let hasGiven = false;
    try {
      for await (const finding of this.#file(url, depth)) {
        hasGiven ||= finding instanceof URLError || finding.length > 0;
        yield finding;
      }
    } catch (error) {
      if (hasGiven || !(error instanceof URLError)) throw error;
      // The next guess may be redirected to the same front page, and must not count as read.
      for (const tried of [...this.#visited].slice(visitedBefore)) this.#visited.delete(tried);
      return error;
    }
  }

  async *#file(url: string, depth: number): AsyncGenerator<Finding> {
    const limit = this.#maxDepth;
    if (depth > limit) {
      const advice = ": raise maxDepth";
      const reason = `the sitemap lies under more than ${limit} indexes${advice}`;
      throw withAdvice(new LimitError(reason, { limit, url }), "max-delay", advice);
    }
    const asked = withoutFragment(url);
    this.#visited.add(asked);
    const response = await this.#open(url);
    const reached = withoutFragment(response.url);
    if (response.history.length > 0 && reached !== asked && this.#visited.has(reached)) return response.close();
    this.#visited.add(reached);
    const chunks = spooled(response, MAX_FILE_BYTES);
    for await (const finding of readFile(chunks, response.url, response.headers.get("content-type"))) {
      if (finding instanceof URLError) {
        yield finding;
        continue;
      }
      const wanted = finding.filter(({ changedBefore }) => changedBefore > this.#since);
      const files = new Set(wanted.filter(({ kind, url }) => kind === "sitemap" || SITEMAP_NAME.test(url)));
      yield wanted.filter((entry) => !files.has(entry));
      for (const file of files) yield* this.#child(file.url, depth + 1, file.kind === "page" ? file : undefined);
    }
  }
}

/**
 * The pages of a site's sitemaps, as they arrive. `source` is the URL of a sitemap, of a robots.txt, or of a site's
 * root, which stands for the Sitemap lines of its robots.txt or else for `/sitemap.xml` or another usual path.
 */
export async function* readSitemaps(
  source: string | URL,
  options: ReadSitemapsOptions = {},
): AsyncGenerator<SitemapPage, void, undefined> {
  checkOptionNames(options, ["client", "since", "maxDepth", "onWarning", "signal"], "readSitemaps(url, { client })");
  const { client = null, since, maxDepth, onWarning } = options;
  const signal = options.signal ?? undefined;
  const target = readTarget(
    client && typeof client === "object" && "baseUrl" in client ? underBase(client.baseUrl, source) : source,
  );
  requireHttp("source", target);
  const warnings = new Warnings(onWarning);
  const walk = new Walk(openerFor(client, target, signal), checkedSince(since), checkedAmount("maxDepth", maxDepth, 5));
  for await (const finding of walk.from(target)) {
    signal?.throwIfAborted();
    if (finding instanceof URLError) {
      await warnings.add(finding);
      continue;
    }
    for (const { url, lastmod, changefreq, priority } of finding) {
      yield { url, lastmod, changefreq, priority };
      signal?.throwIfAborted();
    }
  }
  warnings.throwIfAny();
}
