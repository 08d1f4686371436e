import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { canStartWeb, PAGE_BYTES, pageUrl, silentSite, site, startWeb } from "../interop/web/web.mjs";
import { writeFiles } from "./support.js";
import { usersProject } from "./users-project.js";

const PROGRAM = `
  import { readFileSync } from "node:fs";
  import { Session } from "urllib-ts";

  const session = new Session();
  const fetchSize = async (url) => Buffer.byteLength(await (await session.get(url)).text());
  for (const url of readFileSync("urls.txt", "utf8").split("\\n")) fetchSize(url).then(console.log, console.error);`;

test.skipIf(!canStartWeb)(
  "with no option set, it fetches a thousand sites while eight names get no answer",
  async () => {
    // Each silent name would take one of Node's two look-up threads for a minute.
    const web = await startWeb({ resolvConf: "options timeout:30" });
    onTestFinished(web.stop);
    const hosts = Array.from({ length: 1008 }, (_, index) => (index < 8 ? silentSite : site)(index));
    const urls = hosts.map((host, index) => pageUrl(host, index)).join("\n");
    const cwd = writeFiles(usersProject(), { "list.mjs": PROGRAM, "urls.txt": urls });
    const env = { NODE_EXTRA_CA_CERTS: web.caFile };
    const { output } = web.client([process.execPath, join(cwd, "list.mjs")], { cwd, env });
    await expect.poll(() => output.stdout, { timeout: 50_000 }).toBe(`${PAGE_BYTES}\n`.repeat(1000));
    expect(output.stderr).not.toContain("site-");
  },
);
