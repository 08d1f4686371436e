// The work of `urllib robots`.

import { BoundedMap } from "../../containers/bounded-map.js";
import { maskPassword, printable } from "../../error/printable.js";
import { parseRobots, robotsUrl } from "../../robotparser/index.js";
import { readSiteRules, SiteRules } from "../../robotparser/site-rules.js";
import { MAX_ROBOTS_BYTES } from "../../robots/limit.js";
import { type Client, withClient } from "../client/client.js";
import type { ConnectionFlags } from "../flags/connection.js";
import { forEachUrl } from "../io/each-url.js";
import { readInput } from "../io/files.js";
import type { Io } from "../io/io.js";

export interface RobotsFlags extends ConnectionFlags {
  agent?: string;
  file?: string;
  lint?: boolean;
}

interface RobotsFile {
  readonly rules: SiteRules;
  /** 200 for a file on the disk. */
  readonly status: number;
}

const REMEMBERED_SITES = 1000;

async function printWarnings(
  io: Io,
  source: string,
  { rules, status }: RobotsFile,
  { lint }: RobotsFlags,
): Promise<void> {
  const { warnings } = rules.robots;
  if (!lint) {
    // A rule in a legacy code page looks right in an editor and does not match, so this one is said unasked.
    const legacy = warnings.find(({ message }) => message.includes("not UTF-8"));
    if (legacy) await io.note(`${source}:${legacy.line}: ${legacy.message}`);
    return;
  }
  await io.stdout.writeText(warnings.map(({ line, message }) => `${printable(source)}:${line}: ${message}\n`).join(""));
  if (warnings.length === 0 && status < 300 && io.stdout.isTerminal) await io.note(`no warnings for ${source}`);
}

function printVerdict(
  io: Io,
  url: string,
  { rules, status }: RobotsFile,
  { agent, userAgent }: RobotsFlags,
): Promise<void> {
  const { allowed, rule, line } = rules.explain(agent ?? userAgent ?? "*", url);
  const withoutRule = status < 300 ? "no rule applies" : `robots.txt answers with status ${status}`;
  const reason = rule === null ? withoutRule : `line ${line}: ${rule}`;
  if (!allowed) io.exitCode = 1;
  return io.stdout.writeText(`${allowed ? "allowed  " : "forbidden"}  ${printable(maskPassword(url))}  (${reason})\n`);
}

async function checkAgainstFile(io: Io, urls: readonly string[], path: string, flags: RobotsFlags): Promise<void> {
  const file = { rules: new SiteRules(parseRobots(await readInput(io, path, MAX_ROBOTS_BYTES))), status: 200 };
  await printWarnings(io, path === "-" ? "stdin" : path, file, flags);
  if (urls.length > 0) await forEachUrl(io, urls, (url) => printVerdict(io, url, file, flags));
}

async function fetchFile(io: Io, client: Client, address: string, flags: RobotsFlags): Promise<RobotsFile> {
  const opening = client.send("GET", address);
  const file = { rules: await readSiteRules(opening), status: (await opening).status };
  await printWarnings(io, address, file, flags);
  return file;
}

export async function checkRobots(io: Io, urls: readonly string[], flags: RobotsFlags): Promise<void> {
  if (flags.file !== undefined) return checkAgainstFile(io, urls, flags.file, flags);
  // A failure is remembered too, so that a dead site costs one timeout.
  const files = new BoundedMap<string, Promise<RobotsFile>>(REMEMBERED_SITES);
  await withClient(io, flags, (client) =>
    forEachUrl(io, urls, async (url) => {
      const address = robotsUrl(url);
      const file = files.get(address) ?? fetchFile(io, client, address, flags);
      files.set(address, file);
      await printVerdict(io, url, await file, flags);
    }),
  );
}
