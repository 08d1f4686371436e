// npm run bench -- [SUITE...] [--urls FILE] [--robots FILE] [--chart FILE] [--rows A,B] [--peers A,B] [--rounds COUNT]
// Each module in suites/ exports `run(options)`, which gets these. Without data files it generates its own.
// The last four are for `web`, and `--rows` and `--rounds` also for `lists` and `cache-crawl`.
import { readdirSync } from "node:fs";
import { cpus } from "node:os";
import { parseArgs } from "node:util";

const OPTIONS = ["urls", "robots", "chart", "rows", "peers", "rounds"];
const { values, positionals } = parseArgs({
  options: Object.fromEntries(OPTIONS.map((name) => [name, { type: "string" }])),
  allowPositionals: true,
});
const all = readdirSync(new URL("suites", import.meta.url)).map((file) => file.replace(/\.mjs$/, ""));
const unknown = positionals.find((name) => !all.includes(name));
if (unknown) {
  console.error(`no suite named ${unknown}; the suites are ${all.join(", ")}`);
  process.exit(2);
}

console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0]?.model}`);
console.log("Ratios are our speed over the peer's: median (first to third quartile).");
for (const name of positionals.length > 0 ? positionals : all) {
  console.log(`\n== ${name}`);
  const suite = await import(`./suites/${name}.mjs`);
  await suite.run(values);
}
