/** RFC 9110's `token`: a header name or a method. */
export const TOKEN = /^[!#$%&'*+.^_`|~0-9A-Za-z-]+$/;

/** What no header value that we send may hold. A tab is allowed. */
export const CONTROL_CHARACTER = /[\x00-\x08\x0a-\x1f\x7f]/;

const isSpace = (code: number): boolean => code === 0x20 || code === 0x09;

/** Trims spaces and tabs only: `trim` would also take the byte 0xA0, which can end a UTF-8 character. */
export function trimSpace(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && isSpace(text.charCodeAt(start))) start++;
  while (end > start && isSpace(text.charCodeAt(end - 1))) end--;
  return text.slice(start, end);
}

/** Whether a header's value must stay out of logs. */
export function isSecretHeader(name: string): boolean {
  return /authorization|cookie|token|secret|password|session|credential|signature|api-?_?key|-(?:key|auth)$/i.test(
    name,
  );
}

/** Text as its UTF-8 bytes, one character a byte, which is how a header holds it. */
export function toHeaderBytes(text: string): string {
  return Buffer.from(text).toString("latin1");
}

/** The text that header bytes spell in UTF-8; they are left as they are if they spell none. */
export function fromHeaderBytes(value: string): string {
  if (!/[\x80-\xff]/.test(value)) return value;
  const text = Buffer.from(value, "latin1").toString();
  return toHeaderBytes(text) === value ? text : value;
}

/** The value of an Authorization header for the Basic scheme, in UTF-8 (RFC 7617). */
export function basicCredentials(user: string | Uint8Array, password: string | Uint8Array): string {
  return `Basic ${Buffer.concat([Buffer.from(user), Buffer.from(":"), Buffer.from(password)]).toString("base64")}`;
}

/** Splits at each `separator` that is outside a quoted string. Items are trimmed and keep their quotes. */
export function splitOutsideQuotes(text: string, separator: string): string[] {
  const items: string[] = [];
  let start = 0;
  let quoted = false;
  for (let index = 0; index < text.length; index++) {
    const char = text[index];
    if (quoted && char === "\\") index++;
    else if (char === '"') quoted = !quoted;
    else if (char === separator && !quoted) {
      items.push(trimSpace(text.slice(start, index)));
      start = index + 1;
    }
  }
  items.push(trimSpace(text.slice(start)));
  return items;
}

/** Splits `name=value` at its first `=`, and trims both. The value is null when there is no `=`. */
export function splitPair(text: string): [name: string, value: string | null] {
  const equals = text.indexOf("=");
  return equals < 0 ? [trimSpace(text), null] : [trimSpace(text.slice(0, equals)), trimSpace(text.slice(equals + 1))];
}

/** The content of a quoted string; other text as it is. */
export function unquoteString(text: string): string {
  return text.length > 1 && text[0] === '"' && text.endsWith('"') ? text.slice(1, -1).replace(/\\(.)/gs, "$1") : text;
}

/** Whether a header, named in lower case, is meant for one origin only. */
export function isCredentialHeader(key: string): boolean {
  return key === "authorization" || key === "cookie" || key === "cookie2" || key === "host";
}
