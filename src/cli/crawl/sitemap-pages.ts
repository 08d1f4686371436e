// The work of `urllib sitemap`.
import type { Session } from "../../requests/index.js";
import { readSitemaps } from "../../sitemap/index.js";
import { withClient } from "../client/client.js";
import type { ConnectionFlags } from "../flags/connection.js";
import { forEachUrl } from "../io/each-url.js";
import type { Io } from "../io/io.js";
import { plainJson } from "../text/json.js";

export interface SitemapFlags extends ConnectionFlags {
  json?: boolean;
  since?: Date;
}

/** Whoever reads the list takes space for the end of a URL, or for the start of a comment. */
const asListLine = (url: string): string => url.replace(/\s/g, encodeURIComponent);

async function printSite(io: Io, client: Session, url: string, { json, since }: SitemapFlags): Promise<void> {
  const options = { client, since, signal: io.interruption, onWarning: (warning: Error) => io.fail(warning) };
  for await (const page of readSitemaps(url, options)) {
    await io.stdout.writeText(`${json ? plainJson(page) : asListLine(page.url)}\n`);
  }
}

export function printPages(io: Io, urls: readonly string[], flags: SitemapFlags): Promise<void> {
  return withClient(io, flags, (client) =>
    forEachUrl(io, urls, (url) => client.withSessionFor(url, (session) => printSite(io, session, url, flags))),
  );
}
