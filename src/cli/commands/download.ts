import { statSync } from "node:fs";
import { type Command, Option } from "commander";
import type { DownloadFlags } from "../download/downloader.js";
import { UsageError } from "../errors.js";
import { addConnectionFlags } from "../flags/connection.js";
import { acceptHabits, parallelCount, path, repeated } from "../flags/values.js";
import { examples } from "../help.js";
import { type Io, isStdout } from "../io/io.js";

const DEFAULT_PARALLEL = 8;
/** What is no flag and no URL. `-4` and `-6` are flags. */
const MEANT_AS_COUNT = /^(?!-[46]$)(?:-?[\d.]+|\w*)$/;

/** Spells out what Commander would misread: curl's `-C-`, and the count that may follow `--parallel`. */
export function respellDownload(args: readonly string[]): string[] {
  return args.map((arg, index) => {
    if (arg === "-C-") return "-C";
    const hasCount = (arg === "--parallel" || arg === "-Z") && MEANT_AS_COUNT.test(args[index + 1] ?? "-");
    return hasCount ? "--parallel-max" : arg.replace(/^--parallel=/, "--parallel-max=");
  });
}

const areSeveral = (urls: readonly string[]): boolean => urls.length > 1 || urls[0] === "-";

function checkOutput(urls: readonly string[], { output, outputDir, continue: resume }: DownloadFlags): void {
  if (output === undefined) return;
  if (isStdout(output)) {
    if (resume) throw new UsageError("-C needs a file to continue, not -o -");
  } else if (output.endsWith("/") || (!outputDir && statSync(output, { throwIfNoEntry: false })?.isDirectory())) {
    throw new UsageError("-o names a file; for a folder use --output-dir");
  } else if (areSeveral(urls)) {
    throw new UsageError("-o names one file; for several URLs use --output-dir");
  }
}

export function addDownload(program: Command, io: Io): void {
  const command = program
    .command("download")
    .summary("save URLs to files, with progress and resume")
    .description(
      "Save each URL under the name that the server or the URL gives, and print that name. " +
        "No file is replaced unasked. A lone - reads the URLs from stdin.",
    )
    .argument("[url...]")
    .optionsGroup("Files:")
    .option("--url <url>", "a URL, as a flag", repeated)
    .option("-o, --output <file>", "save under this name, replacing the file; - is stdout", path)
    .option("--output-dir <folder>", "save in this folder, making it if need be", path)
    .option("--create-dirs", "make the folders that -o needs")
    .option("-C, --continue", "continue a download that broke off")
    .addOption(new Option("--continue-at <offset>").choices(["-"]).implies({ continue: true }).hideHelp())
    .option("--clobber, --overwrite", "replace a file of the same name")
    .option("--checksum <sha256:hex>", "keep the file only if it has this sum")
    .addOption(
      new Option("--checksums <file>", "take each file's sum from the output of sha256sum")
        .argParser(path)
        .conflicts("checksum"),
    )
    .option("-Z, --parallel", "download several files at once; a count may follow")
    .addOption(
      new Option("--parallel-max <count>", "how many that is")
        .argParser(parallelCount)
        .default(DEFAULT_PARALLEL)
        .implies({ parallel: true }),
    )
    .addHelpText(
      "after",
      examples(
        "download https://example.org/big.iso",
        "download -C https://example.org/big.iso",
        "download --checksums SHA256SUMS https://example.org/big.iso",
        "download --parallel 4 --rate 2 --output-dir papers - < urls.txt",
      ),
    )
    .action(async (typed: string[], flags: DownloadFlags & { url?: string[] }) => {
      const given = [...(flags.url ?? []), ...typed];
      if (given.length === 0) throw new UsageError("missing required argument 'url'");
      // curl's `-C -`.
      const urls = flags.continue && given.length > 1 ? given.filter((url) => url !== "-") : given;
      checkOutput(urls, flags);
      if (flags.checksum !== undefined && areSeveral(urls))
        throw new UsageError("--checksum is for one URL; for several use --checksums FILE");
      const { downloadAll } = await import("../download/download-all.js");
      await downloadAll(io, urls, flags);
    });
  addConnectionFlags(command);
  acceptHabits(command, ["-O, --remote-name", "-J, --remote-header-name", "-f, --fail"]);
}
