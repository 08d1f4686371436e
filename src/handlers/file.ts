import type { FileHandle } from "node:fs/promises";
import type { Descriptor } from "../descriptors/descriptor.js";
import { openFile } from "../descriptors/files.js";
import { failure } from "../error/failure.js";
import { ContentTooShortError, URLError } from "../error/index.js";
import { excerpt } from "../error/printable.js";
import { BodySource } from "../message/body/source.js";
import type { Request } from "../message/request.js";
import { Response } from "../message/response.js";
import { BaseHandler } from "../opener/base-handler.js";
import { unquoteToBytes } from "../parse/index.js";
import { pathname2url, url2pathname } from "./file-url.js";
import { describeFile, resumeOffset } from "./stored-file.js";

const CHUNK_BYTES = 256 * 1024;

interface OpenFile {
  readonly file: FileHandle;
  readonly descriptor: Descriptor;
}

class FileSource extends BodySource {
  settled = false;
  readonly #file: FileHandle;
  readonly #descriptor: Descriptor;
  readonly #url: string;
  readonly #offset: number;
  /** Null for a pipe or a device. */
  readonly #expected: number | null;
  #received = 0;

  constructor({ file, descriptor }: OpenFile, url: string, offset: number, size: number | null) {
    super();
    this.#file = file;
    this.#descriptor = descriptor;
    descriptor.setAwaited(false);
    this.#url = url;
    this.#offset = offset;
    this.#expected = size === null ? null : size - offset;
  }

  async pull(): Promise<Uint8Array | null> {
    if (this.settled) return null;
    const expected = this.#expected;
    const buffer = Buffer.allocUnsafeSlow(Math.min(CHUNK_BYTES, (expected ?? Infinity) - this.#received));
    const position = expected === null ? null : this.#offset + this.#received;
    this.#descriptor.setAwaited(true);
    const { bytesRead } = await this.#file
      .read(buffer, 0, buffer.length, position)
      .finally(() => this.#descriptor.setAwaited(false));
    this.#received += bytesRead;
    if (bytesRead === 0 || this.#received === expected) this.close();
    if (bytesRead > 0) return bytesRead === buffer.length ? buffer : new Uint8Array(buffer.subarray(0, bytesRead));
    if (expected === null) return null;
    const received = this.#received;
    throw new ContentTooShortError("the file shrank while it was read", { expected, received, url: this.#url });
  }

  close(): void {
    this.settled = true;
    this.announceSettled();
    this.#file.close().catch(() => {});
  }
}

/**
 * The path that a `file:` URL names.
 * @internal
 */
export function localPath({ target }: Request): string {
  // A Windows path right after `file://` is wrong, and common: `C:/a`, `C:\a`, `\\server\share\a`.
  const pasted =
    process.platform === "win32" && /^file:\/\/((?:[a-z][:|](?![^\\/])|\\\\)[^?#]*)/i.exec(target.url)?.[1];
  if (pasted) return url2pathname(pasted);
  const path = target.path.replace(/\?.*/s, "");
  const ownNames = [
    "",
    "localhost",
    "127.0.0.1",
    "[::1]",
    process.getBuiltinModule("node:os").hostname().toLowerCase(),
  ];
  if (ownNames.includes(target.host.toLowerCase())) return url2pathname(path.startsWith("/") ? `//${path}` : path);
  const reason = `file: URLs are opened only on this machine, not on ${excerpt(target.host)}; a path takes three slashes`;
  throw new URLError(reason, { url: target.url, code: "ERR_INVALID_FILE_URL_HOST" });
}

/** A name that is not UTF-8 comes from `url2pathname` with its bytes as lone surrogates. */
function pathBytes(path: string): Buffer {
  return Buffer.from(unquoteToBytes(pathname2url(path, { windows: false })));
}

async function respondWith(opened: OpenFile, name: string, request: Request): Promise<Response> {
  const { file } = opened;
  const stats = await file.stat();
  // A small file is read at once and closed. Those under /proc and /sys have a size that is not their length.
  const isSmall = stats.isDirectory() || (stats.isFile() && stats.size <= CHUNK_BYTES);
  const content = isSmall ? await file.readFile() : null;
  const stored = { name, size: content?.length ?? (stats.isFile() ? stats.size : null), modified: stats.mtime };
  const offset = resumeOffset(request, stored);
  const head = { ...(await describeFile(stored, offset, "text/plain")), url: request.fullUrl };
  if (!content) return new Response(new FileSource(opened, request.fullUrl, offset, stored.size), head);
  await file.close();
  return new Response(content.subarray(offset), head);
}

/** Opens `file:` URLs on this machine. */
export class FileHandler extends BaseHandler {
  async fileOpen(request: Request): Promise<Response> {
    const path = localPath(request);
    const { open } = process.getBuiltinModule("node:fs/promises");
    let opened: OpenFile | undefined;
    try {
      await openFile(async (descriptor) => {
        opened = { file: await open(path.isWellFormed() ? path : pathBytes(path)), descriptor };
        return opened.file;
      }, request);
      return await respondWith(opened as OpenFile, path, request);
    } catch (cause) {
      await opened?.file.close();
      request.call?.throwIfInterrupted();
      throw failure("cannot read the file", cause, request.fullUrl);
    }
  }
}
