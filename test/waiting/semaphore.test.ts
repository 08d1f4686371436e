import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Semaphore } from "../../src/waiting/semaphore.js";
import { waitFor } from "../../src/waiting/wait.js";
import { useFakeClock } from "../support/fake-clock.js";

const settle = async () => {
  for (let ticks = 0; ticks < 5; ticks++) await null;
};

/** Stands in for a call. `waits` lists what it waited for, and how long. */
function claimant(goesFirst = false) {
  const listeners = new Set<(reason: unknown) => void>();
  const waits = [];
  return {
    goesFirst,
    keepsAlive: true,
    listeners,
    waits,
    abort: () => [...listeners].map((listener) => listener("aborted")),
    onInterrupt(listener) {
      listeners.add(listener);
      return () => void listeners.delete(listener);
    },
    beginWait() {},
    endWait: (what, waitedMs) => void waits.push([what, waitedMs]),
  };
}

/** A semaphore whose callers have names. A name's first letter is its key. */
function named(limits) {
  const semaphore = new Semaphore({ name: "a place", ...limits });
  const [served, refused, permits, calls] = [[], [], {}, {}];
  const ask = (names, { goesFirst = false, gate = undefined } = {}) => {
    for (const name of names.split(" ")) {
      calls[name] = claimant(goesFirst);
      Promise.resolve(semaphore.acquire(name[0], calls[name], gate)).then(
        (permit) => served.push(name) && Object.assign(permits, { [name]: permit }),
        (reason) => refused.push([name, reason]),
      );
    }
    return settle();
  };
  const release = async (names) => {
    for (const name of names.split(" ")) await settle(permits[name].release());
  };
  return { semaphore, served, refused, permits, calls, ask, release };
}

test("a free place is given without a promise, and counts as no wait", () => {
  const call = claimant();
  expect(new Semaphore({ name: "a place", perKey: 1 }).acquire("a", call)).not.toBeInstanceOf(Promise);
  expect(call.waits).toEqual([]);
});

test("a line is served in order, those that go first before the others", async () => {
  const { ask, release, served } = named({ perKey: 1 });
  await ask("a1 a2 a3 b1");
  await ask("a4 a5", { goesFirst: true });
  await release("a1 a4 a5 a2");
  expect(served).toEqual(["a1", "b1", "a4", "a5", "a2", "a3"]);
});

test("a second release frees nothing", async () => {
  const { ask, release, served } = named({ perKey: 1 });
  await ask("a1 a2 a3");
  await release("a1 a1");
  expect(served).toEqual(["a1", "a2"]);
  await release("a2");
});

test("when only the total is short, the key that holds the fewest is next", async () => {
  const { ask, release, served } = named({ total: 3 });
  await ask("a1 a2 a3 a4 b1");
  await release("a1 a2");
  expect(served.slice(3)).toEqual(["b1", "a4"]);
});

test("an aborted waiter leaves the line and uses up nothing", async () => {
  const { ask, release, calls, served, refused, semaphore } = named({ perKey: 1 });
  await ask("a1 a2 a3");
  calls.a2.abort();
  await release("a1 a3");
  expect([served, refused, semaphore.held()]).toEqual([["a1", "a3"], [["a2", "aborted"]], 0]);
});

test("a lent place serves only those that go first, and is taken back when they are done", async () => {
  const { ask, release, permits, calls, served } = named({ perKey: 1 });
  await ask("a1 a2");
  permits.a1.lend();
  await ask("a3", { goesFirst: true });
  permits.a1.reclaim(calls.a1).then(() => served.push("a1 again"));
  await release("a3 a1");
  expect(served).toEqual(["a1", "a3", "a1 again", "a2"]);
});

test("a limit that grows serves the waiters once it is woken", async () => {
  let total = 1;
  const { ask, served, semaphore } = named({ total: () => total });
  await ask("a1 a2 b1");
  total = 3;
  await settle(semaphore.wake());
  expect(served.toSorted()).toEqual(["a1", "a2", "b1"]);
});

test("rejectWaiting refuses one key's waiters and leaves the holders", async () => {
  const { ask, release, served, refused, semaphore } = named({ perKey: 1 });
  await ask("a1 a2 b1 b2");
  semaphore.rejectWaiting("a", () => "dead");
  await release("b1");
  expect([served, refused, semaphore.held("a")]).toEqual([["a1", "b1", "b2"], [["a2", "dead"]], 1]);
});

