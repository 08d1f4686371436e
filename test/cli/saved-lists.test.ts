// Header files and lists of URLs, as people keep them.
import { describe, expect, test } from "vitest";
import { scratchFile, scratchFolder } from "../support/scratch.js";
import { serve } from "../support/servers.js";
import { expectFailure, urllib } from "./support.js";

const utf16 = (text) => Buffer.from(`\ufeff${text}`, "utf16le");

describe("a header file", () => {
  async function sendWith(content) {
    const site = await serve();
    const result = await urllib(["-H", `@${scratchFile("headers", content)}`, site.url]);
    const own = Object.entries(site.requests[0]?.headers ?? {}).filter(([name]) => /^[x#]/.test(name));
    return { ...result, headers: Object.fromEntries(own) };
  }
  const BOTH = { "x-a": "1", "x-b": "2 # kept" };

  test.each([
    ["comments", "# staging\nX-A: 1\n  # X-Old: 0\n#X-Older: 0\nX-B: 2 # kept"],
    ["joined files", "\ufeffX-A: 1\r\n\ufeff# two\r\n\ufeffX-B: 2 # kept\r\n\x1a"],
    ["files joined with no line end", "X-A: 1\ufeffX-B: 2 # kept"],
    ["joined UTF-16", Buffer.concat([utf16("X-A: 1\r\n"), utf16("X-B: 2 # kept")])],
    ["padding", "\u00a0 X-A :\u00a01\u00a0\r\tX-B:\t2 # kept \r"],
    ["a comment in Latin-1", Buffer.from("# caf\xe9\nX-A: 1\nX-B: 2 # kept", "latin1")],
  ])("with %s reads as the clean one", async (_name, content) => {
    expect(await sendWith(content)).toEqual(expect.objectContaining({ status: 0, stderr: "", headers: BOTH }));
  });

  test.each(["GET /secret HTTP/1.1", ":authority: secret", "X C: secret", "X-C: se\0cret", "secret"])(
    "with the line %j sends the others, and says so",
    async (line) => {
      const { status, stderr, headers } = await sendWith(`X-A: 1\n${line}\nX-B: 2 # kept`);
      expect([status, headers]).toEqual([0, BOTH]);
      expect(stderr).toMatch(/^urllib: "[^"]*", line 2: skipped, as it is not "Name: value"\n$/);
    },
  );

  test("with no header at all is refused", async () => {
    expectFailure(await sendWith('{"X-A": 1}'), 2, "no line of");
  });
});

describe("a list of URLs", () => {
  test.each([
    ["a title after a tab", "URL/a\tThe first\nURL/b c\t\t2024"],
    ["a title before a tab", "The first\tURL/a\n2\tURL/b c"],
    ["quoted cells", '"URL/a","The ""first"""\n"URL/b c"\t"x"'],
    ["a header row and commas", 'url,title,size\r\nURL/a,Annual report,12\r\nURL/b c,"Smith, J",3\r\n'],
    ["a header row and semicolons", "Titel;Link;MB\nBericht;URL/a;1,5\n;;\nPlan;URL/b c;2"],
    ["comments", "# papers\nURL/a  # the first\n\t# URL/old\nURL/b c"],
    ["joined files", "\ufeffURL/a\ufeffURL/b c\n\ufeff# end\n"],
    ["marks from a web page", "\u200bURL/a\u200e\n\u00a0URL/b c\u00a0"],
    ["titles in Latin-1", "# caf\xe9\nURL/a\tcaf\xe9\nURL/b c", "latin1"],
  ])("with %s reads as the clean one", async (_name, list, encoding = "utf8") => {
    const site = await serve();
    const input = Buffer.from(list.replaceAll("URL", site.url), encoding);
    expect(await urllib(["download", "-"], { input, cwd: scratchFolder() })).toMatchObject({ status: 0, stderr: "" });
    expect(site.requests.map(({ url }) => url)).toEqual(["/a", "/b%20c"]);
  });

  test("keeps the commas of a plain list, and names CSV where it is in doubt", async () => {
    const site = await serve();
    const check = (list) => urllib(["check", "--parallel", "1", "-"], { input: list.replaceAll("URL", site.url) });
    expect(await check("URL/@52.5,13.4,12z\nURL/?ids=1,2;x=3")).toMatchObject({ status: 0 });
    expect(await check("URL/a.pdf,12")).toMatchObject({ status: 1, stderr: expect.stringMatching(/line 1: .*CSV/) });
    expect(site.requests.map(({ url }) => url)).toEqual(["/@52.5,13.4,12z", "/?ids=1,2;x=3"]);
  });

  test("with a URL in Latin-1 fails only for that one", async () => {
    const site = await serve();
    const input = Buffer.from(`${site.url}/caf\xe9\n${site.url}/b`, "latin1");
    const { status, stderr } = await urllib(["download", "-"], { input, cwd: scratchFolder() });
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(/^urllib: line 1: it is not UTF-8.*\n.*1 saved, 1 failed/),
    ]);
    expect(site.requests.map(({ url }) => url)).toEqual(["/b"]);
  });

  test.each([
    [["join", "http://h/"], "a?q=1\tTitle\n#top", "http://h/a?q=1\nhttp://h/#top\n"],
    [["parse"], "/a\tTitle", "url       /a\npath      /a\n"],
    [["query", "parse"], "http://h/?q=1\tTitle", '{"q":1}\n'],
  ])("loses its titles for %j too", async (args, input, stdout) => {
    expect(await urllib(args, { input })).toMatchObject({ status: 0, stdout });
  });
});
