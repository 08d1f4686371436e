// The system's own resolver, with a hosts file, a search domain and a name server that is 40 ms away.
import { copyFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { scratchFile, scratchFolder } from "../../support/scratch.js";
import { isRunning, several } from "./lookups.mjs";
import { addressOf, canStartWeb, silentSite, site, startWeb } from "./web.mjs";

const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));
const SPECIAL = { "in-hosts.test": "198.18.200.1", intranet: "198.18.200.2", "shadowed.test": "198.18.200.3" };
/** The resolver waits this long for a silent name, which is longer than any test may take. */
const SILENCE_SECONDS = 30;

const PRELUDE = `
  import * as urllib from ${JSON.stringify(pathOf("../../../dist/index.js"))};
  import * as shared from ${JSON.stringify(pathOf("lookups.mjs"))};
  const { addressOf, children, outcomeOf, several, until, failingSite, missingSite, silentSite, site } = shared;
  const reach = (host, options) => outcomeOf(urllib.urlopen("http://" + host + "/address", options));
  /** How many of these sites are reached at their own address. */
  const burst = async (count, options, first = 0) => {
    const isRight = async (host) => (await reach(host, options)) === addressOf(host);
    return (await Promise.all(several(count, (index) => isRight(site(first + index))))).filter(Boolean).length;
  };
  /** The addresses of the special names, asked for in the middle of a burst, then the burst's count and the helpers'. */
  const specialInBurst = async (count, options) => {
    const before = burst(count / 2, options);
    const addresses = Promise.all(${JSON.stringify(Object.keys(SPECIAL))}.map((host) => reach(host, options)));
    const after = burst(count / 2, options, count / 2);
    return [await addresses, (await before) + (await after), children().length];
  };
  /** Takes up this process's own threads, so that whatever is answered from now on comes from the helper. */
  const blockThreads = () => several(2, (index) => void reach(silentSite(index)));
  /** An exit would wait for the look-ups that get no answer. */
  const finish = (result) => process.stdout.write(JSON.stringify(result), () => process.kill(process.pid, "SIGKILL"));`;

