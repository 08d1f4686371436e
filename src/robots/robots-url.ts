import { hrefOf } from "../error/arguments.js";
import { excerpt, maskPassword } from "../error/printable.js";
import { ValueError } from "../error/value-error.js";
import { urlsplit } from "../parse/split.js";

/** The URL of the robots.txt that governs `url`: the same scheme, host and port, without any credentials. */
export function robotsUrl(url: string | URL): string {
  const text = hrefOf(url);
  const { scheme, netloc, hostname, port } = urlsplit(text);
  if (!scheme || !hostname) {
    throw new ValueError(`url must have a scheme and a host, not ${excerpt(maskPassword(text))}`);
  }
  const bracketed = netloc.startsWith("[", netloc.lastIndexOf("@") + 1);
  return `${scheme}://${bracketed ? `[${hostname}]` : hostname}${port === null ? "" : `:${port}`}/robots.txt`;
}
