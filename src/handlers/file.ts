import type { FileHandle } from "node:fs/promises";
import type { Descriptor } from "../descriptors/descriptor.js";
import { openFile } from "../descriptors/files.js";
import { failure } from "../error/failure.js";
import { ContentTooShortError, URLError } from "../error/index.js";
import { excerpt } from "../error/printable.js";
import { CHUNK_BYTES, FileSource } from "../message/body/file-source.js";
import type { Request } from "../message/request.js";
import { Response } from "../message/response.js";
import { BaseHandler } from "../opener/base-handler.js";
import { unquoteToBytes } from "../parse/index.js";
import { isThisMachine, pathname2url, url2pathname } from "./file-url.js";
import { describeFile, resumeOffset } from "./stored-file.js";

/** The path that a `file:` URL names. */
export function localPath({ target }: Request): string {
  // A Windows path right after `file://` is wrong, and common: `C:/a`, `C:\a`, `\\server\share\a`.
  const pasted =
    process.platform === "win32" && /^file:\/\/((?:[a-z][:|](?![^\\/])|\\\\)[^?#]*)/i.exec(target.url)?.[1];
  if (pasted) return url2pathname(pasted);
  const path = target.path.replace(/\?.*/s, "");
  const host = target.host.toLowerCase();
  if (isThisMachine(host) || host === "127.0.0.1" || host === "[::1]")
    return url2pathname(path.startsWith("/") ? `//${path}` : path);
  const reason = `file: URLs are opened only on this machine, not on ${excerpt(target.host)}; a path takes three slashes`;
  throw new URLError(reason, { url: target.url, code: "ERR_INVALID_FILE_URL_HOST" });
}

/** A name that is not UTF-8 comes from `url2pathname` with its bytes as lone surrogates. */
function pathBytes(path: string): Buffer {
  return Buffer.from(unquoteToBytes(pathname2url(path, { windows: false })));
}

async function respondWith(
  file: FileHandle,
  descriptor: Descriptor,
  name: string,
  request: Request,
): Promise<Response> {
  const stats = await file.stat();
  // A small file is read at once and closed. Those under /proc and /sys have a size that is not their length.
  const isSmall = stats.isDirectory() || (stats.isFile() && stats.size <= CHUNK_BYTES);
  const content = isSmall ? await file.readFile() : null;
  const stored = { name, size: content?.length ?? (stats.isFile() ? stats.size : null), modified: stats.mtime };
  const offset = resumeOffset(request, stored);
  const url = request.fullUrl;
  const head = { ...describeFile(stored, offset, "text/plain"), url };
  if (content) return file.close().then(() => new Response(content.subarray(offset), head));
  const length = stored.size === null ? null : stored.size - offset;
  const cutShort = (received: number): Error =>
    new ContentTooShortError("the file shrank while it was read", { expected: length, received, url });
  return new Response(new FileSource(file, descriptor, { start: offset, length, cutShort }), head);
}

/** Opens `file:` URLs on this machine. */
export class FileHandler extends BaseHandler {
  async fileOpen(request: Request): Promise<Response> {
    const path = localPath(request);
    const { open } = process.getBuiltinModule("node:fs/promises");
    let file: FileHandle | undefined;
    let descriptor!: Descriptor;
    try {
      const openPath = (given: Descriptor) => {
        descriptor = given;
        return open(path.isWellFormed() ? path : pathBytes(path));
      };
      file = await openFile(openPath, request, "body file");
      return await respondWith(file, descriptor, path, request);
    } catch (cause) {
      await file?.close();
      request.call?.throwIfInterrupted();
      throw failure("cannot read the file", cause, request.fullUrl);
    }
  }
}
