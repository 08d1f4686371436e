import { checkedFilename, withNullDevice } from "../descriptors/paths.js";
import { checkedFlag, checkedFunction, checkOptionNames, wrongType } from "../error/arguments.js";
import { LoadError, ValueError } from "../error/index.js";
import { excerpt, printable } from "../error/printable.js";
import { codeOf } from "../error/url-error.js";
import { fromHeaderBytes } from "../message/headers/syntax.js";
import type { CookieFilter } from "./arguments.js";
import { OWN_JARS } from "./by-name.js";
import type { Cookie } from "./cookie.js";
import { CookieJar } from "./cookie-jar.js";
import { readWhole, reasonOf, writeWhole } from "./files/disk.js";
import type { Format } from "./files/format.js";
import { LWP } from "./files/lwp.js";
import { MOZILLA } from "./files/mozilla.js";
import { isLwpFile, readRows } from "./files/read-rows.js";
import { reportSkipped, SkippedRows } from "./files/skipped-rows.js";
import type { CookiePolicy } from "./policy.js";

/** The options of `load`, `revert` and `save`. */
export interface CookieFileOptions {
  /** Default: the jar's own. */
  filename?: string | URL | null;
  /** Include session cookies. Default: true to load, false to save. */
  ignoreDiscard?: boolean;
  /** Include expired cookies. Default false. */
  ignoreExpires?: boolean;
  signal?: AbortSignal | null;
  /** Told of each row that loading skips. If it throws, nothing is loaded. Default: one process warning. */
  onWarning?: (warning: LoadError) => void;
}

const FILTER_OPTIONS = ["ignoreDiscard", "ignoreExpires"];
const FILE_OPTIONS = [...FILTER_OPTIONS, "filename", "signal", "onWarning"];

/** Tells whether the options include a cookie. */
function filterOf(options: CookieFileOptions | undefined, sessionByDefault: boolean) {
  const withSession = checkedFlag("ignoreDiscard", options?.ignoreDiscard, sessionByDefault);
  const withExpired = checkedFlag("ignoreExpires", options?.ignoreExpires, false);
  return (cookie: Cookie, discard = cookie.discard): boolean =>
    (withSession || !discard) && (withExpired || !cookie.isExpired());
}

function rowsOf(cookies: Cookie[], format: Format): string {
  const domainless = cookies.find((cookie) => cookie.domain === "");
  if (domainless) {
    throw new ValueError(
      `cannot save the cookie ${excerpt(domainless.name, 40)}, which has no domain: set it with one, ` +
        'or remove such cookies with jar.clear({ domain: "" })',
    );
  }
  return cookies.map((cookie) => `${format.writeRow(cookie.fields)}\n`).join("");
}

/** A jar that can be loaded from a file and saved to it. Neither happens by itself. */
export abstract class FileCookieJar extends CookieJar {
  /** The file of `load`, `revert` and `save`. */
  filename: string | null;
  readonly #skipped = new SkippedRows();

  constructor(filename?: string | URL | null, options?: { policy?: CookiePolicy | null }) {
    checkOptionNames(options, ["policy"], `new ${new.target.name}(filename, { policy })`);
    super(options?.policy);
    this.filename = filename === undefined || filename === null ? null : checkedFilename(filename);
  }

  /** @internal */
  protected get format(): Format {
    throw new TypeError("a FileCookieJar has no file format: use MozillaCookieJar or LWPCookieJar");
  }

  /** Adds the file's cookies, whatever the policy. A row that cannot be used is skipped; on an error the jar is as it was. */
  async load(options?: CookieFileOptions): Promise<void> {
    const { bytes, filename } = await this.#read(options, "load");
    this.loadBytes(bytes, filename, options);
  }

  /** Like `load`, and drops every cookie that the jar held. */
  async revert(options?: CookieFileOptions): Promise<void> {
    const { bytes, filename } = await this.#read(options, "revert");
    this.loadBytes(bytes, filename, options, true);
  }

