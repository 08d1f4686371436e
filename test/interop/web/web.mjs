// A web on this machine. Clients run in one network namespace, and nginx and a name server in another. The link between
// the two has a delay, and neither reaches anything else. It needs Linux, root, and Debian's iproute2, nginx and python3.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { authority } from "../../support/certificates.mjs";
import { isRoot, SYSTEM_PYTHON } from "../programs/program.mjs";
import { DOMAIN, PAGE_COUNT, page } from "./sites.mjs";

export * from "./sites.mjs";

const NAME_SERVER = "198.18.0.53";
const CLIENT = "198.19.0.1";
const PATH = `${process.env.PATH}:/usr/sbin:/sbin`;
const BUILT_PACKAGE = new URL("../../../dist/index.js", import.meta.url).href;
const besideThis = (name) => fileURLToPath(new URL(name, import.meta.url));

export const canStartWeb = process.platform === "linux" && isRoot;

/** Starts a program that ends with this process, however that ends. `done` is `{ status, stdout, stderr }`. */
function launch(command, { env = {}, cwd } = {}) {
  const child = spawn("setpriv", ["--pdeathsig", "TERM", ...command], { cwd, env: { PATH, ...env } });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  return {
    child,
    output,
    done: once(child, "close").then(([code, signal]) => ({ status: code ?? signal, ...output })),
  };
}

async function untilReady(program, isReady = () => program.output.stdout.startsWith("ready")) {
  while (!isReady()) {
    const ended = await Promise.race([program.done, sleep(10)]);
    if (ended) throw new Error(`${program.child.spawnargs.join(" ")} ended with ${ended.status}:\n${ended.stderr}`);
  }
  return program.child.pid;
}

function nginxConfig({ root, write, locations, http }) {
  const intermediate = authority.intermediate();
  const { cert, key } = intermediate.issue([`*.${DOMAIN}`]);
  return `
    daemon off;
    user root;
    pid nginx.pid;
    error_log stderr notice;
    worker_rlimit_nofile 16384;
    events { worker_connections 16000; }
    http {
      access_log off;
      error_log stderr error;
      log_not_found off;
      client_max_body_size 0;
      ${["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((use) => `${use}_temp_path ${use};`).join(" ")}
      types { application/json json; text/html html; text/plain txt; }
      default_type application/octet-stream;
      ${http}
      server {
        listen 80 backlog=4096;
        listen 443 ssl http2 backlog=4096;
        ssl_protocols TLSv1.2 TLSv1.3;
        ssl_certificate "${write("chain.pem", cert + intermediate.ca)}";
        ssl_certificate_key "${write("key.pem", key)}";
        root "${root}";
        location /page/ { default_type "text/html; charset=utf-8"; gzip_static on; }
        location = /address { return 200 $server_addr; }
        ${locations}
      }
    }`;
}

/**
 * Every site of sites.mjs serves, on ports 80 and 443 (HTTP/1.1 or HTTP/2): `/page/N`, `/address` (the address that was
 * dialled), and `files`, an object from paths to content. `locations` and `http` are further configuration for nginx.
 * `records` maps further names to IPv4 addresses. `hosts` and `resolvConf` are added to the clients' files of those names.
 */
