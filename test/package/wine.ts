// Windows' Node under Wine, as a client of the simulated web. WINDOWS_NODE is the path of a node.exe.
import { mkdtempSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { startWeb } from "../interop/web/web.mjs";

const NODE = process.env.WINDOWS_NODE;
export const hasWindowsNode = NODE !== undefined;

/** `options` are those of `startWeb`. Wine's server makes the sockets of all its programs, so it runs on that web too. */
export async function startWindows(options) {
  const web = await startWeb(options);
  const env = {
    WINEPREFIX: join(web.folder, "wine"),
    WINEDEBUG: "-all",
    // Wine would offer to fetch .NET and a browser engine.
    WINEDLLOVERRIDES: "mscoree,mshtml=",
    HOME: web.folder,
    LC_ALL: "C.UTF-8",
    NODE_EXTRA_CA_CERTS: web.caFile,
  };

  /** Node cannot use a pipe of Linux from within Wine, so the output goes through files. */
  async function run(command, cwd = web.folder) {
    const logs = mkdtempSync(join(web.folder, "output-"));
    const script = '"$@" </dev/null >"$0/stdout" 2>"$0/stderr"';
    const { status } = await web.client(["sh", "-c", script, logs, ...command], { cwd, env }).done;
    const [stdout, stderr] = ["stdout", "stderr"].map((name) => readFileSync(join(logs, name), "utf8"));
    return { status, stdout, stderr };
  }

  async function stop() {
    await run(["wineserver", "--kill"]);
    await web.stop();
  }

  const { status, stderr } = await run(["wine", "winecfg", "-v", "win10"]);
  if (status !== 0) {
    await stop();
    throw new Error(`Wine did not start (${status}): ${stderr}`);
  }
  return { web, stop, node: (args, cwd) => run(["wine", NODE, ...args], cwd) };
}
