// A folder and Redis values that the release with entries of version 1 wrote. They stay as they are.
import { readFileSync } from "node:fs";
import { brotliDecompressSync, gunzipSync } from "node:zlib";
import { expect } from "vitest";
import { serve } from "../support/servers.js";
import { cachingSession } from "./support.js";

const SITE = "http://site.test";
const LENGTHS = { "/large-gzip": [1_700_000, 1_500_000], "/large-plain": [1_800_000, 1_600_000] };

/** `[name, bytes]` pairs, of the `folder` or of `redis`. */
export const version1 = (place) =>
  Object.entries(JSON.parse(readFileSync(new URL("version-1-stores.json", import.meta.url), "utf8"))[place]).map(
    ([name, packed]) => [name, brotliDecompressSync(Buffer.from(packed, "base64"))],
  );

/** Every page is served offline, after a 304, and offline again. */
export async function expectVersion1Served(store) {
  const proxy = await serve((_request, response) => response.writeHead(304, { "X-Checked": "yes" }).end());
  const session = cachingSession({ store }, { trustEnv: false, proxies: { http: proxy.url } });
  const offline = { cacheMode: "only-if-cached" };
  for (const [round, cacheMode] of ["only-if-cached", "no-cache", "only-if-cached"].entries()) {
    for (const path of ["/plain", "/gzip", "/br", "/large-gzip", "/large-plain"]) {
      for (const [index, language] of [null, "fr"].entries()) {
        const response = await session.get(SITE + path, { cacheMode, headers: { "Accept-Language": language } });
        const words = `${path} ${language ?? "none"} `;
        const isWhole =
          (await response.text()) === words.repeat(LENGTHS[path] ? LENGTHS[path][index] / words.length : 3);
        expect([path, response.fromCache, isWhole]).toEqual([path, true, true]);
        expect(response.headers.has("x-checked")).toBe(round > 0);
      }
    }
  }
  expect(proxy.requests).toHaveLength(10);
  const undecoded = await session.get(`${SITE}/gzip`, { ...offline, decompress: false });
  expect(String(gunzipSync(await undecoded.bytes()))).toBe("/gzip none ".repeat(3));
}
