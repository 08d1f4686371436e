// What the programs in the tests of names share. It is loaded by a client of the simulated web.
import { readdirSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

export * from "./sites.mjs";

export const several = (count, make) => Array.from({ length: count }, (_, index) => make(index));

function statusOf(pid) {
  try {
    return readFileSync(`/proc/${pid}/status`, "latin1");
  } catch {
    return "";
  }
}

export const isRunning = (pid) => /^State:\s+[^ZX]/m.test(statusOf(pid));

/** The ids of this process's children. */
export const children = () =>
  readdirSync("/proc")
    .filter((pid) => /^\d+$/.test(pid) && statusOf(pid).includes(`\nPPid:\t${process.pid}\n`) && isRunning(pid))
    .map(Number);

export async function until(isDone) {
  while (!isDone()) await sleep(20);
}

/** What a call to a site gives: the address that was dialled, or else its error's class and code. */
export const outcomeOf = (opening) =>
  opening
    .then((response) => response.text())
    .catch((error) => `${error.constructor.name} ${error.address ?? error.code}`);
