import { hrefOf } from "../../error/arguments.js";
import { encodeSegments, type PathSegment } from "./encode-part.js";
import { checkHostPresent } from "./known-schemes.js";
import { disambiguatePath } from "./path.js";

const UP_TO_QUERY = /^((?:([a-z][a-z\d+.-]*):)?(?:\/\/([^/?#]*))?)([^?#]*)/i;

/** Adds segments to the path of a URL, which may be relative. The rest of it keeps its spelling. */
export function appendPath(url: string | URL, ...segments: PathSegment[]): string {
  const text = hrefOf(url);
  if (segments.length === 0) return text;
  const [matched, beforePath, scheme, authority, path = ""] = UP_TO_QUERY.exec(text) as RegExpExecArray;
  checkHostPresent(scheme, authority);
  const slash = path.endsWith("/") || (path === "" && authority === undefined) ? "" : "/";
  const longer = path + slash + encodeSegments(segments);
  return beforePath + disambiguatePath(longer, scheme, authority) + text.slice(matched.length);
}
