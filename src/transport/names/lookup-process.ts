// A second Node process that looks names up. libuv runs two `getaddrinfo` calls at once, and only a new process can be
// given more threads. `dns.Resolver` is no stand-in: it ignores the hosts file and search domains. The rules:
// - It never keeps this process alive, and ends with it, however that ends.
// - It runs none of the user's code, and has no file of its own, which a bundler would lose.
// - When it dies, no look-up fails for that.
import type { ChildProcess } from "node:child_process";
import type { LookupAddress, LookupAllOptions } from "node:dns";
import { descriptorLimit } from "../../descriptors/limit.js";
import { clock, startTimer, type Timer } from "../../waiting/clock.js";

/** How long an answer is kept, and a helper that has no work. One that has died is not replaced for as long. */
export const KEEP_MS = 10_000;
const MAX_LOOKUPS = 128;
/** A look-up may hold a socket for each of three name servers, and Node needs some descriptors itself. */
const [SOCKETS_EACH, NODE_DESCRIPTORS] = [3, 32];

/** It kills itself, because an exit would wait for the look-ups that get no answer. */
const PROGRAM = `
  process.title = "urllib-ts-lookup";
  process.on("disconnect", () => process.kill(process.pid, "SIGKILL"));
  process.on("message", ({ id, hostname, options }) => {
    dns.lookup(hostname, options, (error, addresses) => {
      process.send({ id, addresses, error: error && { ...error, message: error.message } }, () => {});
    });
  });
  process.send("ready");`.replace(/\s+/g, " ");

type Reply = { id: number; addresses: LookupAddress[]; error: { message: string } | null };

/** In Electron and in a single executable, `execPath` is the user's own program. */
function mayRunHelper(): boolean {
  return (
    process.env.URLLIB_TS_NO_LOOKUP_HELPER === undefined &&
    /(?:^|[\\/])node(?:js)?[\d.-]*(?:\.exe)?$/i.test(process.execPath) &&
    !process.getBuiltinModule("node:sea").isSea() &&
    !("permission" in process)
  );
}

/** The system's resolver reads the environment too, so only Node's own settings are left out. */
function environment(lookups: number): NodeJS.ProcessEnv {
  const entries = Object.entries(process.env).map(([name, value]) => [name, /^NODE_/i.test(name) ? undefined : value]);
  // libuv gives half of its threads to look-ups.
  return { ...Object.fromEntries(entries), UV_THREADPOOL_SIZE: `${lookups * 2}` };
}

export class LookupHelper {
  /** How many look-ups it can run at once: none unless it is ready. */
  capacity = 0;
  readonly #pending = new Map<number, (answer: LookupAddress[] | Promise<never> | null) => void>();
  #child: ChildProcess | null = null;
  #idleTimer: Timer | undefined;
  #diedAt = -Infinity;
  #lastId = 0;

  /** Starts the process, unless it is there or must not be. */
  start(onReady: () => void): void {
    if (this.#child || clock.now() < this.#diedAt + KEEP_MS || !mayRunHelper()) return;
    const room = Math.floor((descriptorLimit() - NODE_DESCRIPTORS) / SOCKETS_EACH);
    const capacity = Math.max(Math.min(room, MAX_LOOKUPS), 1);
    try {
      const child = process.getBuiltinModule("node:child_process").spawn(process.execPath, ["-e", PROGRAM], {
        env: environment(capacity),
        stdio: ["ignore", "ignore", "ignore", "ipc"],
        windowsHide: true,
      });
      this.#child = child;
      const onDeath = (): void => {
        if (this.#child !== child) return;
        this.#diedAt = clock.now();
        this.#stop();
      };
      child.on("error", onDeath).on("exit", onDeath);
      child.on("message", (reply: Reply | "ready") => {
        if (this.#child !== child) return;
        if (reply === "ready") {
          this.capacity = capacity;
          onReady();
        } else this.#settle(reply);
        if (this.#pending.size === 0) this.#idleTimer = startTimer(KEEP_MS, () => this.#stop());
      });
      child.unref();
      child.channel?.unref();
    } catch {
      this.#diedAt = clock.now();
    }
  }

  /** Gives null if the helper is not there to answer. */
  lookUp(hostname: string, options: LookupAllOptions): Promise<LookupAddress[] | null> {
    return new Promise((resolve) => {
      if (this.capacity === 0) return resolve(null);
      this.#idleTimer?.cancel();
      const id = ++this.#lastId;
      this.#pending.set(id, resolve);
      const order = process.getBuiltinModule("node:dns").getDefaultResultOrder();
      this.#child?.send({ id, hostname, options: { ...options, order } });
    });
  }

  #settle({ id, addresses, error }: Reply): void {
    this.#pending.get(id)?.(error ? Promise.reject(Object.assign(new Error(error.message), error)) : addresses);
    this.#pending.delete(id);
  }

  #stop(): void {
    this.#idleTimer?.cancel();
    if (this.#child?.pid) this.#child.kill("SIGKILL");
    this.#child = null;
    this.capacity = 0;
    for (const settle of this.#pending.values()) settle(null);
    this.#pending.clear();
  }
}
