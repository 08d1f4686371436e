import type { Command } from "commander";
import { printable } from "../../error/printable.js";
import { urljoin, urlsplit } from "../../parse/index.js";
import { examples } from "../help.js";
import type { Io } from "../io/io.js";
import { printEach } from "../io/items.js";
import { urlCell } from "../io/url-list.js";
import { plainJson } from "../text/json.js";

function partsOf(url: string) {
  const { scheme, netloc, path, query, fragment, username, password, hostname, port } = urlsplit(url);
  return { scheme, netloc, path, query, fragment, username, password, hostname, port };
}

/** A row for each part that the URL has. */
function table(url: string): string {
  const rows = Object.entries({ url, ...partsOf(url) }).filter(([, value]) => value !== null && value !== "");
  return rows.map(([name, value]) => `${name.padEnd(10)}${printable(String(value))}`).join("\n");
}

export function addParseAndJoin(program: Command, io: Io): void {
  program
    .command("parse")
    .summary("split URLs into their parts")
    .description("Split each URL into its parts. With no URL, read one a line from stdin.")
    .argument("[url...]")
    .option("--json", "print one JSON object a line, not a table")
    .addHelpText("after", examples("parse 'https://example.org:8443/a?b=c#d'", "parse --json < urls.txt"))
    .action((urls: string[], { json }: { json?: boolean }) => {
      let printed = 0;
      const convert = (url: string): string =>
        json ? plainJson(partsOf(url)) : table(url).replace(/^/, printed++ > 0 ? "\n" : "");
      return printEach(io, urls, convert, urlCell);
    });

  program
    .command("join")
    .summary("resolve relative URLs against a base")
    .description("Resolve each URL against the base, as a link on that page. With no URL, read one a line from stdin.")
    .argument("<base>")
    .argument("[url...]")
    .addHelpText("after", examples("join https://example.org/a/b ../c", "join https://example.org/ < links.txt"))
    .action((base: string, urls: string[]) => {
      // A bad base fails once, and not at every line.
      urlsplit(base);
      return printEach(io, urls, (url) => urljoin(base, url), urlCell);
    });
}
