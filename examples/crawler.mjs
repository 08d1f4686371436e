// A small polite crawler: node examples/crawler.mjs URL [FOLDER]
// It starts from the site's sitemaps and follows links. What it fetches is kept in FOLDER, .cache by default.
import { FileStore } from "urllib-ts";
import { firstPages, linksOf, PAGE_OPTIONS, politeSession, print } from "./crawl.mjs";

const MAX_PAGES = 50;
const [start, folder = ".cache"] = process.argv.slice(2);
if (!URL.canParse(start)) {
  console.error("usage: node examples/crawler.mjs URL [FOLDER]");
  process.exit(2);
}

const session = politeSession(new FileStore(folder));
const seen = new Set();
const isNew = (page) => seen.size < MAX_PAGES && !seen.has(page) && seen.add(page);

async function* newPages() {
  for await (const page of firstPages(session, start)) {
    if (isNew(page)) yield page;
    if (seen.size >= MAX_PAGES) return;
  }
}

const results = session.each(newPages(), PAGE_OPTIONS);
for await (const { input, response, error } of results) {
  print(input, response, error);
  if (response) for (const link of await linksOf(response)) if (isNew(link)) results.add(link);
}
session.close();
