// The system's addresses for a name. A look-up cannot be taken back, so it begins only when a thread is free for it: one
// of this process, or else one of the helper's. Until then its call can be aborted, and its connect timeout does not run.
import type { LookupAddress } from "node:dns";
import type { LookupFunction } from "node:net";
import { BoundedMap } from "../../containers/bounded-map.js";
import { presentShortage } from "../../descriptors/limit.js";
import { clock } from "../../waiting/clock.js";
import { type Permit, Semaphore } from "../../waiting/semaphore.js";
import type { Claimant } from "../../waiting/wait.js";
import { KEEP_MS, LookupHelper } from "./lookup-process.js";

/** Null means that the helper went away, so that the name must be asked for again. */
type Answer = LookupAddress[] | null;

/** The call that wants a name, and its two waits: for a thread, and for the answer. */
interface Caller {
  readonly claimant: Claimant | null;
  queue(permit: Promise<Permit>): Promise<Permit>;
  time(answer: Promise<Answer>): Promise<Answer>;
}

interface Lookup {
  /** What `dns.lookup` was. A test that replaces it must not get the answers of the last one. */
  readonly source: LookupFunction;
  readonly answer: Promise<Answer>;
  /** Infinity while it is under way. */
  expiresAt: number;
}

const MAX_NAMES = 10_000;
/** With this many at once in the process, a helper is needless. */
const ENOUGH_AT_ONCE = 64;
const DEFAULT_THREADS = 4;

const dnsLookup = (): LookupFunction => process.getBuiltinModule("node:dns").lookup;

/** Another runtime's look-up, or a replacement, may need no thread, and a helper would not give its answers. */
function isNodesOwn(lookup: LookupFunction): boolean {
  return !process.versions.deno && Function.prototype.toString.call(lookup).includes("GetAddrInfoReqWrap");
}

/** libuv reads the setting once, for an ES module before its first line runs. Linux tells what it was at the start. */
function threadPoolSize(): number {
  let setting = process.env.UV_THREADPOOL_SIZE;
  try {
    const atStart = process.getBuiltinModule("node:fs").readFileSync("/proc/self/environ", "latin1");
    setting = /(?:^|\0)UV_THREADPOOL_SIZE=([^\0]*)/.exec(atStart)?.[1];
  } catch {
    // Elsewhere, the present setting is all that is known.
  }
  return setting === undefined ? DEFAULT_THREADS : Math.max(Number.parseInt(setting, 10) || 1, 1);
}

let inProcess: { source: LookupFunction; capacity: number } | undefined;

function capacityInProcess(): number {
  const source = dnsLookup();
  if (inProcess?.source !== source) {
    // libuv gives half of its threads to look-ups.
    inProcess = { source, capacity: isNodesOwn(source) ? Math.ceil(threadPoolSize() / 2) : ENOUGH_AT_ONCE };
  }
  return inProcess.capacity;
}

const wantsHelper = (): boolean => capacityInProcess() < ENOUGH_AT_ONCE;

const lookups = /* @__PURE__ */ new BoundedMap<string, Lookup>(MAX_NAMES);
const helper = /* @__PURE__ */ new LookupHelper();
const threads = /* @__PURE__ */ new Semaphore({
  name: "a thread to look up the name",
  total: () => capacityInProcess() + (wantsHelper() ? helper.capacity : 0),
});
let runningInProcess = 0;

/** Calls a function of the form of `dns.lookup`, which may give one address though all were asked for. */
export function ask(lookup: LookupFunction, hostname: string, family = 0): Promise<LookupAddress[]> {
  return new Promise((resolve, reject) => {
    lookup(hostname, family ? { all: true, family } : { all: true }, (error, answer, itsFamily = 0) => {
      // A resolver that can open no file or socket says that the name is unknown.
      if (error) reject(presentShortage() ?? error);
      else resolve(Array.isArray(answer) ? answer : [{ address: answer, family: itsFamily }]);
    });
  });
}

/** This process's threads come first, so that the helper falls idle when the burst is over. */
function run(hostname: string, family: number): Promise<Answer> {
  if (runningInProcess >= capacityInProcess()) return helper.lookUp(hostname, { all: true, family });
  runningInProcess++;
  return ask(dnsLookup(), hostname, family).finally(() => runningInProcess--);
}

/** The look-up that is under way for a key, or its answer while that is fresh. */
function current(key: string): Lookup | undefined {
  const lookup = lookups.get(key);
  return lookup && lookup.expiresAt > clock.now() && lookup.source === dnsLookup() ? lookup : undefined;
}

function begin(key: string, answer: Promise<Answer>, permit: Permit): Lookup {
  const lookup = { source: dnsLookup(), answer, expiresAt: Infinity };
  const end = (addresses?: Answer): void => {
    lookup.expiresAt = addresses?.length ? clock.now() + KEEP_MS : -Infinity;
    permit.release();
  };
  answer.then(end, () => end());
  lookups.set(key, lookup);
  return lookup;
}

/** Calls that want one name share a look-up and its answer. A `family` of 0 stands for both. */
export async function systemAddresses(hostname: string, family: number, caller?: Caller): Promise<LookupAddress[]> {
  const key = `${family} ${hostname}`;
  for (;;) {
    let lookup = current(key);
    if (!lookup) {
      let permit = threads.acquire("", caller?.claimant ?? null);
      if (permit instanceof Promise) {
        if (wantsHelper()) helper.start(() => threads.wake());
        permit = await (caller?.queue(permit) ?? permit);
      }
      lookup = current(key);
      if (lookup) permit.release();
      else lookup = begin(key, run(hostname, family), permit);
    }
    const addresses = await (caller?.time(lookup.answer) ?? lookup.answer);
    if (addresses) return addresses;
  }
}

/** Drops the kept answers for a name. A look-up that is under way stays shared. */
export function forgetAddresses(hostname: string): void {
  for (const key of [0, 4, 6].map((family) => `${family} ${hostname}`)) {
    if (lookups.get(key)?.expiresAt !== Infinity) lookups.delete(key);
  }
}

/** `dns.lookup` with `all`, for a `lookup` of our own that leaves some names to the system. */
export const systemLookup: LookupFunction = (hostname, { family }, done) => {
  systemAddresses(hostname, Number(family ?? 0)).then(
    (addresses) => done(null, addresses),
    (error) => done(error, []),
  );
};
