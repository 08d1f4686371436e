// The work of `urllib check`.

import { HTTPError, RobotsDisallowedError, TimeoutError, URLError } from "../../error/index.js";
import { maskPassword, printable } from "../../error/printable.js";
import { sharedFailure } from "../../error/shared-failure.js";
import type { Response } from "../../request/index.js";
import type { EachResult } from "../../requests/each/each.js";
import { type Client, withClient } from "../client/client.js";
import { ProgressBars } from "../download/progress-bars.js";
import { formatCount } from "../download/progress-line.js";
import { messageOf } from "../errors.js";
import type { ConnectionFlags } from "../flags/connection.js";
import { sendEach, Tally } from "../io/each-url.js";
import type { Io } from "../io/io.js";
import type { Listed } from "../io/url-list.js";
import { Report } from "./report.js";
import type { Row } from "./report-formats.js";

export interface CheckFlags extends ConnectionFlags {
  report?: string;
  continue?: boolean;
  parallel: number;
}

const DEFAULT_SECONDS = 20;
/** `mailto:x`, but neither `localhost:8080/a` nor `Note: a`, which are mistakes. */
const OTHER_SCHEME = /^(?!https?:|(?:localhost|[\w-]+\.[\w.-]+):\d)[a-z][a-z\d+.-]+:\S/i;

/** The response, without its body. Servers that do not expect HEAD give it any status, or garbage, or no answer. */
async function ask(client: Client, url: string, silentToHead: Set<string>): Promise<Response> {
  const origin = URL.parse(url)?.origin ?? url;
  try {
    const head = silentToHead.has(origin) ? null : await client.send("HEAD", url);
    head?.close();
    if (head && head.status < 400) return head;
  } catch (error) {
    if (!(error instanceof URLError) || error instanceof RobotsDisallowedError || sharedFailure(error)) throw error;
    if (error instanceof HTTPError) error.close();
    // The site's other links need not wait for that again.
    if (error instanceof TimeoutError) silentToHead.add(origin);
  }
  const response = await client.send("GET", url, { decompress: false });
  response.close();
  return response;
}

function rowFor({ input: { url, where }, response, error }: EachResult<Listed>, ms: number): Row {
  const last = response ?? (error instanceof HTTPError ? error.response : undefined);
  // The row names the URL already, unless its line could not be read.
  const reason = error && (url || !where ? "" : `${where}: `) + messageOf(error).replace(` (${maskPassword(url)})`, "");
  return {
    url: maskPassword(url),
    ok: response !== undefined && response.status < 400,
    status: last?.status ?? null,
    finalUrl: last ? maskPassword(last.url) : null,
    error: reason ?? null,
    ms: Math.round(ms),
  };
}

function badLink({ url, status, finalUrl, error }: Row): string {
  const isElsewhere = finalUrl !== null && finalUrl.split("#")[0] !== url.split("#")[0];
  const remark = error ?? (isElsewhere ? `at ${finalUrl}` : null);
  return `${printable(`${String(status ?? "error").padEnd(5)}  ${url}${remark ? `  (${remark})` : ""}`)}\n`;
}

async function checkAll(io: Io, client: Client, urls: readonly string[], flags: CheckFlags): Promise<void> {
  const report = flags.report === undefined ? null : await Report.open(io, flags.report, flags.continue);
  const tally = new Tally();
  const count = { good: 0, kept: 0, skipped: 0 };
  const onRead = ({ url }: Listed): boolean => {
    const reason = OTHER_SCHEME.test(url) ? "skipped" : report?.isGood(maskPassword(url)) ? "kept" : null;
    if (reason) count[reason]++;
    return !reason;
  };
  const silentToHead = new Set<string>();
  const times = new WeakMap<Listed, number>();
  const send = (listed: Listed): Promise<Response> => {
    const startedAt = performance.now();
    return ask(client, listed.url, silentToHead).finally(() => times.set(listed, performance.now() - startedAt));
  };
  const record = async (result: EachResult<Listed>): Promise<void> => {
    const { input, error } = result;
    const row = rowFor(result, times.get(input) ?? 0);
    if (row.ok) count.good++;
    else {
      tally.failed++;
      io.exitCode = 1;
    }
    await report?.write(row);
    // Any other error is about the list, and not about a link.
    if (error && !(error instanceof URLError)) await io.fail(error, input.where);
    else if (!row.ok && report?.output !== io.stdout) await io.stdout.write(badLink(row));
  };
  const summary = (): string =>
    `${formatCount(count.good + count.kept)} ok${count.kept ? ` (${formatCount(count.kept)} from the report)` : ""}, ` +
    `${formatCount(tally.failed)} bad${count.skipped ? `, ${formatCount(count.skipped)} skipped` : ""}`;

  const bars = flags.verbose ? null : ProgressBars.for(io, flags);
  bars?.count(tally);
  try {
    for await (const result of sendEach(io, urls, send, { client, atOnce: flags.parallel, tally, onRead })) {
      // Without a rule, it is robots.txt itself that fails.
      if (result.error instanceof RobotsDisallowedError && result.error.rule) count.skipped++;
      else await record(result);
    }
    await report?.begin();
  } finally {
    bars?.count(null);
    report?.close();
    const advice = report?.isFile ? "; run it again with -C to continue" : "";
    if (io.interruption.aborted) await io.note(`interrupted after ${summary()}${advice}`);
  }
  if (!flags.silent) await io.note(summary());
}

export function checkLinks(io: Io, urls: readonly string[], flags: CheckFlags): Promise<void> {
  const connection = { maxTime: DEFAULT_SECONDS, ...flags, heedsPauses: true };
  return withClient(io, connection, (client) => checkAll(io, client, urls, flags));
}