  /**
   * Loads what was read from a file.
   * @internal
   */
  loadBytes(bytes: Uint8Array, filename: string, options?: CookieFileOptions, replaces = false): void {
    const includes = filterOf(options, true);
    const { cookies, skipped } = readRows(bytes, this.format, filename, (row) => includes(row.cookie, row.discard));
    reportSkipped(skipped, filename, options?.onWarning);
    if (replaces) this.clear();
    this.addFromFile(cookies);
    this.#skipped.add(
      skipped.map(({ text }) => text),
      this.format,
    );
  }

  /**
   * What `save` writes.
   * @internal
   */
  toBytes(options?: CookieFileOptions): Buffer {
    const includes = filterOf(options, false);
    const cookies = [...this].filter((cookie) => includes(cookie));
    return Buffer.from(this.format.header + this.#skipped + rowsOf(cookies, this.format), "latin1");
  }

  /** @internal */
  protected override removeMatching(filter: CookieFilter): void {
    super.removeMatching(filter);
    this.#skipped.clear(filter);
  }

  /** @internal */
  protected override copyInto<Jar extends CookieJar>(empty: Jar): Jar {
    if (#skipped in empty) (empty as Jar & FileCookieJar).#skipped.add(this.#skipped.list(), this.format);
    return super.copyInto(empty);
  }

  /** Replaces the file with the cookies that the jar holds at this call. On an error the file is as it was. */
  async save(options?: CookieFileOptions): Promise<void> {
    const { filename, path, signal } = this.#fileOf(options, "save");
    const bytes = this.toBytes(options);
    try {
      await writeWhole(path, bytes, signal);
    } catch (cause) {
      signal?.throwIfAborted();
      const error = new Error(`cannot save cookies to ${printable(filename)}: ${reasonOf(cause)}`, { cause });
      throw Object.assign(error, { code: codeOf(cause) });
    }
  }

  async #read(
    options: CookieFileOptions | undefined,
    method: string,
  ): Promise<{ bytes: Uint8Array; filename: string }> {
    const { filename, path, signal } = this.#fileOf(options, method);
    try {
      return { bytes: await readWhole(path, signal), filename };
    } catch (cause) {
      signal?.throwIfAborted();
      throw new LoadError(`cannot load cookies from ${printable(filename)}: ${reasonOf(cause)}`, { filename, cause });
    }
  }

  #fileOf(options: CookieFileOptions | undefined, method: string) {
    checkOptionNames(options, FILE_OPTIONS, `jar.${method}({ filename, ignoreDiscard })`);
    const signal = options?.signal ?? undefined;
    if (signal && typeof signal.throwIfAborted !== "function") throw wrongType("signal", "an AbortSignal", signal);
    checkedFunction("onWarning", options?.onWarning);
    signal?.throwIfAborted();
    const given = options?.filename ?? this.filename;
    if (given === null) throw new ValueError(`the jar has no file: call jar.${method}({ filename })`);
    const filename = checkedFilename(given);
    return { filename, path: process.getBuiltinModule("node:path").resolve(withNullDevice(filename)), signal };
  }
}

/** A jar for the cookies.txt files of curl, wget, Python and browser extensions. */
export class MozillaCookieJar extends FileCookieJar {
  static {
    OWN_JARS.add(MozillaCookieJar.prototype);
  }

  /** @internal */
  protected override get format(): Format {
    return MOZILLA;
  }

  /** A jar with the same cookies, policy and filename. */
  override copy(): MozillaCookieJar {
    return this.copyInto(new MozillaCookieJar(this.filename));
  }
}

/** A jar for the Set-Cookie3 files of Python and libwww-perl, which also keep attributes such as SameSite. */
export class LWPCookieJar extends FileCookieJar {
  static {
    OWN_JARS.add(LWPCookieJar.prototype);
  }

  /** @internal */
  protected override get format(): Format {
    return LWP;
  }

  /** A jar with the same cookies, policy and filename. */
  override copy(): LWPCookieJar {
    return this.copyInto(new LWPCookieJar(this.filename));
  }

  /** The rows of a file, without its first line. Both options default to true, as in Python. */
  asLwpStr(options?: Pick<CookieFileOptions, "ignoreDiscard" | "ignoreExpires">): string {
    checkOptionNames(options, FILTER_OPTIONS, "jar.asLwpStr({ ignoreDiscard })");
    const includes = filterOf({ ...options, ignoreExpires: options?.ignoreExpires ?? true }, true);
    const cookies = [...this].filter((cookie) => includes(cookie));
    return cookies.map((cookie) => fromHeaderBytes(rowsOf([cookie], LWP))).join("");
  }
}

/** A jar of the format that the bytes are in, with their cookies. */
export function jarFromBytes(
  bytes: Uint8Array,
  filename: string,
  onWarning?: (warning: LoadError) => void,
): FileCookieJar {
  const jar = isLwpFile(bytes) ? new LWPCookieJar(filename) : new MozillaCookieJar(filename);
  jar.loadBytes(bytes, filename, { onWarning });
  return jar;
}
