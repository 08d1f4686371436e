// tsc writes a declaration for every source file. This removes those that no entry point leads to.
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";

const declarationsIn = (folder, options) =>
  readdirSync(folder, options)
    .filter((name) => name.endsWith(".d.ts"))
    .map((name) => join(folder, name));

const reached = new Set(declarationsIn("dist"));
for (const file of reached) {
  for (const [, path] of readFileSync(file, "utf8").matchAll(/(?:from |import[ (])"(\.[^"]*)\.js"/g)) {
    reached.add(join(dirname(file), `${path}.d.ts`));
  }
}
for (const file of declarationsIn("dist/types", { recursive: true })) if (!reached.has(file)) rmSync(file);
