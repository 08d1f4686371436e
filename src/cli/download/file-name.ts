// A server chooses these names, so each must come out as one plain, visible file in the folder, on every system.

import { unescapeName } from "../../message/headers/parameters.js";
import type { Response } from "../../request/index.js";
import { sha256 } from "../../stores/digests.js";

/** Leaves room for the suffix of a part within the 255 bytes of a name. */
const MAX_NAME_BYTES = 200;
/** Controls, marks that reorder text, and what Windows forbids. */
const UNSAFE = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}\ufeff<>:"|?*]/gu;
const WINDOWS_DEVICE = /^(?:con|prn|aux|nul|conin\$|conout\$|(?:com|lpt)[\d¹²³]) *(?:\.|$)/i;
const EXTENSION = /(?:\.\w{1,10}){1,2}$/;
const PART_OF_A_DOWNLOAD = /\.urllib\.part(?:\.json)?$/i;

function shortened(name: string): string {
  if (Buffer.byteLength(name) <= MAX_NAME_BYTES) return name;
  const extension = EXTENSION.exec(name)?.[0] ?? "";
  // It stops before a character that does not fit whole.
  const { read } = new TextEncoder().encodeInto(name, new Uint8Array(MAX_NAME_BYTES - extension.length));
  return name.slice(0, read) + extension;
}

/** Empty if nothing usable is left. */
export function safeName(given: string): string {
  const last = given.slice(Math.max(given.lastIndexOf("/"), given.lastIndexOf("\\")) + 1);
  // A leading dot would hide the file or make it some program's settings, and a dash would make it an option.
  const visible = last.replace(/^[\s.-]+/, "").replace(UNSAFE, "_");
  const name = shortened(visible).replace(/[\s.]+$/, "");
  if (WINDOWS_DEVICE.test(name)) return `_${name}`;
  return PART_OF_A_DOWNLOAD.test(name) ? `${name}_` : name;
}

/** The segments of a URL's path, as they are written. A URL that is wrong is refused when it is opened, and not here. */
export const segmentsOf = (url: string): string[] =>
  url.replace(/^[^/?#]*\/\/[^/?#]*|[?#].*|[\t\r\n]/gs, "").split(/[/\\]/);

const nameInUrl = (url: string): string => safeName(unescapeName(segmentsOf(url).at(-1) ?? ""));

/** Content-Disposition's name, else that of the URL as it was given, else that of the URL it led to. */
export function nameFor(url: string, response?: Pick<Response, "headers" | "url">): string {
  const stated = safeName(response?.headers.getFilename() ?? "");
  return stated || nameInUrl(url) || nameInUrl(response?.url ?? "") || "index.html";
}

/** A form of `name` that no other URL has: the URL's last folder goes before it, and a mark of the URL after it. */
export function distinctName(url: string, name: string): string {
  const folder = safeName(unescapeName(segmentsOf(url).at(-2) ?? ""));
  const whole = folder ? safeName(`${folder}-${name}`) : name;
  const end = whole.length - (EXTENSION.exec(name)?.[0].length ?? 0);
  return `${whole.slice(0, end)}-${sha256(url).slice(0, 12)}${whole.slice(end)}`;
}
