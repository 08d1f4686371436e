// The clients that race over a list. Each is a whole process, so its start-up counts. All speak HTTP/1.1, ask for gzip,
// retry nothing and have the same limits. Everything else, such as timeouts and threads, is at its default.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { SYSTEM_PYTHON } from "../../test/interop/programs/program.mjs";

export const PEERS = ["curl", "undici", "got", "aiohttp", "scrapy"];

const besideThis = (name) => fileURLToPath(new URL(name, import.meta.url));

function commandOf(client, web, { urls, total, perSite }) {
  const list = join(web.folder, "list");
  if (client === "curl") {
    writeFileSync(list, urls.map((url) => `url = "${url}"\noutput = /dev/null\n`).join(""));
    // It has no limit for a site. Of its two outputs, only the standard error is not buffered.
    const parallel = ["--parallel", "--parallel-immediate", "--parallel-max", `${total}`];
    const output = ["--silent", "--no-progress-meter", "--write-out", "%{stderr}exit %{exitcode}\n"];
    return ["curl", ...parallel, ...output, "--http1.1", "--compressed", "--fail", "--cacert", web.caFile, "-K", list];
  }
  writeFileSync(list, urls.join("\n"));
  const program = ["aiohttp", "scrapy"].includes(client)
    ? [SYSTEM_PYTHON, besideThis(`with_${client}.py`)]
    : [process.execPath, besideThis("fetch-list.mjs"), client];
  return [...program, list, `${total}`, `${perSite}`];
}

/**
 * Gives `{ good, failed, lastGood, last }`: two counts, and the seconds until the last good page and the last result.
 * The client is stopped after `limitSeconds`, or once it has `enough` good pages.
 */
export async function fetchList(client, web, job, { limitSeconds = 120, enough = Infinity } = {}) {
  const command = commandOf(client, web, job);
  const start = performance.now();
  const { child, done } = web.client(command, { env: { NODE_EXTRA_CA_CERTS: web.caFile, SSL_CERT_FILE: web.caFile } });
  const stop = () => child.kill("SIGKILL");
  const limit = setTimeout(stop, limitSeconds * 1000);
  const outcome = { good: 0, failed: 0, lastGood: Number.NaN, last: Number.NaN };
  createInterface(client === "curl" ? child.stderr : child.stdout).on("line", (line) => {
    outcome.last = (performance.now() - start) / 1000;
    if (line === "ok" || line === "exit 0") {
      outcome.lastGood = outcome.last;
      outcome.good++;
    } else outcome.failed++;
    if (outcome.good >= enough || outcome.good + outcome.failed === job.urls.length) stop();
  });
  const { status, stderr } = await done;
  clearTimeout(limit);
  if (!child.killed) throw new Error(`${client} ended early, with ${status}:\n${stderr.slice(-2000)}`);
  return outcome;
}
