// The steps of a polite crawl, which crawler.mjs runs in one process and crawl-workers.mjs in many.
import { RobotsDisallowedError, readSitemaps, Session, URLError, urldefrag, urljoin, ValueError } from "urllib-ts";

/** It obeys robots.txt and its Crawl-delay, backs off at a 429, and asks only for what is not fresh in `store`. */
export function politeSession(store) {
  return new Session({
    headers: { "User-Agent": "ExampleCrawler/1.0" },
    store,
    robots: true,
    throttle: { concurrency: 2, perSecond: 10 },
    cache: true,
    retries: 2,
    timeoutMs: 30_000,
  });
}

function onSameSite(page, link) {
  try {
    const url = URL.parse(urldefrag(urljoin(page, link)).url);
    return url?.origin === new URL(page).origin ? [url.href] : [];
  } catch (error) {
    if (error instanceof ValueError) return [];
    throw error;
  }
}

/** The page that the crawl was given, and those in its site's sitemaps. */
export async function* firstPages(session, start) {
  yield new URL(start).href;
  const onWarning = ({ message }) => console.error(`sitemap: ${message}`);
  try {
    for await (const { url } of readSitemaps(new URL("/", start).href, { client: session, onWarning })) {
      yield* onSameSite(start, url);
    }
  } catch (error) {
    if (!(error instanceof URLError || error instanceof ValueError)) throw error;
    onWarning(error);
  }
}

/** A redirect's target is treated as a link, so that the crawl cannot leave the site. */
export const PAGE_OPTIONS = { allowRedirects: false, maxBodySize: 5_000_000 };

/** A page's links to the same site. A real crawler would use an HTML parser. */
export async function linksOf(response) {
  if (response.isRedirect) return onSameSite(response.url, response.headers.get("location"));
  if (response.headers.getContentType() !== "text/html") return [];
  const anchors = [...(await response.text()).matchAll(/<a\s[^<>]*href="([^"]*)"/gi)];
  return anchors.flatMap(([, href]) => onSameSite(response.url, href.replaceAll("&amp;", "&")));
}

/** Prints what became of a page. */
export function print(page, response, error) {
  if (response) console.log(`${response.status} ${page}${response.fromCache ? " (cached)" : ""}`);
  else if (error instanceof RobotsDisallowedError) console.log(`skipped ${page} (${error.rule ?? error.reason})`);
  else console.log(error.message);
}
