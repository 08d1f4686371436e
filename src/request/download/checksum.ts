import type { Hash } from "node:crypto";
import type { FileHandle } from "node:fs/promises";
import type { Asker } from "../../descriptors/budget.js";
import { openFile } from "../../descriptors/files.js";
import { wrongType } from "../../error/arguments.js";
import { URLError, ValueError } from "../../error/index.js";
import { excerpt } from "../../error/printable.js";
import type { Call } from "../../message/call/call.js";

const READ_BYTES = 256 * 1024;

/** The size of each algorithm's sum, weakest first. */
const SUM_BYTES: ReadonlyMap<string, number> = new Map([
  ["md5", 16],
  ["sha1", 20],
  ["sha224", 28],
  ["sha256", 32],
  ["sha384", 48],
  ["sha512", 64],
]);

type Interruptible = Pick<Call, "throwIfInterrupted">;

interface Sum {
  readonly algorithm: string;
  readonly encoding: "hex" | "base64";
  readonly bytes: Buffer;
}

function malformed(text: string, why: string): ValueError {
  return new ValueError(`invalid checksum ${excerpt(text, 140)}: ${why}`);
}

/** `sha256:<hex>`, or Subresource Integrity's `sha256-<base64>`, whose options after a `?` mean nothing yet. */
function readSum(text: string): Sum {
  const [, name, hex, base64] = /^(\w+(?:-\d+)??)(?::(.*)|-([^?:]*)(?:\?.*)?)$/.exec(text) ?? [];
  if (name === undefined) throw malformed(text, 'write "sha256:<hex>", or an SRI string such as "sha256-<base64>"');
  const algorithm = name.toLowerCase();
  const size = SUM_BYTES.get(algorithm);
  if (!size) throw malformed(text, `the algorithms are ${[...SUM_BYTES.keys()].join(", ")}`);
  const encoding = hex === undefined ? "base64" : "hex";
  const digits = (hex ?? base64) as string;
  const bytes = Buffer.from(digits, encoding);
  const isClean = hex === undefined ? /^[\w+/-]+={0,2}$/.test(digits) : digits.length === size * 2;
  if (isClean && bytes.length === size) return { algorithm, encoding, bytes };
  const form = hex === undefined ? `${size} bytes in base64, or a colon and hex` : `${size * 2} hex digits`;
  throw malformed(text, `${algorithm} takes ${form}`);
}

function formatSum({ algorithm, encoding, bytes }: Sum): string {
  return `${algorithm}${encoding === "hex" ? ":" : "-"}${bytes.toString(encoding)}`;
}

/** Sums the bytes that it is given, and compares the result with the sum that a caller expects. */
export class Checksum {
  /** An SRI string may list several. Those of the strongest algorithm count, and any one of them will do. */
  readonly #accepted: readonly [Sum, ...Sum[]];
  #hash!: Hash;

  constructor(text: string) {
    if (typeof text !== "string") throw wrongType("checksum", 'a string such as "sha256:<hex>"', text);
    const sums = text.trim().split(/\s+/).map(readSum);
    const longest = Math.max(...sums.map(({ bytes }) => bytes.length));
    this.#accepted = sums.filter(({ bytes }) => bytes.length === longest) as [Sum, ...Sum[]];
    this.reset();
  }

  reset(): void {
    this.#hash = process.getBuiltinModule("node:crypto").createHash(this.#accepted[0].algorithm);
  }

  update(chunk: Uint8Array): void {
    this.#hash.update(chunk);
  }

  /** Null if the bytes have the sum. */
  get mismatch(): { reason: string; expected: string; actual: string } | null {
    const bytes = this.#hash.copy().digest();
    if (this.#accepted.some((sum) => sum.bytes.equals(bytes))) return null;
    const [expected, actual] = [this.#accepted.map(formatSum).join(" "), formatSum({ ...this.#accepted[0], bytes })];
    return { reason: `the checksum does not match: expected ${expected}, got ${actual}`, expected, actual };
  }

  /** Throws a URLError with the code ERR_CHECKSUM, and with both sums as `expected` and `actual`. */
  verify(url: string): void {
    const { reason, ...sums } = this.mismatch ?? {};
    if (reason) throw Object.assign(new URLError(reason, { url, code: "ERR_CHECKSUM" }), sums);
  }

  /** Starts anew with all of the file's bytes. */
  async sumFile(file: FileHandle, call?: Interruptible): Promise<void> {
    this.reset();
    const buffer = Buffer.allocUnsafe(READ_BYTES);
    for (let position = 0, bytesRead = -1; bytesRead !== 0; position += bytesRead) {
      call?.throwIfInterrupted();
      ({ bytesRead } = await file.read(buffer, 0, buffer.length, position));
      this.update(buffer.subarray(0, bytesRead));
    }
  }

  /** The size of the file at `path`, if it has this sum. Null too for one that is not there or cannot be read. */
  async sizeIfFound(path: string, call: Interruptible, asker?: Asker): Promise<number | null> {
    const { open, stat } = process.getBuiltinModule("node:fs/promises");
    try {
      const stats = await stat(path);
      // To read a pipe would take another reader's bytes.
      if (!stats.isFile()) return null;
      const file = await openFile(() => open(path), asker);
      await this.sumFile(file, call).finally(() => file.close());
      return this.mismatch ? null : stats.size;
    } catch {
      call.throwIfInterrupted();
      return null;
    }
  }
}
