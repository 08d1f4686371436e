import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished, vi } from "vitest";
import { Session } from "../../src/requests/index.js";
import { serve } from "../support/servers.js";

export const FRESH = { "Cache-Control": "max-age=600" };

export function cachingSession(cache = {}, options = {}) {
  const session = new Session({ ...options, cache });
  onTestFinished(() => session.close());
  return session;
}

/** Answers with these headers and the number of the request, or with 304 to a request that names its ETag. */
export async function serveCounting(headers = FRESH, start = serve) {
  const server = await start((request, response) => {
    const given = typeof headers === "function" ? headers(request) : headers;
    const { status = 200, ...rest } = given;
    const isUnchanged = rest.ETag !== undefined && request.headers["if-none-match"] === rest.ETag;
    // Node's Date would not follow `passTime`.
    response.sendDate = false;
    response.writeHead(isUnchanged ? 304 : status, rest).end(`reply ${server.requests.length}`);
  });
  return server;
}

/** Moves the clock on, for the rest of the test. */
export function passTime(seconds) {
  vi.setSystemTime(Date.now() + seconds * 1000);
  onTestFinished(() => void vi.useRealTimers());
}

/** A Store whose `values` a test can look into and damage. */
export function mapStore() {
  const values = new Map();
  return {
    values,
    get: async (key) => values.get(key),
    set: async (key, value) => values.set(key, value),
    delete: async (key) => values.delete(key),
  };
}

export const filesIn = (folder, ending = ".urllib") =>
  readdirSync(folder)
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));

export const bytesIn = (folder) => filesIn(folder).reduce((sum, path) => sum + statSync(path).size, 0);

/** Node 20 has no `Promise.withResolvers`. */
export function withResolvers() {
  let resolve;
  const promise = new Promise((given) => {
    resolve = given;
  });
  return { promise, resolve };
}
