import { type Command, InvalidArgumentError } from "commander";
import { readPeriod } from "../../text/dates.js";
import type { SitemapFlags } from "../crawl/sitemap-pages.js";
import { addConnectionFlags } from "../flags/connection.js";
import { examples } from "../help.js";
import type { Io } from "../io/io.js";

/** A time with no zone is UTC, as a date is. */
function isoDate(text: string): Date {
  const period = /^\d{4}-\d\d-\d\d/.test(text) && readPeriod(text);
  if (period) return new Date(period.start);
  throw new InvalidArgumentError("Give a date, such as 2025-01-31 or 2025-01-31T12:00Z.");
}

export function addSitemap(program: Command, io: Io): void {
  const command = program
    .command("sitemap")
    .summary("list the pages of a site's sitemaps")
    .description(
      "Print the URL of each page, one a line. Give a sitemap, a robots.txt or the root of a site. " +
        "A lone - reads those from stdin.",
    )
    .argument("<url...>")
    .option("--json", "print one JSON object a line, with lastmod, changefreq and priority")
    .option("--since <date>", "skip what says it is older than this", isoDate)
    .addHelpText(
      "after",
      examples(
        "sitemap https://example.org/",
        "sitemap --json --since 2025-01-01 https://example.org/sitemap.xml",
        "sitemap https://example.org/ | grep '\\.pdf$' | urllib download -",
      ),
    )
    .action(async (urls: string[], flags: SitemapFlags) => {
      const { printPages } = await import("../crawl/sitemap-pages.js");
      await printPages(io, urls, flags);
    });
  addConnectionFlags(command);
}
