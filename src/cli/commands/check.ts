import type { Command } from "commander";
import type { CheckFlags } from "../check/check-links.js";
import { UsageError } from "../errors.js";
import { addConnectionFlags } from "../flags/connection.js";
import { parallelCount, path } from "../flags/values.js";
import { examples } from "../help.js";
import type { Io } from "../io/io.js";

export function addCheck(program: Command, io: Io): void {
  const command = program
    .command("check")
    .summary("find the links that are broken")
    .description(
      "Ask for each URL with HEAD, and with GET if that is refused, and print those that are bad. " +
        "Each try has 20 seconds, unless -m says otherwise. A bad link exits with 1. " +
        "A lone - reads the URLs from stdin.",
    )
    .argument("<url...>")
    .optionsGroup("Checking:")
    .option("--report <file>", "write a row for each URL: JSON lines, or CSV for a name in .csv; - is stdout", path)
    .option("-C, --continue", "keep the report's good rows, and check the rest")
    .option("--parallel <count>", "check this many at once, and at most 6 on one site", parallelCount, 100)
    .addHelpText(
      "after",
      examples(
        "check https://example.org/ https://example.org/old",
        "check --report links.csv - < urls.txt",
        "check -C --report links.csv - < urls.txt",
        "sitemap https://example.org/ | urllib check --rate 5 -",
      ),
    )
    .action(async (urls: string[], flags: CheckFlags) => {
      if (urls.length > 1 && urls.includes("-")) throw new UsageError("give either URLs or -, to read them from stdin");
      if (flags.continue && !flags.report) throw new UsageError("-C needs --report FILE");
      const { checkLinks } = await import("../check/check-links.js");
      await checkLinks(io, urls, flags);
    });
  addConnectionFlags(command);
}
