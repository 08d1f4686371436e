// The work of `urllib download`: its list, with the count and the summary.
import { Checksum } from "../../request/download/checksum.js";
import { withClient } from "../client/client.js";
import { checkUsage, messageOf } from "../errors.js";
import { reportFailure, sendEach, Tally } from "../io/each-url.js";
import { makeFolder, readInput } from "../io/files.js";
import type { Io } from "../io/io.js";
import { isList, type Listed } from "../io/url-list.js";
import { ChecksumList } from "./checksum-list.js";
import { Claims } from "./claims.js";
import { Downloader, type DownloadFlags } from "./downloader.js";
import { ProgressBars } from "./progress-bars.js";
import { formatCount } from "./progress-line.js";

async function summarize(io: Io, { saved, found }: Downloader, failures: readonly string[]): Promise<void> {
  const counts = [`${formatCount(saved)} saved`];
  if (found > 0) counts.push(`${formatCount(found)} already there`);
  if (failures.length > 0) counts.push(`${formatCount(failures.length)} failed:`);
  await io.note(counts.join(", "));
  for (const failure of failures) await io.note(`  ${failure}`);
}

export async function downloadAll(io: Io, urls: readonly string[], flags: DownloadFlags): Promise<void> {
  const { outputDir, checksum, checksums, parallel, verbose } = flags;
  if (checksum !== undefined) checkUsage("--checksum", () => new Checksum(checksum));
  const sums = checksums === undefined ? null : new ChecksumList(await readInput(io, checksums), checksums);
  await withClient(io, { ...flags, keepsCodings: true }, async (client) => {
    if (outputDir !== undefined) await makeFolder(outputDir);
    const [claims, tally] = [new Claims(outputDir, urls), new Tally()];
    // The lines of -v would land among the bars.
    const bars = verbose && parallel ? null : ProgressBars.for(io, flags);
    const downloader = new Downloader({ io, client, flags, sums, claims, bars });
    // Parallel downloads start in another order than the list's.
    const onRead = parallel ? (listed: Listed) => claims.reserve(listed) : undefined;
    const atOnce = parallel ? flags.parallelMax : 1;
    const options = { client, atOnce, perOrigin: atOnce, tally, onRead };
    if (!verbose && (isList(urls) || urls.length > 1)) bars?.count(tally);
    const failures: string[] = [];
    try {
      for await (const { input, error } of sendEach(io, urls, (listed) => downloader.fetch(listed), options)) {
        if (!error) continue;
        await reportFailure(io, error, input);
        tally.failed = failures.push(input.where ? `${input.where}: ${messageOf(error)}` : messageOf(error));
      }
    } finally {
      bars?.count(null);
      if (downloader.parting) await io.note(`interrupted; ${downloader.parting}`);
    }
    // In a script, a run that went well stays quiet.
    const isWanted = !flags.silent && tally.total > 1 && (io.stderr.isTerminal || failures.length > 0);
    if (isWanted) await summarize(io, downloader, failures);
  });
}
