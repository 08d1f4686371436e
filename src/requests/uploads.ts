import { mime } from "#libraries";
import { checkOptionNames, isBytes, wrongType } from "../error/arguments.js";
import { describeFailure } from "../error/failure.js";
import { ValueError } from "../error/index.js";
import { excerpt } from "../error/printable.js";
import { bytesOf, isBlob } from "../message/body/bytes.js";
import type { FormPart } from "../message/body/multipart.js";
import type { Segment } from "../message/body/request-body.js";
import type { TypedByInterface } from "../message/headers/headers.js";

/** A file to upload. Text or bytes are its content, never its path. The content type is guessed from its name when none is given. */
export type Upload =
  | string
  | Uint8Array
  | Blob
  | { path: string | URL; filename?: string; contentType?: string }
  | { content: string | Uint8Array | Blob; filename?: string | null; contentType?: string };

type Optional = Upload | null | undefined;

/** Files by field name, or `[field, file]` pairs. As in requests, null is left out. */
export type Uploads =
  Readonly<Record<string, Optional | readonly Optional[]>> | TypedByInterface | Iterable<readonly [string, Optional]>;

/** The file is checked now and read only while it is sent. */
async function fileSegment(option: string, path: string | URL): Promise<Segment> {
  if (typeof path !== "string" && !(path instanceof URL)) throw wrongType(`${option}.path`, "a path", path);
  const { promises, createReadStream, constants } = process.getBuiltinModule("node:fs");
  try {
    await promises.access(path, constants.R_OK);
    const stats = await promises.stat(path);
    if (!stats.isFile()) throw new Error("it is not a regular file");
    // Files under /proc claim to be empty.
    if (stats.size === 0) return await promises.readFile(path);
    return { size: stats.size, stream: () => createReadStream(path, { end: stats.size - 1 }) };
  } catch (cause) {
    throw new ValueError(`${option}: cannot read ${excerpt(String(path), 200)}: ${describeFailure(cause)}`, { cause });
  }
}

export async function uploadPart(name: string, given: Upload): Promise<FormPart> {
  const option = `files[${excerpt(name)}]`;
  const upload = isBlob(given) || typeof given === "string" || isBytes(given) ? { content: given } : given;
  if (typeof upload !== "object" || upload === null || "path" in upload === "content" in upload || "pipe" in upload) {
    throw wrongType(option, "text, bytes, a Blob, { path } or { filename, content }", upload);
  }
  checkOptionNames(upload, ["path", "content", "filename", "contentType"], "{ filename, content, contentType }");
  let content: Segment | null;
  let ownName: string | undefined;
  if ("path" in upload) {
    content = await fileSegment(option, upload.path);
    const path =
      upload.path instanceof URL ? process.getBuiltinModule("node:url").fileURLToPath(upload.path) : upload.path;
    ownName = process.getBuiltinModule("node:path").basename(path);
  } else {
    content = isBlob(upload.content) ? upload.content : bytesOf(upload.content);
    if (!content) throw wrongType(`${option}.content`, "text, bytes or a Blob", upload.content);
    ownName = (content as { name?: string }).name;
  }
  const { filename = ownName ?? name, contentType } = upload as { filename?: string | null; contentType?: string };
  // requests' way to give a plain field a content type.
  if (filename === null) return { name, content, contentType };
  if (typeof filename !== "string") throw wrongType(`${option}.filename`, "a string", filename);
  const guessed = (isBlob(content) && content.type) || (filename.includes(".") && mime().getType(filename));
  return { name, content, filename, contentType: contentType ?? (guessed || "application/octet-stream") };
}

export function uploadPairs(files: Uploads): [string, Upload][] {
  if (typeof files !== "object" || isBlob(files)) throw wrongType("files", "an object of field names", files);
  const entries: unknown[] = Symbol.iterator in files ? [...(files as Iterable<unknown>)] : Object.entries(files);
  const pairs = entries.flatMap((entry) => {
    // An array may hold `[field, file]` pairs or `{ field: file }` objects.
    if (Array.isArray(entry)) return [entry as [string, Optional | Optional[]]];
    if (typeof entry !== "object" || entry === null)
      throw wrongType("each item of files", "a [field, file] pair", entry);
    return Object.entries(entry) as [string, Optional | Optional[]][];
  });
  return pairs.flatMap(([name, uploads]) => {
    // It would be sent as two files, the first of which holds the name of the second.
    if (Array.isArray(uploads) && uploads.length > 1 && typeof uploads[0] === "string") {
      throw new TypeError(
        `files[${excerpt(String(name))}]: write requests' (filename, content, type) as { filename, content, contentType }`,
      );
    }
    return [uploads]
      .flat()
      .flatMap((upload): [string, Upload][] =>
        upload === null || upload === undefined ? [] : [[String(name), upload]],
      );
  });
}
