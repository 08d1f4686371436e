import { constants, randomBytes } from "node:crypto";
import net from "node:net";
import { expect, test } from "vitest";
import { SSLError, urlopen } from "../../src/index.js";
import { rejection } from "../support/outcomes.js";
import { start } from "../support/servers.js";

/** Answers with a ServerHello of that version and those extensions, and closes. Node's own server is never so old. */
function oldServer(version, extensions) {
  const withLength = (hex, bytes) => (hex.length / 2).toString(16).padStart(2 * bytes, "0") + hex;
  const hello = `${version}${randomBytes(32).toString("hex")}00002f00${withLength(extensions, 2)}`;
  const record = Buffer.from(`16${version}${withLength(`02${withLength(hello, 3)}`, 2)}`, "hex");
  return start(
    net.createServer((socket) => socket.once("data", () => socket.end(record))),
    { scheme: "https" },
  );
}

test.each([
  ["no secure renegotiation", "0303", "", { secureOptions: constants.SSL_OP_LEGACY_SERVER_CONNECT }],
  ["only TLS 1.0", "0301", "ff01000100", { minVersion: "TLSv1", ciphers: "DEFAULT@SECLEVEL=0" }],
])("a server with %s is refused, naming the options that accept its hello", async (_, version, extensions, context) => {
  const { url } = await oldServer(version, extensions);
  const error = await rejection(urlopen(url));
  expect(error).toBeInstanceOf(SSLError);
  const named = /context: (\{.*\})/.exec(error.message)[1];
  expect(new Function("crypto", `return ${named}`)({ constants })).toEqual(context);
  expect(await rejection(urlopen(url, { context }))).toMatchObject({ code: "ECONNRESET" });
});
