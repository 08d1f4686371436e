import { setTimeout as sleep } from "node:timers/promises";
import { ThrottleHandler } from "../../../src/handlers/throttle/throttle.js";
import { buildOpener, Response, Session } from "../../../src/index.js";
import { clock, startTimer } from "../../../src/waiting/clock.js";

export const throttled = (limits, { handlers = [], ...options } = {}) =>
  new Session({ ...options, handlers: [new ThrottleHandler(limits), ...handlers] });

export const times = (count, call) => Promise.all(Array.from({ length: count }, (_, index) => call(index)));

export const gapsOf = (moments) => moments.slice(1).map((moment, index) => moment - moments[index]);

/** A server's handler that answers after `delayMs`, and notes in `load.most` how many it had in hand at once. */
export function counting(load, delayMs = 15) {
  return async (_request, response) => {
    load.now = (load.now ?? 0) + 1;
    load.most = Math.max(load.most ?? 0, load.now);
    await sleep(delayMs);
    load.now--;
    response.end("ok");
  };
}

/**
 * An opener whose network is a function, for tests on a fake clock. `answer(url, count)` may give
 * `{ connectMs, error, afterMs, status, headers, body }`. `starts` lists `[url, time]`, without `http://`, from the opener's making.
 */
export function simulated(handlers, answer = () => ({})) {
  const starts = [];
  const madeAt = clock.now();
  const opener = buildOpener(...handlers, {
    async httpOpen(request) {
      const url = request.fullUrl.slice("http://".length);
      const { connectMs, afterMs, body = "", error, ...head } = answer(url, starts.length) ?? {};
      request.call.reportsSending = true;
      if (connectMs) await new Promise((resolve) => startTimer(connectMs, resolve));
      if (error) throw error;
      request.call.markSent();
      starts.push([url, clock.now() - madeAt]);
      if (afterMs) await request.call.raceTry(new Promise((resolve) => startTimer(afterMs, resolve)));
      return new Response(body, head);
    },
  });
  const open = (url, options?) => opener.open(`http://${url}`, options).catch((error) => error);
  const pages = () => starts.filter(([url]) => !url.endsWith("/robots.txt"));
  return { open, starts, pages, moments: () => pages().map(([, at]) => at) };
}
