// The flags of every command that connects. They are curl's, where curl has one.
import type { Command } from "commander";
import { acceptHabits, addSwitch, count, path, rate, repeated, seconds } from "./values.js";

export interface ConnectionFlags {
  header?: string[];
  userAgent?: string;
  referer?: string;
  cookie?: string[];
  cookieJar?: string;
  user?: string;
  digest?: boolean;
  oauth2Bearer?: string;
  netrc?: boolean;
  netrcFile?: string;
  insecure?: boolean;
  cacert?: string;
  cert?: string;
  key?: string;
  pass?: string;
  proxy?: string;
  noproxy?: string;
  resolve?: string[];
  family?: 4 | 6;
  interface?: string;
  unixSocket?: string;
  http2?: boolean;
  compressed?: boolean;
  /** No flag: set by a command that saves bodies as they come. */
  keepsCodings?: boolean;
  /** No flag: set by a command that pauses a site at a 429, even without --rate. */
  heedsPauses?: boolean;
  lenient?: boolean;
  timeout?: number;
  connectTimeout?: number;
  maxTime?: number;
  retry?: number;
  retryDelay?: number;
  maxRedirs?: number;
  rate?: number;
  robots?: boolean;
  publicOnly?: boolean;
  cache?: string;
  offline?: boolean;
  verbose?: boolean;
  silent?: boolean;
  progressMeter?: boolean;
}

/** They ask curl for what happens here anyway. */
const HABITS = [
  ...["-L, --location", "-S, --show-error", "-g, --globoff", "-#, --progress-bar", "-q, --disable"],
  ...["--path-as-is", "--netrc-optional", "--retry-connrefused", "--cert-type <type>", "--key-type <type>"],
];

export function addConnectionFlags(command: Command, { obeysRobots = true } = {}): void {
  const setting = (flags: string, description: string, name: keyof ConnectionFlags, value: unknown): void =>
    addSwitch(command, flags, description, () => command.setOptionValue(name, value));

  command
    .optionsGroup("Headers and cookies:")
    .option("-H, --header <line>", 'send "Name: value"; "Name:" removes a header; @FILE reads one a line', repeated)
    .option("-A, --user-agent <text>", "the User-Agent to send")
    .option("-e, --referer <url>", 'the Referer to send; ";auto" follows redirects')
    .option("-b, --cookie <file|a=b>", "send these cookies, or those of a file", repeated)
    .option("-c, --cookie-jar <file>", "save the cookies to a file afterwards", path);

  command
    .optionsGroup("Logging in:")
    .option("-u, --user <user:password>", "log in; asks for a password that is left out")
    .option("--digest", "log in with Digest");
  setting("--basic", "log in with Basic, the default", "digest", false);
  command
    .option("--oauth2-bearer <token>", "send a bearer token")
    .option("-n, --netrc", "use ~/.netrc with -u USER and --digest too")
    .option("--netrc-file <file>", "like -n, with this file", path);

  command
    .optionsGroup("Certificates:")
    .option("-k, --insecure", "accept any certificate")
    .option("--cacert <file>", "trust only these certificate authorities", path)
    .option("-E, --cert <file[:password]>", "a client certificate, in PEM or PKCS #12", path)
    .option("--key <file>", "its private key, if that is apart", path)
    .option("--pass <password>", "the password of that key");

  command
    .optionsGroup("Connection:")
    .option("-x, --proxy <url>", 'an http, https or socks proxy; "" for none')
    .option("--noproxy <hosts>", "reach these hosts without a proxy; * for all")
    .option("--resolve <host:port:address>", "connect to this address for that host", repeated);
  setting("-4, --ipv4", "connect only over IPv4", "family", 4);
  setting("-6, --ipv6", "connect only over IPv6", "family", 6);
  command
    .option("--interface <name|address>", "connect from this interface or address")
    .option("--unix-socket <path>", "connect to this socket, not to the URL's host", path)
    .option("--http2", "offer HTTP/2 to HTTPS servers");
  setting("--http1.1", "speak HTTP/1.1, the default", "http2", false);
  command.option("--compressed", "offer only the codings that can be undone, whatever -H says");
  command.option("--lenient", "read compressed data that was never finished");

  command
    .optionsGroup("Limits:")
    .option("--timeout <seconds>", "limit connecting and each wait for data", seconds)
    .option("--connect-timeout <seconds>", "limit connecting", seconds)
    .option("-m, --max-time <seconds>", "limit each try, not counting its wait in a queue", seconds)
    .option("--retry <count>", "try again after a network error, 408, 429, 500, 502, 503 or 504", count)
    .option("--retry-delay <seconds>", "wait this long before each of those tries", seconds)
    .option("--max-redirs <count>", "follow at most this many redirects (30)", count)
    .option("--rate <number[/s|m|h|d]>", "start at most this many requests for each site, by default a second", rate);
  if (obeysRobots) command.option("--robots", "obey the site's robots.txt");
  command.option("--public-only", "refuse private and local addresses");

  command
    .optionsGroup("Cache:")
    .option("--cache <folder>", "keep an HTTP cache in this folder", path)
    .option("--offline", "answer only from that cache, and send nothing");

  command
    .optionsGroup("Messages:")
    .option("-v, --verbose", "print headers, and what happens and why, to stderr; secrets are masked")
    .option("-s, --silent", "print no progress; errors still show")
    .option("--no-progress-meter", "show no progress bar");
  acceptHabits(command, HABITS);
}