export async function startWeb(options = {}) {
  const {
    roundTripMs = 40,
    files = {},
    locations = "",
    http = "",
    records = {},
    hosts = "",
    resolvConf = "",
  } = options;
  if (!canStartWeb) throw new Error("the simulated web needs Linux and root, to make network namespaces");
  const folder = mkdtempSync(join(tmpdir(), "urllib-web-"));
  const root = join(folder, "root");
  const write = (name, content) => {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
    return join(folder, name);
  };
  for (let number = 0; number < PAGE_COUNT; number++) {
    const html = page(number);
    write(`root/page/${number}`, html);
    write(`root/page/${number}.gz`, gzipSync(html));
  }
  for (const [path, content] of Object.entries(files)) write(join("root", path), content);
  const caFile = write("ca.pem", authority.ca);

  const running = new Set();
  const start = (command, settings) => {
    const program = launch(command, settings);
    running.add(program);
    program.done.then(() => running.delete(program));
    return program;
  };
  const stop = async () => {
    for (const { child } of running) child.kill();
    await Promise.all([...running].map(({ done }) => done));
    rmSync(folder, { recursive: true, force: true });
  };

  try {
    // The namespaces have no names, so they go with their last process.
    const link = [SYSTEM_PYTHON, besideThis("link.py"), `${roundTripMs}`];
    const near = await untilReady(start(["unshare", "--net", "--mount", "nice", "-n", "-20", ...link]));
    const far = await untilReady(start(["unshare", "--net", "sh", "-c", "echo ready; exec cat"]));
    const asClient = (cwd = process.cwd()) => ["nsenter", `--target=${near}`, "--net", "--mount", `--wdns=${cwd}`];
    const asServer = ["nsenter", `--target=${far}`, "--net"];
    const configure = ([nsenter, ...args], device, address, script) => {
      // No run may gain from what TCP learnt in an earlier one, or depend on this machine's choice of congestion control.
      const common = `
        ip link set lo up
        ip link set ${device} txqueuelen 20000 up
        ip address add ${address}/32 dev ${device}
        ip route add 198.18.0.0/15 dev ${device} congctl cubic
        echo 1 > /proc/sys/net/ipv4/tcp_no_metrics_save
        echo 0 > /proc/sys/net/ipv4/ip_forward`;
      execFileSync(nsenter, [...args, "sh", "-ec", `${common}\n${script}`], { env: { PATH } });
    };
    const systemFiles = {
      hosts: `127.0.0.1 localhost\n${hosts}\n`,
      "resolv.conf": `nameserver ${NAME_SERVER}\n${resolvConf}\n`,
      "nsswitch.conf": "passwd: files\ngroup: files\nhosts: files dns\n",
    };
    const mounts = Object.entries(systemFiles).map(
      ([name, text]) => `mount --bind "${write(name, text)}" /etc/${name}`,
    );
    configure(asClient(), "near", CLIENT, [...mounts, `ip link set far netns ${far}`].join("\n"));
    configure(asServer, "far", NAME_SERVER, "ip route add local 198.18.0.0/16 dev lo");

    const names = start([
      ...asServer,
      process.execPath,
      besideThis("name-server.mjs"),
      NAME_SERVER,
      JSON.stringify(records),
    ]);
    const config = write("nginx.conf", nginxConfig({ root, write, locations, http }));
    const nginx = start([...asServer, "nginx", "-p", folder, "-e", "stderr", "-c", config]);
    await untilReady(names);
    await untilReady(nginx, () => nginx.output.stderr.includes("start worker process"));

    const client = (command, { env, cwd } = {}) => start([...asClient(cwd), ...command], { env });
    return {
      folder,
      root,
      caFile,
      /** Starts a client, whose environment is PATH and `env`. Gives `{ child, output, done }`. */
      client,
      /** The same for an ES module that has the built package as `urllib`, and trusts the sites. */
      script(code, { flags = [], env, cwd } = {}) {
        const source = `import * as urllib from "${BUILT_PACKAGE}";\n${code}`;
        const command = [process.execPath, ...flags, "--input-type=module", "-e", source];
        return client(command, { cwd, env: { NODE_EXTRA_CA_CERTS: caFile, ...env } });
      },
      /** Starts a program beside nginx. A port that it opens on 0.0.0.0 is open on every site. */
      server: (command, settings) => start([...asServer, ...command], settings),
      /** The link drops every packet from a SIGUSR1 to this process until a SIGUSR2. A client may send them too. */
      linkPid: near,
      /** The names that the name server has been asked for, in order. */
      queries: () => names.output.stdout.split("\n").slice(1, -1),
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
