import { checkedFlag, checkOptionNames, wrongType } from "../error/arguments.js";
import { URLError } from "../error/index.js";
import { quote, unquote } from "../parse/index.js";

/** Which kind of path is meant. */
export interface PathOptions {
  /** By default, whether the program runs on Windows. */
  windows?: boolean;
}

/** The options of `pathname2url`. */
export interface Pathname2urlOptions extends PathOptions {
  /** Gives a whole `file:` URL. */
  addScheme?: boolean;
}

/** The options of `url2pathname`. */
export interface Url2pathnameOptions extends PathOptions {
  /** Takes a whole `file:` URL, and refuses any other. */
  requireScheme?: boolean;
}

const TO_URL_OPTIONS = ["windows", "addScheme"];
const TO_PATH_OPTIONS = ["windows", "requireScheme"];
/** File names need not be UTF-8; this keeps their bytes through both directions. */
const LOSSLESS = { errors: "surrogateescape" } as const;

function isForWindows(name: string, text: string, options: PathOptions | undefined, known: string[]): boolean {
  if (typeof text !== "string") throw wrongType(`the argument of ${name}`, "a string", text);
  checkOptionNames(options, known, `${name}(text, { windows: true })`);
  return checkedFlag("windows", options?.windows, process.platform === "win32");
}

function fromPosixPath(path: string): string {
  // Without an empty host before it, `//a` would name the host `a`.
  return (path.startsWith("//") ? "//" : "") + quote(path, LOSSLESS);
}

function fromWindowsPath(path: string): string {
  const plain = path.replace(/^[\\/]{2}\?[\\/]UNC[\\/]/i, "//").replace(/^[\\/]{2}\?[\\/]/, "");
  if (!/^[a-z]:/i.test(plain)) return quote(plain.replaceAll("\\", "/"), LOSSLESS);
  return `///${plain.slice(0, 2).toUpperCase()}${quote(plain.slice(2).replace(/\\+/g, "/"), LOSSLESS)}`;
}

/** A local path as what follows `file:` in a URL: `/a b` is `/a%20b`, and `C:\a` is `///C:/a`. */
export function pathname2url(path: string, options?: Pathname2urlOptions): string {
  const url = isForWindows("pathname2url", path, options, TO_URL_OPTIONS) ? fromWindowsPath(path) : fromPosixPath(path);
  if (!checkedFlag("addScheme", options?.addScheme, false)) return url;
  return /^\/(?!\/)/.test(url) ? `file://${url}` : `file:${url}`;
}

export const isThisMachine = (host: string): boolean =>
  ["", "localhost", process.getBuiltinModule("node:os").hostname().toLowerCase()].includes(host.toLowerCase());

/** What follows the scheme of a whole URL, without query and fragment. Only Windows can reach another host's files. */
function afterScheme(url: string, windows: boolean): string {
  const [, host = "", path] = /^\s*file:(?:\/\/([^/?#]*))?([^?#]*)/i.exec(url) ?? [];
  if (path === undefined) throw new URLError("the URL does not start with file:", { url });
  if (isThisMachine(host)) return path.startsWith("/") ? `//${path}` : path;
  if (windows) return `//${host}${path}`;
  throw new URLError("a file: URL can only name a file of this machine", { url });
}

/** The local path for what follows `file:` in a URL. */
export function url2pathname(url: string, options?: Url2pathnameOptions): string {
  const windows = isForWindows("url2pathname", url, options, TO_PATH_OPTIONS);
  const rest = checkedFlag("requireScheme", options?.requireScheme, false) ? afterScheme(url, windows) : url;
  const path = unquote(rest.replace(/^\/\/(?:localhost)?(?=\/)/i, ""), LOSSLESS);
  if (!windows) return path;
  return path
    .replace(/^\/{0,2}([a-z])[:|]/i, (_, drive: string) => `${drive.toUpperCase()}:`)
    .replace(/^\/{3}/, "//")
    .replaceAll("/", "\\");
}
