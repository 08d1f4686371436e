import { afterEach, expect, test, vi } from "vitest";
import { retryAfterMs } from "../../src/handlers/retry-after.js";
import { Response } from "../../src/index.js";
import { parseHttpDate } from "../../src/text/dates.js";

afterEach(() => vi.unstubAllEnvs());

test.each([
  "Sun, 06 Nov 1994 08:49:37 GMT",
  "Sunday, 06-Nov-94 08:49:37 GMT",
  "Sun Nov  6 08:49:37 1994",
  "Sun, 06 Nov 1994 08:49:37",
  "Sun, 06 Nov 1994 08:49:37 UTC",
  "Sun, 06 Nov 1994 09:49:37 +0100",
  "Sun, 06 Nov 1994 03:49:37 EST",
  "Sun, 06-Nov-1994 08:49:37 GMT",
  "1994-11-06T08:49:37Z",
])("%s is the same moment in Tokyo", (value) => {
  vi.stubEnv("TZ", "Asia/Tokyo");
  expect(parseHttpDate(value)).toBe(Date.UTC(1994, 10, 6, 8, 49, 37));
});

test.each([
  null,
  "",
  "0",
  "-1",
  "120",
  "2030",
  "soon",
  "Wed, 30 Feb 2022 08:49:37 GMT",
  "Sun, 06 Nov 1994 08:49:37 XYZ",
])("%j is no date", (value) => {
  expect(parseHttpDate(value)).toBeNull();
});

test.each([
  ["Sun Nov  6 08:49:37 1994", "Sun, 06 Nov 1994 08:49:40 GMT"],
  ["Sun, 06 Nov 1994 08:49:37 GMT", "Sun, 06 Nov 1994 09:49:40 +0100"],
  ["Sun, 06 Nov 1994 07:49:37 -0100", "Sun Nov  6 08:49:40 1994"],
])("in Tokyo, Date: %s with Retry-After: %s is three seconds", (date, until) => {
  vi.stubEnv("TZ", "Asia/Tokyo");
  expect(retryAfterMs(new Response(null, { status: 503, headers: { Date: date, "Retry-After": until } }))).toBe(3000);
});
