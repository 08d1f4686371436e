// A logged-in FTP connection, and the commands of a download. It serves one request at a time.
import type { LookupFunction, Socket } from "node:net";
import type { FTPResponse } from "basic-ftp";
import { budget } from "../../descriptors/budget.js";
import type { Descriptor } from "../../descriptors/descriptor.js";
import { badReply, readTimeout } from "../../error/failure.js";
import { BlockedAddressError, URLError, ValueError } from "../../error/index.js";
import { excerpt } from "../../error/printable.js";
import { fromHeaderBytes } from "../../message/headers/syntax.js";
import type { Request } from "../../message/request.js";
import type { Target } from "../../message/url/target.js";
import { clock, startTimer } from "../../waiting/clock.js";
import { Attempt } from "../connect/attempt.js";
import { openSocket } from "../connect/connect.js";
import type { DeadRoutes } from "../pool/dead-routes.js";
import { pathKey } from "../pool/route.js";
import { FtpControl } from "./control.js";
import type { FtpUrl } from "./ftp-url.js";

const isSuccess = ({ code }: FTPResponse): boolean => code >= 200 && code < 300;

/** What a handler's connections have in common. */
export interface FtpNetwork {
  readonly lookup: LookupFunction | undefined;
  readonly deadRoutes: DeadRoutes;
}

function connect(request: Request, target: Target, lookup: FtpNetwork["lookup"], place: Descriptor): Promise<Socket> {
  const attempt = new Attempt(request, lookup, { dnsMs: 0, connectMs: 0, tlsMs: 0, reused: false }, place);
  return attempt.run(async () => attempt.handOver(await openSocket({ target, tls: null }, attempt)));
}

export class FtpSession {
  readonly control: FtpControl;
  readonly descriptor: Descriptor;
  /** The one that it is serving. */
  request: Request;
  readonly #lookup: LookupFunction | undefined;
  /** The login's own folder, asked for only on a connection that is kept. */
  #home: string | null = null;
  #leftHome = false;
  #triesEpsv = true;

  /** Connects, and is not yet logged in. */
  static open(request: Request, { lookup, deadRoutes }: FtpNetwork): Promise<FtpSession> {
    if (request.socketPath !== null) throw new ValueError("socketPath is for http: and https: URLs, not for ftp:");
    const [key, joinedAt] = [request.target.origin + pathKey(request), clock.now()];
    return budget.open(budget.connectionUse, request, async (descriptor) => {
      deadRoutes.throwIfFailed(key, request, joinedAt);
      const socket = await deadRoutes.watch(key, request, () => connect(request, request.target, lookup, descriptor));
      return new FtpSession(request, socket, descriptor, lookup);
    });
  }

  private constructor(request: Request, socket: Socket, descriptor: Descriptor, lookup: LookupFunction | undefined) {
    this.request = request;
    this.control = new FtpControl(socket);
    this.descriptor = descriptor;
    this.#lookup = lookup;
  }

