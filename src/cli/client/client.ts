// The Session that the connection flags ask for.
import { ValueError } from "../../error/index.js";
import { excerpt, maskPassword } from "../../error/printable.js";
import { isHttp, readTarget, type Target } from "../../message/url/target.js";
import type { SaveOptions } from "../../request/download/options.js";
import { FileStore, Request, type Response } from "../../request/index.js";
import { type DownloadExtras, retrieve } from "../../request/urlretrieve.js";
import { downloadThrough } from "../../requests/download.js";
import { type CallOptions, Session, type SessionOptions } from "../../requests/index.js";
import { checkUsage, UsageError } from "../errors.js";
import type { ConnectionFlags } from "../flags/connection.js";
import type { Io } from "../io/io.js";
import { tlsOptions } from "./certificates.js";
import { type Cookies, loadCookies, saveCookies } from "./cookies.js";
import { ftpOpener, isFtp, type OpenFtp, withLogin } from "./ftp.js";
import { readHeaders, refererHandlers } from "./headers.js";
import { type Login, readLogin } from "./login.js";
import { RoutingHandler, routingOptions } from "./routing.js";

/** Zero lifts a limit. */
const toMs = (seconds: number | undefined) => (seconds === undefined ? undefined : Math.ceil(seconds * 1000) || null);

function policyOptions(flags: ConnectionFlags): SessionOptions {
  const { timeout, retry, rate, cache } = flags;
  if (flags.offline && cache === undefined) throw new UsageError("--offline needs --cache FOLDER");
  if (flags.publicOnly && flags.unixSocket)
    throw new UsageError("--public-only and --unix-socket cannot be used together");
  return {
    timeoutMs: { connect: toMs(flags.connectTimeout ?? timeout), read: toMs(timeout), transfer: toMs(flags.maxTime) },
    retries: retry ? { retries: retry, delayMs: toMs(flags.retryDelay) ?? undefined } : 0,
    maxRedirects: flags.maxRedirs,
    lenient: flags.lenient,
    http2: flags.http2,
    robots: flags.robots,
    throttle: rate === undefined ? flags.heedsPauses : { perSecond: rate },
    publicOnly: flags.publicOnly,
    cache: cache === undefined ? undefined : { store: checkUsage("--cache", () => new FileStore(cache)) },
    cacheMode: flags.offline ? "only-if-cached" : undefined,
  };
}

function httpTarget(url: string): Target {
  const shown = excerpt(maskPassword(url), 200);
  // curl would guess plain HTTP, and send a password in the clear.
  if (/^[\w.-]+:\d+(?:[/?#]|$)/.test(url))
    throw new ValueError(`invalid URL ${shown}: start it with http:// or https://`);
  const target = readTarget(url);
  if (!isHttp(target)) throw new ValueError(`url must start with http:// or https://, not ${shown}`);
  return target;
}

/** Opens the URLs that the user named, with the login and the cookies that were typed for them. */
export class Client {
  readonly session: Session;
  readonly #login: Login;
  readonly #typedCookies: Cookies["typed"];
  readonly #openFtp: OpenFtp;

  constructor(session: Session, login: Login, typedCookies: Cookies["typed"], openFtp: OpenFtp) {
    this.session = session;
    this.#login = login;
    this.#typedCookies = typedCookies;
    this.#openFtp = openFtp;
  }

  /** Resolves at the head of the response, whatever its status. */
  async send(method: string, url: string, options?: CallOptions): Promise<Response> {
    return this.session.request(method, url, { ...options, ...(await this.#optionsFor(url)) });
  }

  /** Opens a file as the server holds it, over HTTP or FTP. */
  async openFile(url: string): Promise<Response> {
    if (!isFtp(url)) return this.send("GET", url, { decompress: false });
    return this.#openFtp(new Request(await this.#ftpUrl(url)), { decompress: false });
  }

  /** Saves such a file. */
  async download(url: string, options: SaveOptions, extras: DownloadExtras): Promise<void> {
    if (isFtp(url)) await retrieve(this.#openFtp, await this.#ftpUrl(url), options, extras);
    else await downloadThrough(this.session, url, { ...options, ...(await this.#optionsFor(url)) }, extras);
  }

  /** Lends the Session, with the URL's login and the typed cookies as its own, to what keeps them to that origin. */
  async withSessionFor(url: string, work: (session: Session) => Promise<void>): Promise<void> {
    const session = this.session;
    session.auth = (await this.#optionsFor(url)).auth;
    session.cookies.update(this.#typedCookies ?? []);
    try {
      await work(session);
    } finally {
      session.auth = undefined;
      if (this.#typedCookies) session.cookies.clear({ domain: "" });
    }
  }

  async #optionsFor(url: string): Promise<CallOptions> {
    return { auth: await this.#login.authFor(httpTarget(url)), cookies: this.#typedCookies };
  }

  async #ftpUrl(url: string): Promise<string> {
    const auth = await this.#login.authFor(readTarget(url));
    return auth && "username" in auth ? withLogin(url, auth) : url;
  }
}

/** Runs `work` with a Client, and saves the cookies however it ends. */
export async function withClient(
  io: Io,
  flags: ConnectionFlags,
  work: (client: Client) => Promise<void>,
  defaultHeaders?: Record<string, string>,
): Promise<void> {
  const options = { ...policyOptions(flags), ...routingOptions(flags), ...tlsOptions(flags), signal: io.interruption };
  // Marked as curl marks what is no header.
  if (flags.verbose) options.debug = (line) => io.stderr.stream.write(`* ${line}\n`);
  const routing = new RoutingHandler(flags);
  const headers = await readHeaders(io, flags, defaultHeaders);
  const cookies = await loadCookies(io, flags);
  const login = await readLogin(io, flags, headers);
  let answered = false;
  const onResponse = (): void => {
    answered = true;
  };
  const handlers = [
    routing,
    ...login.handlers,
    ...refererHandlers(flags),
    { httpResponse: onResponse, httpsResponse: onResponse },
  ];
  const session = new Session({
    ...options,
    headers,
    handlers,
    cookies: cookies.jar,
    stream: true,
  });
  session.quotesUrls = false;
  io.interrupts.catch();
  try {
    await work(new Client(session, login, cookies.typed, ftpOpener(options, routing)));
  } finally {
    session.close();
    // A server that was never reached must not cost the cookies of an earlier run.
    if (flags.cookieJar && answered) await saveCookies(io, cookies, flags.cookieJar).catch((error) => io.fail(error));
  }
}
