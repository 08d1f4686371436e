import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { CLI, expectFailure, spawnCli, urllib } from "./support.js";

const read = (path) => readFileSync(new URL(path, import.meta.url), "utf8");

test("the built file is a script, and knows the package's version", async () => {
  expect(readFileSync(CLI, "utf8")).toMatch(/^#!\/usr\/bin\/env node\n/);
  const { version } = JSON.parse(read("../../package.json"));
  expect(await spawnCli(["--version"]).done).toMatchObject({ status: 0, stdout: `${version}\n` });
});

test.each([
  "",
  "get",
  "download",
  "check",
  "parse",
  "join",
  "quote",
  "unquote",
  "query",
  "query parse",
  "query build",
  "robots",
  "sitemap",
])("the help of `urllib %s` has an example, and the manual has its flags", async (command) => {
  const { status, stdout } = await urllib([...command.split(" ").filter(Boolean), "--help"]);
  expect(status).toBe(0);
  expect(stdout).toContain(`Examples:\n  urllib ${command}`);
  expect(stdout.split("\n").filter((line) => line.length > 80)).toEqual([]);
  const manual = read("../../docs/reference/command.md");
  expect(stdout.match(/--[a-z][\w-]+/g).filter((flag) => !manual.includes(flag))).toEqual([]);
});

test.each([[[]], [["query"]]])("%j alone prints the help as a usage error", async (args) => {
  expect(await urllib(args)).toMatchObject({ status: 2, stdout: "", stderr: expect.stringContaining("Commands:") });
});

test.each([
  ["qoute x", "unknown command 'qoute'; did you mean quote?"],
  ["gte https://site.test/", "unknown command 'gte'; did you mean get?"],
  ["-s", "missing required argument 'url'"],
  ["--ntlm a", "curl has this flag, but urllib does not: unknown option '--ntlm'"],
  ["-sK file a", "curl has this flag, but urllib does not: unknown option '-K'"],
  ["--no-keepalive a", "curl has this flag"],
  ["--proxy-user=ada:secret a", /curl has this flag.*'--proxy-user'\n/],
  ["-C - -O a", "urllib download has this flag of curl's, but urllib get does not"],
  ["download -d x a", "urllib get has this flag"],
  ["--hedaer x a", "urllib: unknown option '--hedaer'; did you mean --header?"],
  ["quote --ntlm", "urllib: unknown option '--ntlm'"],
  ["--insecure=secret a", /'--insecure' takes no value\n/],
  ["-r 9-1 a", "--range"],
  ["-r x a", "--range"],
  ["-T f -d x a", "-T and --data cannot be used together"],
  ["-T f -T g a", "each -T needs a URL"],
  ["-O a/", "-O finds no file name"],
  ["-F a=b;headers=X a", "curl has ;headers="],
  ["--resolve site.test:127.0.0.1 a", "--resolve takes HOST:PORT:ADDRESS"],
  ["--resolve site.test:80:other.test a", "--resolve takes HOST:PORT:ADDRESS"],
  ["--interface absent0 a", '--interface: "absent0" has no address'],
  ["--oauth2-bearer se\ncret a", /--oauth2-bearer: (?!.*cret)/],
  ["-e a\nb a", "-e: "],
  ["--retry-delay soon a", "--retry-delay"],
  ["--cache package.json/x a", "--cache: cannot make the folder"],
  ["--offline a", "--offline needs --cache"],
  ["--public-only --unix-socket s a", "cannot be used together"],
  ...["0", "-1", "fast", "2/w", "1/0s", "Infinity"].map((rate) => [`--rate ${rate} a`, "--rate"]),
  ...[" 0", " -1", " 1.5", " many", "=0", " 1001"].map((count) => [
    `download --parallel${count} a`,
    "Give --parallel a count",
  ]),
  ["download --checksum sha256:abc a", "--checksum: "],
  [`download --checksum md5:${"0".repeat(32)} a b`, "--checksum is for one URL"],
  ["get", "missing required argument 'url'"],
  ["get a b", 'the argument "a" is no URL'],
  ["https://a.test/ mailto:x", 'the argument "mailto:x" is no URL'],
  ["get --usr=ada:secret a", /unknown option '--usr'(?!.*secret)/],
  ["get -Uada:secret a", /unknown option '-U'\n/],
  ["get --timeout 5s a", "Give seconds"],
  ["get --timeout -1 a", "Give seconds"],
  ["get --retry 1.5 a", "Give a whole number"],
  ["get -X GET/ a", "Give one word"],
  ["get -H Token=secret a", /-H takes "Name: value"(?!.*secret)/],
  ["get -H a(b):c a", "invalid header name"],
  ["get -d a --json 1 a", "--data and --json cannot be used together"],
  ["get -F a=1 -d b a", "--form and --data cannot be used together"],
  ["get -F a a", "-F takes name=value"],
  ["get -G --json 1 a", "-G takes its query from -d"],
  ["get -I -d a a", "-I sends no body"],
  ["get -d @- -d @- a", "only once"],
  ["get -b a=1;b a", '"name=value"'],
  ["get --digest a", "--digest needs -u"],
  ["get --key k a", "--key needs --cert"],
  ["get -u ada a", "no terminal to ask at"],
  ["download", "missing required argument"],
  ["download -o x a b", "for several URLs use --output-dir"],
  ["download -o . a", "for a folder use --output-dir"],
  ["download -C -o - a", "-C needs a file"],
  ["join", "missing required argument 'base'"],
  ["quote --encoding klingon a", 'unknown encoding "klingon"\n'],
  ["query build --field f 1", "--field needs --base64"],
  ["robots", "give a URL"],
  ["robots --lint", "give a URL"],
])("`urllib %s` is a usage error", async (line, message) => {
  const result = await urllib(line.split(" "));
  expectFailure(result, 2, message);
  expect(result.stdout).toBe("");
});