  /** Whether another request can start from the login's folder. */
  get reusable(): boolean {
    return this.control.idle && (!this.#leftHome || this.#home !== null);
  }

  /** Sends a command, if one is given, and waits for the next reply under the request's timeouts and signal. */
  async ask(command?: string): Promise<FTPResponse> {
    const { call, settings, fullUrl } = this.request;
    const timer = startTimer(settings.readMs, () => this.control.close(readTimeout(settings.readMs, fullUrl)));
    const stopWatching = call?.watch((reason) => this.control.close(reason));
    try {
      if (command) this.control.send(command);
      return await this.control.nextReply();
    } finally {
      timer?.cancel();
      stopWatching?.();
    }
  }

  refusal(doing: string, { code, message }: FTPResponse): URLError {
    const reason = `FTP error: ${doing}: ${excerpt(fromHeaderBytes(message), 200).slice(1, -1)}`;
    return new URLError(reason, { url: this.request.fullUrl, code: `ERR_FTP_${code}` });
  }

  async require(doing: string, command: string): Promise<void> {
    const reply = await this.ask(command);
    if (!isSuccess(reply)) throw this.refusal(doing, reply);
  }

  async logIn({ user, password }: FtpUrl, willBeKept: boolean): Promise<void> {
    let reply = await this.ask();
    // 120 says that the server will be ready soon.
    if (reply.code === 120) reply = await this.ask();
    if (!isSuccess(reply)) throw this.refusal("the server refused the connection", reply);
    reply = await this.ask(`USER ${user}`);
    if (reply.code === 331) reply = await this.ask(`PASS ${password}`);
    if (!isSuccess(reply)) {
      // Masking it in place would show where in a known sentence it stands.
      const message = password && reply.message.includes(password) ? String(reply.code) : reply.message;
      throw this.refusal("cannot log in", { code: reply.code, message });
    }
    if (!willBeKept) return;
    const quoted = /^257[ -]"((?:[^"\r\n\0]|"")+)"/.exec((await this.ask("PWD")).message)?.[1];
    this.#home = quoted?.replaceAll('""', '"') ?? null;
  }

  async returnHome(): Promise<void> {
    // This is no refusal of the URL, which a new login may well reach.
    if (this.#leftHome && !isSuccess(await this.ask(`CWD ${this.#home}`))) {
      throw badReply("the server does not let a login return to its own folder");
    }
    this.#leftHome = false;
  }

  async enter(folder: string): Promise<void> {
    await this.require(`cannot open the folder ${excerpt(fromHeaderBytes(folder))}`, `CWD ${folder}`);
    this.#leftHome = true;
  }

  /** What SIZE and MDTM (RFC 3659) say of a file, where the server knows them. */
  async inspect(file: string): Promise<{ size: number | null; modified: Date | null }> {
    const size = /^213 (\d{1,15})\s*$/.exec((await this.ask(`SIZE ${file}`)).message)?.[1];
    const stamp = (await this.ask(`MDTM ${file}`)).message;
    const modified = new Date(stamp.replace(/^213 (\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)\b.*/s, "$1-$2-$3T$4:$5:$6Z"));
    return {
      size: size === undefined ? null : Number(size),
      modified: /^213 \d{14}\b/.test(stamp) && !Number.isNaN(modified.getTime()) ? modified : null,
    };
  }

  /** Connects for a passive transfer: by EPSV or, if that is refused or leads nowhere, by PASV. */
  async openDataSocket(): Promise<Socket> {
    let epsvFailure: unknown;
    const extended = this.#triesEpsv ? await this.ask("EPSV") : null;
    if (extended?.code === 229) {
      try {
        return await this.#connectData(Number(/\((.)\1\1(\d+)\1\)/.exec(extended.message)?.[2]));
      } catch (error) {
        if (this.request.call?.aborted || error instanceof BlockedAddressError) throw error;
        // A firewall or NAT may open only the ports that it reads in a reply to PASV.
        epsvFailure = error;
      }
    }
    this.#triesEpsv = false;
    const reply = await this.ask("PASV");
    if (reply.code !== 227) throw epsvFailure ?? this.refusal("the server refused passive mode", reply);
    const [, high, low] = /(?:\d{1,3}, ?){4}(\d{1,3}), ?(\d{1,3})/.exec(reply.message) ?? [];
    return this.#connectData(Number(high) * 256 + Number(low));
  }

  /** The address in a PASV reply is ignored: a server could name any host there. */
  async #connectData(port: number): Promise<Socket> {
    if (!(port >= 1 && port <= 65535)) throw badReply("the server named no valid port for the transfer");
    const { request } = this;
    const hostname = (request.proxy ? null : this.control.socket.remoteAddress) ?? request.target.hostname;
    const target = { ...request.target, hostname, port };
    return budget.open("second connection", request, (place) => connect(request, target, this.#lookup, place));
  }
}