describe("on the clock", () => {
  test("a gate holds its line and no place of the total, and the wait is counted", async () => {
    const clock = useFakeClock();
    const { ask, release, served, calls } = named({ total: 1 });
    await ask("a1", { gate: { opensAt: () => 500, pass() {} } });
    await ask("b1");
    await release("b1");
    await clock.advance(499);
    expect(served).toEqual(["b1"]);
    await clock.advance(1);
    expect([served, calls.a1.waits, clock.timerCount()]).toEqual([["b1", "a1"], [["a place", 500]], 0]);
  });

  test("an abort takes the gate's timer with it", async () => {
    const clock = useFakeClock();
    const { ask, calls } = named({});
    await ask("a1", { gate: { opensAt: () => 500, pass() {} } });
    calls.a1.abort();
    expect(clock.timerCount()).toBe(0);
  });

  test("a gate that throws refuses its waiter only", async () => {
    const { ask, release, served, refused } = named({ perKey: 1 });
    const opensAt = () => {
      throw "closed";
    };
    await ask("a1");
    await ask("a2", { gate: { opensAt, pass() {} } });
    await ask("a3");
    await release("a1");
    expect([served, refused]).toEqual([["a1", "a3"], [["a2", "closed"]]]);
  });

  test("shared work goes on when one who waits for it leaves", async () => {
    const clock = useFakeClock();
    const [work, leaves, stays] = [clock.sleep(30).then(() => "done"), claimant(), claimant()];
    const waits = Promise.allSettled([leaves, stays].map((call) => waitFor("a file", call, work)));
    leaves.abort();
    expect((await clock.finish(waits)).map(({ value, reason }) => value ?? reason)).toEqual(["aborted", "done"]);
    expect(stays.waits).toEqual([["a file", 30]]);
  });
});

describe("whatever happens in whatever order", () => {
  const KEYS = ["a", "b", "c"];
  const step = fc.oneof(
    { weight: 3, arbitrary: fc.tuple(fc.constant("acquire"), fc.constantFrom(...KEYS), fc.boolean()) },
    { weight: 4, arbitrary: fc.tuple(fc.constantFrom("release", "abort", "lend", "reclaim"), fc.nat(30)) },
  );
  const limit = fc.constantFrom(1, 2, 3, Infinity);

  test("no place is lost or given twice, and each line keeps its order", async () => {
    const property = fc.asyncProperty(limit, limit, fc.array(step, { maxLength: 60, size: "max" }), run);
    await fc.assert(property, { seed: 7, numRuns: 150 });
  });

  async function run(perKey, total, steps) {
    const semaphore = new Semaphore({ name: "a place", perKey, total });
    const calls = [];
    const count = (states, key?) =>
      calls.filter((call) => states.includes(call.state) && (key ?? call.key) === call.key).length;
    const actions = {
      acquire(key, goesFirst) {
        const call = { ...claimant(goesFirst), key, state: "waiting", permit: null };
        calls.push(call);
        Promise.resolve(semaphore.acquire(key, call)).then(
          (permit) => Object.assign(call, { permit, state: "held" }),
          () => Object.assign(call, { state: "over" }),
        );
      },
      release(call) {
        if (!call?.permit) return;
        call.permit.release();
        call.state = "over";
      },
      abort: (call) => call?.abort(),
      lend(call) {
        if (call?.state !== "held") return;
        call.permit.lend();
        call.state = "lent";
      },
      reclaim(call) {
        if (call?.state !== "lent") return;
        call.state = "reclaiming";
        const become = (state) => () => call.state === "reclaiming" && Object.assign(call, { state });
        Promise.resolve(call.permit.reclaim(call)).then(become("held"), become("lent"));
      },
    };

    function check() {
      const out = ["held", "lent", "reclaiming"];
      expect(count(["held"])).toBeLessThanOrEqual(total);
      expect(semaphore.held()).toBe(count(out));
      for (const key of KEYS) expect(count(["held"], key)).toBeLessThanOrEqual(perKey);
      for (const [index, call] of calls.entries()) {
        if (call.state !== "waiting" && call.state !== "reclaiming") continue;
        const taken = call.goesFirst || call.state === "reclaiming" ? ["held"] : out;
        expect(count(taken, call.key) >= perKey || count(taken) >= total, "nobody waits beside a free place").toBe(
          true,
        );
        if (call.state === "reclaiming") continue;
        const overtook = (later) => later.key === call.key && later.permit && (call.goesFirst || !later.goesFirst);
        expect(calls.slice(index + 1).some(overtook), "nobody is overtaken").toBe(false);
      }
    }

    for (const [action, subject, goesFirst] of steps) {
      actions[action](action === "acquire" ? subject : calls[subject % calls.length], goesFirst);
      await settle();
      check();
    }
    for (let rounds = calls.length; rounds >= 0; rounds--) await settle(calls.forEach(actions.release));
    expect([count(["over"]), semaphore.held(), calls.some(({ listeners }) => listeners.size > 0)]).toEqual([
      calls.length,
      0,
      false,
    ]);
  }
});
