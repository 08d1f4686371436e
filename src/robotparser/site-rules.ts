import { HTTPError } from "../error/index.js";
import { Slot } from "../message/call/slot.js";
import type { Response } from "../message/response.js";
import { parseRobots, type Robots, type RobotsVerdict } from "../robots/index.js";
import { MAX_ROBOTS_BYTES } from "../robots/limit.js";

/** How long a failure is remembered. */
export const FAILURE_KEEP_MS = 10_000;

/** A site's answer to the request for its robots.txt. */
export interface RobotsFile {
  readonly content: Uint8Array;
  readonly forbiddingStatus: number | null;
  readonly fetchedAt: number;
}

/** A server that was failing may answer otherwise soon. */
export function keepMsOf(forbiddingStatus: number | null, cacheMs: number): number {
  return forbiddingStatus === 429 || (forbiddingStatus ?? 0) >= 500 ? Math.min(cacheMs, FAILURE_KEEP_MS) : cacheMs;
}

/** What a site's robots.txt says, or what its status says in its place (RFC 9309, 2.3.1). */
export class SiteRules {
  readonly robots: Robots;
  /** The status that forbids the whole site, if one does. */
  readonly forbiddingStatus: number | null;
  /** The file as the site served it, if it served one. */
  readonly content: Uint8Array | undefined;

  constructor(robots: Robots, file?: RobotsFile) {
    this.robots = robots;
    this.forbiddingStatus = file?.forbiddingStatus ?? null;
    this.content = file?.content;
  }

  static of(file: RobotsFile): SiteRules {
    return new SiteRules(parseRobots(file.forbiddingStatus ? "User-agent: *\nDisallow: /" : file.content), file);
  }

  explain(agent: string, url: string | URL): RobotsVerdict {
    const verdict = this.robots.explain(agent, url);
    return this.forbiddingStatus === null ? verdict : { allowed: verdict.allowed, rule: null, line: null };
  }
}

/** Reads the answer to a request for robots.txt. A network failure rejects. */
export async function readRobotsFile(opening: Promise<Response>): Promise<RobotsFile> {
  const response = await opening.catch((error) => {
    if (error instanceof HTTPError) return error.response;
    throw error;
  });
  try {
    const { status } = response;
    // 407 is a proxy's word, not the site's.
    if (status === 407) throw new HTTPError(response);
    // One byte past the limit lets the parser see, and say, that the file goes on.
    const content = status < 300 ? await response.read(MAX_ROBOTS_BYTES + 1) : new Uint8Array();
    const forbids = status === 401 || status === 403 || status === 429 || status >= 500;
    return { content, forbiddingStatus: forbids ? status : null, fetchedAt: Date.now() };
  } finally {
    response.release();
  }
}

export async function readSiteRules(opening: Promise<Response>): Promise<SiteRules> {
  return SiteRules.of(await readRobotsFile(opening));
}

/** Whether the call fetches a robots.txt, and so cannot wait for one. */
export const FETCHES_ROBOTS = new Slot(false);

/** Whether a request for /robots.txt may be answered with the copy that RobotsHandler keeps. */
export const ACCEPTS_KEPT_ROBOTS = new Slot(false);
