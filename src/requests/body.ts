// The body that `data`, `json` and `files` ask for.
import { describeType } from "../error/arguments.js";
import { ValueError } from "../error/index.js";
import { tagOf } from "../message/body/bytes.js";
import { encodeMultipart, type FormPart, formDataParts } from "../message/body/multipart.js";
import { FORM_CONTENT_TYPE, RequestBody, type RequestData } from "../message/body/request-body.js";
import type { Request } from "../message/request.js";
import { parseQsl, type QueryInput, urlencode } from "../parse/index.js";
import type { CallOptions } from "./options.js";
import { type Upload, uploadPairs, uploadPart } from "./uploads.js";

const isGiven = <Value>(value: Value): value is NonNullable<Value> => value !== undefined && value !== null;

function isForm(data: unknown): data is QueryInput {
  if (typeof data !== "object" || data === null) return false;
  if (Array.isArray(data)) return data.every(Array.isArray);
  if (data instanceof Map || data instanceof URLSearchParams) return true;
  return !(Symbol.iterator in data || Symbol.asyncIterator in data || Symbol.toStringTag in data);
}

/** `urlencode`, with the option named in its errors. */
export function encodeOption(option: string, query: QueryInput): string {
  try {
    return urlencode(query);
  } catch (cause) {
    throw naming(option, cause);
  }
}

function naming(option: string, cause: unknown): Error {
  const message = `${option}: ${(cause as Error).message.split("\n")[0]}`;
  return cause instanceof TypeError ? new TypeError(message, { cause }) : new ValueError(message, { cause });
}

function refuseLoss(_key: string, value: unknown): unknown {
  if (typeof value === "number" && !Number.isFinite(value)) throw new ValueError(`JSON has no way to write ${value}`);
  if (value instanceof Map || value instanceof Set)
    throw new TypeError(`JSON has no way to write ${describeType(value)}`);
  return value;
}

function encodeJson(value: unknown): string {
  try {
    const text = JSON.stringify(value);
    if (text === undefined) throw new TypeError(`JSON has no way to write a ${typeof value}`);
    // NaN would silently become null, and a Map `{}`. The slower second pass is needed only if there is such a thing.
    return text.includes("null") || text.includes("{}") ? JSON.stringify(value, refuseLoss) : text;
  } catch (cause) {
    throw naming("json", cause);
  }
}

function fieldParts(data: CallOptions["data"], form: string | null): FormPart[] {
  if (!isGiven(data)) return [];
  if (tagOf(data) === "FormData") return formDataParts(data as FormData);
  if (form === null) throw new ValueError("with files, data must be an object of form fields");
  // Through urlencode, so that values are spelled the same with files as without.
  const fields = parseQsl(Buffer.from(form), { keepBlankValues: true });
  return fields.map(([name, content]) => ({ name: Buffer.from(name).toString(), content }));
}

async function setMultipart(request: Request, fields: FormPart[], files: [string, Upload][]): Promise<void> {
  const parts = [...fields, ...(await Promise.all(files.map(([name, upload]) => uploadPart(name, upload))))];
  const { segments, contentType } = encodeMultipart(parts);
  request.data = new RequestBody(segments, contentType);
}

function setText(request: Request, text: string, contentType: string): void {
  request.data = text;
  if (request.headers.wants("content-type")) request.addHeader("Content-Type", contentType);
}

/** Returns a promise only for `files`, which are looked up on the disk. */
export function setBody(request: Request, options: CallOptions): Promise<void> | undefined {
  const { json } = options;
  const form = isForm(options.data) ? encodeOption("data", options.data) : null;
  // As in requests, an empty form and an empty set of files are no body.
  const data = form === "" ? null : options.data;
  const files = isGiven(options.files) ? uploadPairs(options.files) : [];
  if (isGiven(json) && (isGiven(data) || files.length > 0)) {
    throw new ValueError(
      `${isGiven(data) ? "data" : "files"} and json cannot be sent together: a request has one body`,
    );
  }
  if (files.length > 0) return setMultipart(request, fieldParts(data, form), files);
  if (isGiven(json)) setText(request, encodeJson(json), "application/json");
  else if (form) setText(request, form, FORM_CONTENT_TYPE);
  else request.data = data as RequestData | null | undefined;
  return undefined;
}
