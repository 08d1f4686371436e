// The work of `urllib check`.
import { BAD_REPLY } from "../../error/failure.js";
import { HTTPError, RobotsDisallowedError, URLError } from "../../error/index.js";
import { maskPassword, printable } from "../../error/printable.js";
import type { Response } from "../../request/index.js";
import { type Client, withClient } from "../client/client.js";
import { ProgressBars } from "../download/progress-bars.js";
import { formatCount } from "../download/progress-line.js";
import { messageOf } from "../errors.js";
import type { ConnectionFlags } from "../flags/connection.js";
import type { Io } from "../io/io.js";
import type { Listed } from "../io/url-list.js";
import { sendEach, Tally } from "../io/visit.js";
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
/** How servers that do not expect HEAD fail, apart from their statuses. */
const HEAD_REFUSED = new RegExp(`^(?:ECONNRESET|EPIPE|${BAD_REPLY}|ERR_HTTP2_.*)$`);

/** The response, without its body. */
async function ask(client: Client, url: string): Promise<Response> {
  const head = await client.send("HEAD", url).catch((error) => {
    if (error instanceof HTTPError) error.close();
    else if (!(error instanceof URLError && HEAD_REFUSED.test(String(error.code)))) throw error;
    return null;
  });
  head?.close();
  if (head && head.status < 400) return head;
  const response = await client.send("GET", url, { decompress: false });
  response.close();
  return response;
}

function rowFor(url: string, response: Response | undefined, error: Error | undefined, ms: number): Row {
  const last = response ?? (error instanceof HTTPError ? error.response : undefined);
  // The row names the URL already.
  const reason = error && messageOf(error).replace(` (${maskPassword(url)})`, "");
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

class Checker {
  readonly tally = new Tally();
  readonly #io: Io;
  readonly #report: Report | null;
  #good = 0;
  #skipped = 0;
  #kept = 0;

  constructor(io: Io, report: Report | null) {
    this.#io = io;
    this.#report = report;
  }

  get summary(): string {
    const counts = [`${formatCount(this.#good + this.#kept)} ok`, `${formatCount(this.tally.failed)} bad`];
    if (this.#kept > 0) counts[0] += ` (${formatCount(this.#kept)} from the report)`;
    if (this.#skipped > 0) counts.push(`${formatCount(this.#skipped)} skipped`);
    return counts.join(", ");
  }

  async run(client: Client, urls: readonly string[], atOnce: number): Promise<void> {
    const times = new Map<Listed, number>();
    const send = (listed: Listed): Promise<Response> => {
      const startedAt = performance.now();
      return ask(client, listed.url).finally(() => times.set(listed, performance.now() - startedAt));
    };
    const options = { client, atOnce, tally: this.tally, onRead: ({ url }: Listed) => this.#needsChecking(url) };
    for await (const { input, response, error } of sendEach(this.#io, urls, send, options)) {
      const ms = times.get(input);
      times.delete(input);
      if (error instanceof RobotsDisallowedError) this.#skipped++;
      else await this.#record(rowFor(input.url, response, error, ms ?? 0), input, error);
    }
  }

  #needsChecking(url: string): boolean {
    if (OTHER_SCHEME.test(url)) this.#skipped++;
    else if (this.#report?.isGood(maskPassword(url))) this.#kept++;
    else return true;
    return false;
  }

  async #record(row: Row, { where }: Listed, error: Error | undefined): Promise<void> {
    if (row.ok) this.#good++;
    else [this.#io.exitCode, this.tally.failed] = [1, this.tally.failed + 1];
    await this.#report?.write(row);
    // Any other error is about the list, and not about a link.
    if (error && !(error instanceof URLError)) await this.#io.fail(error, where);
    else if (!row.ok && this.#report?.output !== this.#io.stdout) await this.#io.stdout.write(badLink(row));
  }
}

export async function checkLinks(io: Io, urls: readonly string[], flags: CheckFlags): Promise<void> {
  await withClient(io, { maxTime: DEFAULT_SECONDS, ...flags, heedsPauses: true }, async (client) => {
    const report = flags.report === undefined ? null : new Report(io, flags.report);
    if (flags.continue) await report?.keepGoodRows();
    const checker = new Checker(io, report);
    const bars = flags.verbose ? null : ProgressBars.for(io, flags);
    bars?.count(checker.tally);
    try {
      await checker.run(client, urls, flags.parallel);
      await report?.begin();
    } finally {
      bars?.count(null);
      report?.close();
      const advice = report && !report.output ? "; run it again with -C to continue" : "";
      if (io.interruption.aborted) await io.note(`interrupted after ${checker.summary}${advice}`);
    }
    if (!flags.silent) await io.note(checker.summary);
  });
}
