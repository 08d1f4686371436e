// A cache on a real disk that fills up: a small tmpfs, in a mount namespace of its own.
import { expect, test } from "vitest";
import { runScript } from "../support/run-script.js";
import { scratchFolder } from "../support/scratch.js";
import { serve } from "../support/servers.js";

test.runIf(process.platform === "linux").each([50_000, 600_000])(
  "the longest unused pages make room for new ones of %i bytes",
  async (size) => {
    const page = Buffer.alloc(size, "x");
    const server = await serve((_request, response) =>
      response.writeHead(200, { "Cache-Control": "max-age=60" }).end(page),
    );
    const folder = scratchFolder();
    const shellPrefix = `exec unshare -rm sh -c 'mount -t tmpfs -o size=2m none ${folder} && exec "$0" "$@"' "$0" "$@"`;
    const code = `
      const session = new urllib.Session({ cache: "${folder}" });
      const isHit = async (number) => (await session.get("${server.url}/" + number)).fromCache;
      let hits = 0;
      for (let number = 0; number < 100; number++) hits += (await isHit(number)) + (await isHit(number));
      console.log(hits, await isHit(98), await isHit(0));`;
    expect(await runScript(code, { shellPrefix })).toEqual({ status: 0, stdout: "100 true false\n", stderr: "" });
  },
);
