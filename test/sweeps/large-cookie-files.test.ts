import { expect, test } from "vitest";
import { runScript } from "../support/run-script.js";
import { scratchFile } from "../support/scratch.js";

test.each([
  [
    "as a browser exports them",
    55,
    512,
    (n) => `.site${n >> 3}.test\tTRUE\t/\tTRUE\t4102444800\tcookie${n & 7}\t${"v".repeat(90)}`,
    "all",
  ],
  ["of the least length", 7, 64, (n) => `a.b\tFALSE\t/\tFALSE\t0\t${n.toString(36)}\t`, "LimitError"],
  ["of a host each", 7, 64, (n) => `site${n}.test\tFALSE\t/\tFALSE\t0\ta\t1`, "LimitError"],
  ["that cannot be read", 7, 64, (n) => `a.b\tFALSE\t/\tFALSE\t0\t${n}\t;`, "LimitError"],
])("rows %s, %i MiB in a heap of %i MB", async (_, mebibytes, heap, row, wanted) => {
  const rows = [];
  for (let size = 0; size < mebibytes * 2 ** 20; size += rows.at(-1).length + 1) rows.push(row(rows.length));
  const { status, stdout } = await runScript(
    `const jar = new urllib.MozillaCookieJar(${JSON.stringify(scratchFile("cookies.txt", rows.join("\n")))});
     const outcome = await jar.load().then(() => jar.save()).then(() => "all", ({ name }) => name);
     console.log(outcome + " " + jar.size);`,
    { flags: [`--max-old-space-size=${heap}`] },
  );
  expect([status, stdout]).toEqual([0, wanted === "all" ? `all ${rows.length}\n` : "LimitError 0\n"]);
});
