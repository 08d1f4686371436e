import { checkedList, checkOptionNames, hrefOf, isBytes, wrongType } from "../error/arguments.js";
import { ValueError } from "../error/index.js";
import { asBuffer, bytesOf } from "../message/body/bytes.js";
import { Request } from "../message/request.js";
import type { OpenerDirector } from "../opener/opener-director.js";
import type { OpenOptions } from "../opener/options.js";
import { urlopen } from "../request/urlopen.js";
import { parseRobots, type RequestRate, type Robots, type RobotsVerdict, type RobotsWarning } from "../robots/index.js";
import { FETCHES_ROBOTS, readSiteRules, SiteRules } from "./site-rules.js";

/** The options of RobotFileParser. */
export interface RobotFileParserOptions {
  /** What `read` opens the URL with. By default, the installed opener. */
  opener?: OpenerDirector;
  /** The User-Agent that `read` sends. */
  userAgent?: string;
}

/** Lines may come with their line ends or without. */
function joinLines(lines: Iterable<string | Uint8Array>): string | Uint8Array {
  const pieces = checkedList("content", lines, "text, bytes or lines").map((line) => {
    const bytes = bytesOf(line);
    if (!bytes) throw wrongType("each line", "text or bytes", line);
    return bytes.at(-1) === 0x0a ? [asBuffer(bytes)] : [asBuffer(bytes), Buffer.from("\n")];
  });
  return Buffer.concat(pieces.flat());
}

/** Python's class for one site's robots.txt: it reads the file, and answers as `Robots` does. */
export class RobotFileParser {
  /** Where `read` finds the file. */
  url = "";
  readonly #options: RobotFileParserOptions;
  #rules: SiteRules | null = null;
  #modifiedAt = 0;

  constructor(url?: string | URL | null, options: RobotFileParserOptions = {}) {
    checkOptionNames(options, ["opener", "userAgent"], "new RobotFileParser(url, { userAgent })");
    const { opener } = options;
    if (opener !== undefined && typeof opener?.open !== "function")
      throw wrongType("opener", "an OpenerDirector", opener);
    this.#options = { ...options };
    this.setUrl(url ?? "");
  }

  /** What parsing skipped or guessed. */
  get warnings(): readonly RobotsWarning[] {
    return this.#robots.warnings;
  }

  get #robots(): Robots {
    return this.#rules?.robots ?? parseRobots("");
  }

  /** Sets the URL of the robots.txt file. */
  setUrl(url: string | URL): void {
    this.url = hrefOf(url);
  }

  /** Fetches the file. 401, 403, 429 and 5xx forbid all, other 4xx allow all; a network failure rejects and changes nothing. */
  async read(options?: OpenOptions): Promise<void> {
    if (this.url === "") throw new ValueError("there is no URL to read: pass one to the constructor or to setUrl");
    const { opener, userAgent } = this.#options;
    const request = new Request(this.url, { headers: { "User-Agent": userAgent } });
    FETCHES_ROBOTS.set(request, true);
    this.#rules = await readSiteRules(opener ? opener.open(request, options) : urlopen(request, options));
    this.modified();
  }

  /** Takes the file's content in place of what it had. */
  parse(content: string | Uint8Array | Iterable<string | Uint8Array>): void {
    const isWhole = typeof content === "string" || isBytes(content) || content instanceof ArrayBuffer;
    this.#rules = new SiteRules(parseRobots(isWhole ? content : joinLines(content)));
    this.modified();
  }

  /** When the file was last read or parsed, in milliseconds like `Date.now()`; 0 before that. */
  mtime(): number {
    return this.#modifiedAt;
  }

  /** Sets `mtime` to now. */
  modified(): void {
    this.#modifiedAt = Date.now();
  }

  /** Whether `agent` may fetch `url`. False before `read` or `parse`. */
  canFetch(agent: string, url: string | URL): boolean {
    return this.#robots.canFetch(agent, url) && this.#rules !== null;
  }

  /** The answer of `canFetch`, with the rule that decides it. */
  explain(agent: string, url: string | URL): RobotsVerdict {
    return this.#rules?.explain(agent, url) ?? { allowed: false, rule: null, line: null };
  }

  /** The seconds that `agent` should leave between requests, or null. */
  crawlDelay(agent: string): number | null {
    return this.#robots.crawlDelay(agent);
  }

  /** The rate that `agent` should stay under, or null. */
  requestRate(agent: string): RequestRate | null {
    return this.#robots.requestRate(agent);
  }

  /** The URLs of the Sitemap lines, or null when there are none. */
  siteMaps(): string[] | null {
    return this.#robots.siteMaps();
  }

  /** A tidy robots.txt that gives the same answers. */
  toString(): string {
    return this.#robots.toString();
  }
}
