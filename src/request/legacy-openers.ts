import { checkOptionNames } from "../error/arguments.js";
import { HTTPBasicAuthHandler, ProxyBasicAuthHandler } from "../handlers/auth/basic.js";
import type { FoundPassword } from "../handlers/auth/passwords.js";
import { ACCEPTS_ANY_STATUS } from "../handlers/errors.js";
import { type HTTPHandlerOptions, HTTPSHandler } from "../handlers/http.js";
import { ProxyHandler } from "../handlers/proxy/proxy.js";
import type { Proxies } from "../handlers/proxy/proxy-table.js";
import { REDIRECTS } from "../handlers/redirect.js";
import { checkedField } from "../message/headers/headers.js";
import type { Request } from "../message/request.js";
import type { Response } from "../message/response.js";
import { readTarget } from "../message/url/target.js";
import { type OpenerDirector, ownRequest, USER_AGENT } from "../opener/opener-director.js";
import type { OpenOptions } from "../opener/options.js";
import { buildOpener } from "./build-opener.js";
import { removeIfTemporary } from "./download/temporary-files.js";
import { type Retrieved, type RetrieveOptions, retrieve } from "./urlretrieve.js";

/** The options of URLopener and FancyURLopener. */
export interface URLopenerOptions extends Pick<HTTPHandlerOptions, "context"> {
  /** By default, what `getproxies` gives. */
  proxies?: Proxies | null;
}

/**
 * Python's first opener. It follows no redirect, and rejects with HTTPError unless the status is 2xx.
 * @deprecated Use `buildOpener` or a Session.
 */
export class URLopener {
  /** The User-Agent. */
  version: string = (this.constructor as { version?: string }).version ?? USER_AGENT;
  /** @internal */
  protected readonly opener: OpenerDirector;
  readonly #headers: [string, string][] = [["Accept", "*/*"]];
  readonly #temporaryFiles: string[] = [];

  constructor(options: URLopenerOptions = {}) {
    checkOptionNames(options, ["proxies", "context"], "new URLopener({ proxies })");
    this.opener = buildOpener(new ProxyHandler(options.proxies), new HTTPSHandler({ context: options.context }));
  }

  /** Adds a header to every HTTP request. */
  addheader(name: string, value: string | number): void {
    this.#headers.unshift([name, checkedField(name, value).value]);
  }

  /** Opens a URL. */
  async open(url: string | URL | Request, options?: OpenOptions): Promise<Response> {
    return this.#open(url, options, this.isFancy);
  }

  /** See `urlretrieve`. An error status is never saved as the file. */
  async retrieve(url: string | URL | Request, options?: RetrieveOptions): Promise<Retrieved> {
    const retrieved = await retrieve((request, given) => this.#open(request, given, false), url, options);
    if (!options?.filename) this.#temporaryFiles.push(retrieved.filename);
    return retrieved;
  }

  /** Removes the temporary files of `retrieve`, and closes idle connections. */
  async cleanup(): Promise<void> {
    this.opener.close();
    await Promise.all(this.#temporaryFiles.splice(0).map(removeIfTemporary));
  }

  /** The same as `cleanup`. */
  close(): Promise<void> {
    return this.cleanup();
  }

  /** @internal */
  protected get isFancy(): boolean {
    return false;
  }

  #open(url: string | URL | Request, options: OpenOptions | undefined, acceptsAnyStatus: boolean): Promise<Response> {
    const request = ownRequest(url, options);
    ACCEPTS_ANY_STATUS.set(request, acceptsAnyStatus);
    if (!this.isFancy) REDIRECTS.set(request, { ...REDIRECTS.get(request), follow: false });
    this.opener.addheaders = [...this.#headers, ["User-Agent", this.version]];
    return this.opener.dispatch(request);
  }
}

/**
 * A URLopener that follows redirects, answers Basic challenges, and resolves for every status.
 * @deprecated Use a Session.
 */
export class FancyURLopener extends URLopener {
  readonly #passwords = new Map<string, Promise<FoundPassword>>();

  constructor(options?: URLopenerOptions) {
    super(options);
    const passwords = { findUserPassword: (realm: string | null, url: string) => this.#findPassword(realm ?? "", url) };
    this.opener.addHandler(new HTTPBasicAuthHandler(passwords));
    this.opener.addHandler(new ProxyBasicAuthHandler(passwords));
  }

  /** Override it to supply a password; it is asked once for a host and realm. Unlike Python's, it reads no terminal. */
  promptUserPasswd(_host: string, _realm: string): FoundPassword | Promise<FoundPassword> {
    return [null, null];
  }

  /** @internal */
  protected override get isFancy(): boolean {
    return true;
  }

  /** A password that was refused, or never given, is asked for again at the next call. */
  override async open(url: string | URL | Request, options?: OpenOptions): Promise<Response> {
    const response = await super.open(url, options).catch((error) => {
      this.#passwords.clear();
      throw error;
    });
    if (response.status === 401 || response.status === 407) this.#passwords.clear();
    return response;
  }

  #findPassword(realm: string, url: string): Promise<FoundPassword> {
    const { origin, authority } = readTarget(url);
    const key = `${origin} ${realm}`;
    const found = this.#passwords.get(key) ?? Promise.resolve(this.promptUserPasswd(authority, realm));
    this.#passwords.set(key, found);
    return found;
  }
}
