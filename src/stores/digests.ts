// The sums that stored bytes rely on: to name things without showing them, and to notice damage.

let crypto: typeof import("node:crypto") | undefined;
let zlib: typeof import("node:zlib") | undefined;

function hexDigest(algorithm: string, text: string): string {
  crypto ??= process.getBuiltinModule("node:crypto");
  return crypto.hash(algorithm, text, "hex");
}

export const sha256 = (text: string): string => hexDigest("sha256", text);

/** What Redis knows a script by. */
export const sha1 = (text: string): string => hexDigest("sha1", text);

/** CRC-32, going on from the sum of what came before. */
export function crc32(data: string | Uint8Array, before = 0): number {
  zlib ??= process.getBuiltinModule("node:zlib");
  // zlib takes the null pointer of an empty array as a request for its starting value.
  return data.length === 0 ? before : zlib.crc32(data, before);
}