describe.skipIf(!canStartWeb)("names", { timeout: 25_000 }, () => {
  let web;
  beforeAll(async () => {
    web = await startWeb({
      hosts: "198.18.200.1 in-hosts.test\n198.18.200.3 shadowed.test",
      records: { "intranet.corp.test": "198.18.200.2", "shadowed.test": "198.18.200.4" },
      resolvConf: `search corp.test\noptions timeout:${SILENCE_SECONDS} attempts:1`,
    });
  });
  afterAll(() => web.stop());

  function launch(command, env = {}) {
    const client = web.client(command, { env });
    onTestFinished(() => void client.child.kill("SIGKILL"));
    return client;
  }
  const startProgram = (code, { node = [process.execPath], env = {} } = {}) =>
    launch([...node, scratchFile("program.mjs", `${PRELUDE}\n${code}`)], env);
  async function printedBy({ done }) {
    const { stdout, stderr } = await done;
    expect(stderr).toBe("");
    return JSON.parse(stdout);
  }
  const resultOf = (body, options?) => printedBy(startProgram(`finish(await (async () => { ${body} })());`, options));
  const hasEnded = (pid) => vi.waitUntil(() => !isRunning(pid), 5000);

  test("from the hosts file, a search domain, or both file and server get one address alone and in a burst", async () => {
    const special = JSON.stringify(Object.keys(SPECIAL));
    const alone = await resultOf(`
      const addresses = [];
      for (const host of ${special}) addresses.push(await reach(host));
      return { addresses, helpers: children().length };`);
    expect(alone).toEqual({ addresses: Object.values(SPECIAL), helpers: 0 });
    const inBurst = await resultOf("blockThreads(); return specialInBurst(1000);");
    expect(inBurst).toEqual([Object.values(SPECIAL), 1000, 1]);
  });

  test.each([8, 100])("that get no answer, %i of them, hold up no other", async (count) => {
    const result = await resultOf(`
      let settled = 0;
      several(${count}, (index) => reach(silentSite(index)).then(() => settled++));
      return [await reach(site(1)), settled];`);
    expect(result).toEqual([addressOf(site(1)), 0]);
  });

  test("hold up no other when the program enlarges the thread pool too late", async () => {
    const result = await resultOf(`
      process.env.UV_THREADPOOL_SIZE = "128";
      blockThreads();
      return reach(site(1));`);
    expect(result).toBe(addressOf(site(1)));
  });

  test.each(["in the process", "by the helper"])("that fail give the system's error, %s", async (way) => {
    const { ours, system } = await resultOf(
      `const fieldsOf = ({ message, code, errno, syscall, hostname }) => ({ message, code, errno, syscall, hostname });
      const hosts = [missingSite(1), failingSite(1), silentSite(9)];
      const [ours, system] = [[], []];
      for (const host of hosts) {
        system.push(await process.getBuiltinModule("node:dns").promises.lookup(host).catch(fieldsOf));
        if (${way === "by the helper"}) several(2, (index) => void reach(silentSite(index + 100 * ours.length)));
        const error = await urllib.urlopen("http://" + host).catch((error) => error);
        ours.push([error.constructor.name, error.code, fieldsOf(error.cause), children().length]);
      }
      return { ours, system };`,
      { env: { RES_OPTIONS: "timeout:1", LOCALDOMAIN: "." } },
    );
    expect(system.map(({ code }) => code)).toEqual(["ENOTFOUND", "EAI_AGAIN", "EAI_AGAIN"]);
    const helpers = way === "by the helper" ? 1 : 0;
    expect(ours).toEqual(system.map((cause) => ["ConnectionError", cause.code, cause, helpers]));
  });

  test("are judged by publicOnly, whether from the process, the helper or a kept answer", async () => {
    const outcomes = await resultOf(`
      const guarded = (number) => reach(site(number), { publicOnly: true });
      const inProcess = await guarded(2001);
      blockThreads();
      return [inProcess, await guarded(2002), await reach(site(2003)), await guarded(2003)];`);
    const blocked = (number) => `BlockedAddressError ${addressOf(site(number))}`;
    expect(outcomes).toEqual([blocked(2001), blocked(2002), addressOf(site(2003)), blocked(2003)]);
    expect(web.queries().filter((name) => name === site(2003))).toHaveLength(1);
  });

  test("are all found under ulimit -n 256", async () => {
    const node = ["prlimit", "--nofile=256", process.execPath];
    expect(await resultOf("blockThreads(); return burst(1000);", { node })).toBe(1000);
  });

  test.each([[[]], [["-4"]]])("hold up no other in the command, with the flags %j", async (flags) => {
    const urls = [...several(8, silentSite), site(1)].map((host) => `http://${host}/address`);
    const command = [process.execPath, pathOf("../../../dist/cli.js"), "download", ...flags];
    const asked = () => web.queries().filter((name) => name === site(1)).length;
    const before = asked();
    launch([
      ...command,
      "--parallel-max",
      "9",
      "--parallel",
      "--output-dir",
      scratchFolder(),
      ...urls.map((url, index) => `${url}-${index}`),
    ]);
    await expect.poll(asked, { timeout: 20_000 }).toBe(before + 1);
  });

  describe("the helper", () => {
    test("lets the program end by itself, and ends with it", async () => {
      const program = startProgram("await burst(300); console.log(JSON.stringify(children()));");
      const helpers = await printedBy(program);
      expect([(await program.done).status, helpers.length]).toEqual([0, 1]);
      await hasEnded(helpers[0]);
    });

    test("ends with a program that is killed, though it is waiting for answers", async () => {
      const helpers = await resultOf(`
        several(20, (index) => void reach(silentSite(index)));
        await reach(site(1));
        return children();`);
      expect(helpers).toHaveLength(1);
      await hasEnded(helpers[0]);
    });

    test("ends with a program that exits before it is ready", async () => {
      const code = "burst(3); setImmediate(() => { console.log(JSON.stringify(children())); process.exit(); });";
      const helpers = await printedBy(startProgram(code));
      expect(helpers).toHaveLength(1);
      await hasEnded(helpers[0]);
    });

    test("ends when it is idle, and comes back for the next burst", async () => {
      const counts = await resultOf(`
        await burst(20);
        const before = children().length;
        await until(() => children().length === 0);
        blockThreads();
        return [before, await burst(20, {}, 20), children().length];`);
      expect(counts).toEqual([1, 20, 1]);
    });

    test("holds the process for a call that has no timeout", async () => {
      const code = `
        await burst(300, {}, 10);
        burst(2); // These take this process's threads, and soon end.
        console.log(JSON.stringify(await reach(silentSite(1), { timeoutMs: { connect: Infinity } })));`;
      const program = startProgram(code, { env: { RES_OPTIONS: "timeout:1" } });
      expect(await printedBy(program)).toMatch(/^ConnectionError (EAI_AGAIN|ENOTFOUND)$/);
    });

    test("fails no call when it dies at work", async () => {
      const result = await resultOf(`
        await burst(300, {}, 1000);
        const [helper] = children();
        process.kill(helper, "SIGSTOP");
        const reached = burst(150);
        await reach(site(0));
        process.kill(helper, "SIGKILL");
        return [await reached, children().length];`);
      expect(result).toEqual([150, 0]);
    });

    test("is replaced ten seconds after it has died", async () => {
      const result = await resultOf(`
        await burst(20);
        const [helper] = children();
        process.kill(helper, "SIGKILL");
        await new Promise((resolve) => setTimeout(resolve, 11_000));
        blockThreads();
        return [await burst(20, {}, 20), children().filter((pid) => pid !== helper).length];`);
      expect(result).toEqual([20, 1]);
    });

    test("runs nothing of the program's, and takes none of its settings for Node", async () => {
      const preload = scratchFile("preload.cjs", "if (process.channel) process.exit(1);");
      const result = await resultOf(
        `blockThreads();
        await reach(site(1));
        const { readFileSync } = process.getBuiltinModule("node:fs");
        return readFileSync("/proc/" + children()[0] + "/environ", "latin1").match(/NODE_(?!CHANNEL)\\w+|RES_OPTIONS/g);`,
        {
          node: [process.execPath, "--require", preload],
          env: { NODE_OPTIONS: `--require ${preload}`, NODE_V8_COVERAGE: scratchFolder(), RES_OPTIONS: "ndots:1" },
        },
      );
      expect(result).toEqual(["RES_OPTIONS"]);
    });

    test("serves a worker thread, and ends with it", async () => {
      const worker = scratchFile(
        "worker.mjs",
        `${PRELUDE}
        process.getBuiltinModule("node:worker_threads").parentPort.postMessage(await burst(300));
        setInterval(() => {}, 1000);`,
      );
      const result = await resultOf(`
        const worker = new (process.getBuiltinModule("node:worker_threads").Worker)(${JSON.stringify(worker)});
        const reached = await new Promise((resolve) => worker.once("message", resolve));
        const helpers = children().length;
        await worker.terminate();
        await until(() => children().length === 0);
        return [reached, helpers];`);
      expect(result).toEqual([300, 1]);
    });

    test.each(["esm", "cjs"])("works in a minified %s bundle", async (format) => {
      const outfile = join(scratchFolder(), format === "esm" ? "bundle.mjs" : "bundle.cjs");
      const contents = `${PRELUDE} blockThreads(); specialInBurst(1000).then(finish);`;
      const stdin = { contents, resolveDir: pathOf(".") };
      // The project's own tsconfig.json would lead it into the source.
      await build({ stdin, outfile, format, bundle: true, minify: true, platform: "node", tsconfigRaw: {} });
      expect(await printedBy(launch([process.execPath, outfile]))).toEqual([Object.values(SPECIAL), 1000, 1]);
    });
  });

  describe("with no helper", () => {
    // On two threads, the last of these waits for longer than its connect timeout.
    const BURST = "return specialInBurst(150, { timeoutMs: { connect: 2000 } });";
    const permission = process.allowedNodeEnvironmentFlags.has("--permission") ? "" : "experimental-";
    function asOwnProgram() {
      const program = join(scratchFolder(), "my-app");
      copyFileSync(process.execPath, program);
      return { node: [program] };
    }
    function nodeThatEnds() {
      const node = join(scratchFolder(), "node");
      symlinkSync("/bin/false", node);
      return `process.execPath = ${JSON.stringify(node)};`;
    }

    test.each([
      ["it is turned off", () => resultOf(BURST, { env: { URLLIB_TS_NO_LOOKUP_HELPER: "1" } })],
      ["the pool is large enough", () => resultOf(BURST, { env: { UV_THREADPOOL_SIZE: "128" } })],
      ["the executable is the user's own program", () => resultOf(BURST, asOwnProgram())],
      ["Node has been removed", () => resultOf(`process.execPath = "/nonexistent/node"; ${BURST}`)],
      ["it ends as it starts", () => resultOf(nodeThatEnds() + BURST)],
      [
        "permissions are on",
        () =>
          resultOf(BURST, {
            node: [process.execPath, `--${permission}permission`, "--allow-fs-read=*", "--no-warnings"],
          }),
      ],
    ])("every name is found, and waiting costs none of the connect timeout, when %s", async (_, run) => {
      expect(await run()).toEqual([Object.values(SPECIAL), 150, 0]);
    });

    test("a burst of 1,000 is found", { timeout: 90_000 }, async () => {
      const result = await resultOf('process.execPath = "/nonexistent/node"; return specialInBurst(1000);');
      expect(result).toEqual([Object.values(SPECIAL), 1000, 0]);
    });

    test("a replaced dns.lookup sees every name", async () => {
      const result = await resultOf(`
        const dns = process.getBuiltinModule("node:dns");
        const [{ lookup }, seen] = [dns, new Set()];
        dns.lookup = (name, ...rest) => seen.add(name) && lookup(name, ...rest);
        return [await burst(100), seen.size, children().length];`);
      expect(result).toEqual([100, 100, 0]);
    });
  });

  test("an IPv6 zone may be a number, or a name that Node takes for none", async () => {
    const result = await resultOf(`
      const { execSync } = process.getBuiltinModule("node:child_process");
      execSync("ip link add br_lan type bridge && ip link set br_lan up && ip address add fe80::2/64 dev br_lan nodad");
      execSync("ip address add fe80::1/64 dev lo nodad");
      const [{ ifindex }] = JSON.parse(execSync("ip -json link show br_lan"));
      const server = process.getBuiltinModule("node:http").createServer((request, response) => {
        response.end(request.headers.host);
      });
      await new Promise((resolve) => server.listen(80, "::", resolve));
      const hosts = ["[fe80::1%25lo]", "[fe80::1%251]", "[fe80::2%25br_lan]", "[fe80::2%25" + ifindex + "]", "[::1%251]"];
      hosts.push("[fe80::1%25none]", "[fe80::1%2599]");
      return Promise.all(hosts.map((host) => reach(host)));`);
    const noSuchInterface = ["ConnectionError EINVAL", "ConnectionError EINVAL"];
    expect(result).toEqual(["[fe80::1]", "[fe80::1]", "[fe80::2]", "[fe80::2]", "[::1]", ...noSuchInterface]);
  });
});
