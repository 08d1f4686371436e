import { BoundedMap } from "../../containers/bounded-map.js";
import { checkedFlag, checkedString, checkOptionNames, wrongType } from "../../error/arguments.js";
import { readTarget, resolvedPath, splitHostPort, type Target } from "../../message/url/target.js";

/** A URL, which covers what lies under its path, or a bare `host` or `host:port`; or several of these. */
export type PasswordScope = string | URL | readonly (string | URL)[];

/** What `findUserPassword` gives: both null when there is no password, as in Python. */
export type UserPassword = [user: string, password: string] | [user: null, password: null];

/** What your own code may answer when it is asked for a password: `[user, password]`, or nothing. */
export type FoundPassword = readonly (string | null)[] | null | undefined;

/** What an authentication handler needs of a password manager. */
export interface PasswordSource {
  findUserPassword(realm: string | null, uri: string): FoundPassword | Promise<FoundPassword>;
  addPassword?(
    realm: string | null,
    uri: PasswordScope,
    user: string,
    password: string,
    options?: PriorAuthOptions,
  ): void;
}

interface Scope {
  /** Null for a bare host, which covers every scheme. */
  readonly scheme: string | null;
  readonly hostname: string;
  /** Null for the scheme's default port. */
  readonly port: number | null;
  readonly actualPort: number;
  /** Without dot segments, and ending in a slash. */
  readonly folder: string;
}

const MAX_LEARNED_SCOPES = 1000;

/** A server resolves `/app/../other`, and some `/app/..%2Fother`, so neither may pass for something under `/app`. */
function folderOf(target: Target): string {
  const path = target.path.replace(/\?.*/s, "").replace(/%[0-9a-f]{2}/gi, (escaped) => {
    const char = String.fromCharCode(Number.parseInt(escaped.slice(1), 16));
    return /[\w.~/-]/.test(char) ? char : escaped.toUpperCase();
  });
  const resolved = resolvedPath({ ...target, path });
  return resolved.endsWith("/") ? resolved : `${resolved}/`;
}

function readScope(uri: string | URL): Scope {
  const bare = typeof uri === "string" && !/^[a-z][a-z0-9+.-]*:\/\//i.test(uri.trim());
  const target = readTarget(bare ? `http://${uri.trim().replace(/^\/\//, "")}` : uri);
  const hasOwnPort = splitHostPort(bare ? target.host : target.authority)[1] !== "";
  return {
    scheme: bare ? null : target.scheme,
    hostname: target.hostname,
    port: hasOwnPort ? target.port : null,
    actualPort: target.port,
    folder: folderOf(target),
  };
}

function covers(stored: Scope, asked: Scope): boolean {
  if (stored.hostname !== asked.hostname || !asked.folder.startsWith(stored.folder)) return false;
  if (stored.port === null ? asked.port !== null : stored.port !== asked.actualPort) return false;
  // A password may move up from http to https on the default ports, and never down.
  const isUpgrade = stored.scheme === "http" && asked.scheme === "https" && stored.port === null;
  return stored.scheme === null || asked.scheme === null || stored.scheme === asked.scheme || isUpgrade;
}

type ScopeTable<Value> = Map<string, readonly [Scope, Value]>;

function store<Value>(table: ScopeTable<Value>, uri: PasswordScope, value: Value): void {
  const scopes = (Array.isArray(uri) ? uri : [uri]).map(readScope);
  for (const scope of scopes) table.set(JSON.stringify(scope), [scope, value]);
}

/** The value with the longest path that covers `uri`; of equals, the later. */
function narrowest<Value>(entries: Iterable<readonly [Scope, Value]>, uri: string | URL): Value | undefined {
  const asked = readScope(uri);
  let best: readonly [Scope, Value] | undefined;
  for (const entry of entries) {
    if (covers(entry[0], asked) && entry[0].folder.length >= (best?.[0].folder.length ?? 0)) best = entry;
  }
  return best?.[1];
}

/** Passwords by realm and URL. */
export class HTTPPasswordMgr implements PasswordSource {
  readonly #byRealm = new Map<string | null, ScopeTable<readonly [string, string]>>();

  /** Stores a password for everything under `uri`. */
  addPassword(realm: string | null, uri: PasswordScope, user: string, password: string): void {
    if (realm != null && typeof realm !== "string") throw wrongType("realm", "a string or null", realm);
    const table = this.#byRealm.get(realm ?? null) ?? new Map();
    store(table, uri, [checkedString("user", user), checkedString("password", password)]);
    this.#byRealm.set(realm ?? null, table);
  }

  /** The password of that realm whose URL is closest to `uri`. */
  findUserPassword(realm: string | null, uri: string | URL): UserPassword {
    const table = this.#byRealm.get(realm ?? null);
    const found = table && narrowest(table.values(), uri);
    return found ? [...found] : [null, null];
  }
}

/** A password stored under the realm `null` serves any realm that has none of its own. */
export class HTTPPasswordMgrWithDefaultRealm extends HTTPPasswordMgr {
  override findUserPassword(realm: string | null, uri: string | URL): UserPassword {
    const own = super.findUserPassword(realm, uri);
    return own[0] === null ? super.findUserPassword(null, uri) : own;
  }
}

/** Says whether Basic credentials go with the first request. */
export interface PriorAuthOptions {
  /** False by default. */
  isAuthenticated?: boolean;
}

/** Also knows the URLs to which Basic credentials are sent unasked, for servers that never challenge. */
export class HTTPPasswordMgrWithPriorAuth extends HTTPPasswordMgrWithDefaultRealm {
  readonly #declared: ScopeTable<boolean> = new Map();
  readonly #learned: ScopeTable<boolean> = new BoundedMap(MAX_LEARNED_SCOPES);

  override addPassword(
    realm: string | null,
    uri: PasswordScope,
    user: string,
    password: string,
    options?: PriorAuthOptions,
  ): void {
    this.updateAuthenticated(uri, options);
    super.addPassword(realm, uri, user, password);
    // An unasked request knows no realm.
    super.addPassword(null, uri, user, password);
  }

  /** Sets whether credentials go unasked to what lies under `uri`. */
  updateAuthenticated(uri: PasswordScope, options?: PriorAuthOptions): void {
    checkOptionNames(options, ["isAuthenticated"], "{ isAuthenticated: true }");
    store(this.#declared, uri, checkedFlag("isAuthenticated", options?.isAuthenticated, false));
    this.#learned.clear();
  }

  /** Whether credentials go unasked to `uri`. */
  isAuthenticated(uri: string | URL): boolean {
    return narrowest([...this.#declared.values(), ...this.#learned.values()], uri) ?? false;
  }

  /**
   * Notes how a server took the credentials.
   * @internal
   */
  learn(uri: string, accepted: boolean): void {
    if (this.isAuthenticated(uri) !== accepted) store(this.#learned, uri, accepted);
  }
}
