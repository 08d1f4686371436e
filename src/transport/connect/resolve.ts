// From a host's name to its addresses, within a try at connecting.
import { familyOf } from "../../address/ranges.js";
import { codedError } from "../../error/failure.js";
import { LONGEST_DELAY, startTimer } from "../../waiting/clock.js";
import { ask, systemAddresses } from "../names/system.js";
import type { Attempt } from "./attempt.js";

async function timed<Answer>(attempt: Attempt, answer: Promise<Answer>): Promise<Answer> {
  const started = performance.now();
  // The helper does not hold the process, and there may be no connect timeout to do so.
  const keepAlive = startTimer(LONGEST_DELAY, () => {}, attempt.request.call?.keepsAlive ?? true);
  try {
    return await attempt.step<Answer>((resolve, reject) => answer.then(resolve, reject));
  } finally {
    answer.catch(() => {});
    keepAlive?.cancel();
    attempt.timings.dnsMs += performance.now() - started;
  }
}

/** The host's addresses, the families taking turns. */
export async function resolveHost(hostname: string, attempt: Attempt): Promise<string[]> {
  if (familyOf(hostname)) return [hostname];
  const found = await (attempt.lookup
    ? timed(attempt, ask(attempt.lookup, hostname))
    : systemAddresses(hostname, 0, {
        claimant: attempt.request.call,
        queue: (permit) => attempt.queue(permit),
        time: (answer) => timed(attempt, answer),
      }));
  const addresses = found
    .map(({ address }) => address)
    .filter((address) => typeof address === "string" && familyOf(address));
  const [first] = addresses;
  if (first === undefined) throw codedError("ENOTFOUND", `no address for ${hostname}`);
  const preferred = addresses.filter((address) => familyOf(address) === familyOf(first));
  const others = addresses.filter((address) => familyOf(address) !== familyOf(first));
  return addresses.flatMap((_, index) => [preferred[index] ?? [], others[index] ?? []].flat());
}
