import fc from "fast-check";
import iconv from "iconv-lite";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import * as libraries from "#libraries";
import { Response } from "../../src/index.js";

const typed = (body, type?: string) => new Response(body, { headers: { "Content-Type": type } });
const join = (...parts: (string | number | Buffer)[]) =>
  Buffer.concat(parts.map((part) => (typeof part === "number" ? Buffer.of(part) : Buffer.from(part))));
const SCRIPT = `<script>${"var a = 1;\n".repeat(600)}</script>`;
const RUSSIAN = "Вчера вечером мы долго гуляли по набережной и говорили о погоде.";

function* chunksOf(bytes: Buffer, size: number) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

async function textByLines(bytes: Buffer, type: string | undefined, size: number): Promise<string> {
  const lines: string[] = [];
  for await (const line of typed(chunksOf(bytes, size), type).lines()) lines.push(line);
  return lines.join("\n");
}

/** Whole and line by line. */
async function expectText(bytes: Buffer, type: string | undefined, text: string): Promise<void> {
  expect(await typed(bytes, type).text()).toBe(text);
  for (const size of [3, 1400, bytes.length]) expect(await textByLines(bytes, type, size)).toBe(text);
}

describe("UTF-8 with a stray byte", () => {
  test.each(["application/json", "text/html", undefined])("stays UTF-8 as %s", async (type) => {
    const body = join('{"a":"Привет","b":"', 0xe9, '"}');
    expect(await typed(body, type).json()).toEqual({ a: "Привет", b: "\ufffd" });
    await expectText(body, type, '{"a":"Привет","b":"\ufffd"}');
  });

  test("a character that was cut short counts once", async () => {
    await expectText(join("café ", 0xe2, 0x80, " more"), "text/plain", "café \ufffd more");
  });

  test("a U+FFFD that the text holds is no stray", async () => {
    await expectText(join("\ufffd\ufffd é ", 0xe9), "text/plain", "\ufffd\ufffd é \ufffd");
  });
});

describe("JSON", () => {
  test("that is windows-1252 throughout is read so", async () => {
    const value = ["café", "“Müller”", "CAFÉ”", "señor", "à", "€", "ñ", "ö", "ü"];
    expect(await typed(iconv.encode(JSON.stringify(value), "cp1252"), "application/json").json()).toEqual(value);
  });

  test("goes by its mark and header, and not by markup in a string", async () => {
    expect(await typed(iconv.encode('"да"', "koi8-r"), "application/json; charset=koi8-r").json()).toBe("да");
    expect(await typed(iconv.encode('"да"', "utf16"), "application/json").json()).toBe("да");
    expect(await typed('"<meta charset=gbk>да"', "text/html").json()).toBe("<meta charset=gbk>да");
  });

  test("is read through a subclass's text()", async () => {
    class Guarded extends Response {
      override text = async () => (await super.text()).replace(")]}'", "");
    }
    expect(await new Guarded(")]}'[1]").json()).toEqual([1]);
  });
});

describe("a declaration in the markup", () => {
  test.each([
    ["after a long script", `<head>${SCRIPT}<meta charset=windows-1251>`],
    ["after a long comment and style", `<!--${"-x".repeat(4000)}--><style>a>b{}</style><meta charset='cp1251'>`],
    ["after 100,000 tags", `<head>${"<link a='>'>".repeat(100_000)}<meta charset=windows-1251>`],
    ["after one that names no charset", '<meta charset=""><meta http-equiv=content-type content="a;charset=cp1251">'],
    ["early in the body", "<body><meta charset=windows-1251>"],
  ])("counts %s", async (_, head) => {
    // Too short to be detected.
    const body = iconv.encode(`${head}да`, "cp1251");
    expect(await typed(body, "text/html").apparentEncoding()).toBe("windows-1251");
    expect(await typed(body, "text/html").text()).toBe(`${head}да`);
    if (body.length < 100_000) await expectText(body, "text/html", `${head}да`);
  });

  test.each([
    ["a script's string", "text/html", `<script>w('<meta charset="gbk">')</script>`],
    ["<?xml?> under text/html", "text/html", '<?xml version="1.0" encoding="iso-8859-1"?><html>'],
    ["another http-equiv", "text/html", '<meta http-equiv="Content-Style-Type" content="text/css; charset=gbk">'],
    ["an attribute's value", "text/html", '<a title="<meta charset=gbk>">'],
    ["the depths of the body", "text/html", `<body>${"<p>".repeat(2000)}<meta charset=gbk>`],
    ["a feed's CDATA", "application/rss+xml", '<?xml version="1.0"?><rss><![CDATA[<meta charset="gbk">]]>'],
    ["the CDATA of a feed with no type", undefined, '<?xml version="1.0"?><rss><![CDATA[<p><meta charset="gbk">]]>'],
  ])("does not count in %s", (_, type, head) => expectText(join(head, "Привет"), type, `${head}Привет`));

  test("of the wrong kind still beats a guess", async () => {
    const page = '<?xml version="1.0" encoding="koi8-r"?>да';
    await expectText(iconv.encode(page, "koi8-r"), "text/html", page);
  });

  test.each(["<", "<a ", "<!--", "<a b='", "<script>", "<meta a=b ", "<meta content=charset "])(
    "is not found in a head of 2 MB of %j",
    async (piece) => {
      expect(await typed(piece.repeat(2e6 / piece.length), "text/html").apparentEncoding()).toBe("utf-8");
    },
  );
});

describe("with no label", () => {
  test.each([
    ["shift_jis euc-jp", "昨日の夜は雨が降っていたので、家で本を読んで過ごしました。"],
    ["gb18030", "昨天晚上我们在河边散步，谈了很多关于天气和工作的事情。"],
    ["big5", "昨天晚上我們在河邊散步，談了很多關於天氣和工作的事情。"],
    ["euc-kr", "어제 저녁에 우리는 강가를 걸으며 날씨에 대해 이야기했습니다."],
    ["windows-1251 koi8-r ibm866 iso-8859-5", RUSSIAN],
    ["windows-1250 iso-8859-2", "Wczoraj wieczorem długo spacerowaliśmy wzdłuż rzeki, rozmawiając o świecie."],
    ["windows-1250 iso-8859-2", "Včera večer jsme se dlouho procházeli u řeky a povídali si o počasí a životě."],
    ["windows-1253 iso-8859-7", "Χθες το βράδυ περπατήσαμε δίπλα στο ποτάμι και μιλήσαμε για τον καιρό."],
    ["windows-1255", "אתמול בערב טיילנו לאורך הנהר ודיברנו על מזג האוויר."],
    ["windows-1254", "Dün akşam ırmak kıyısında uzun süre yürüdük ve yağmur hakkında konuştuk."],
    ["windows-1256", "مشينا مساء أمس على ضفة النهر وتحدثنا عن الطقس."],
  ])("a page in %s is detected", async (charsets, sentence) => {
    const page = `<html><head>${SCRIPT}</head>\n<body><p>${sentence}</p>\n</body></html>`;
    for (const charset of charsets.split(" ")) await expectText(iconv.encode(page, charset), "text/html", page);
  });

  test.each([
    ["shift_jis", "昨日の夜は雨が降っていたので、家で本を読んで過ごしました。"],
    ["gb18030", "昨天晚上我们在河边散步，谈了很多关于天气和工作的事情。"],
    ["euc-kr", "어제 저녁에 우리는 강가를 걸으며 날씨에 대해 이야기했습니다."],
  ])("%s is detected past a title that was cut short, and a line in UTF-8", async (charset, sentence) => {
    const text = iconv.encode(sentence, charset);
    const page = join("<h1>", text.subarray(0, 7), "...</h1><p>", text, "</p><p>Реклама</p>");
    expect(await typed(page, "text/html").apparentEncoding()).toBe(charset);
  });

  test("ISO-2022-JP is known by its escape", () => expectText(join("\x1b$BF|K\\\x1b(B"), "text/plain", "日本"));

  test.each([
    "café",
    "Ærøskøbing på Ærø",
    "£5 for ½ lb, ¼ off, ±2°",
    "Është një ditë e bukur për të ecur në qytet, dhe të gjithë janë të gëzuar.",
    "São João não põe pão",
    "È già così, più però",
    "CAFÉ CRÈME BRÛLÉE À L'ÉTÉ",
    "¿Señor? ¡El niño, mañana!",
    "Müller;Köln\nJosé;Muñoz\nSøren;Århus",
  ])("%j stays windows-1252", (text) => expectText(iconv.encode(text, "cp1252"), "text/plain", text));

  test("the detector sees only a body that needs it, and a bounded part of that", async () => {
    const detector = libraries.jschardet();
    const detectAll = vi.fn(detector.detectAll);
    const loader = vi.spyOn(libraries, "jschardet").mockReturnValue({ ...detector, detectAll });
    onTestFinished(() => loader.mockRestore());
    for (const body of [RUSSIAN, join(RUSSIAN, 0xe9), join("caf", 0xe9)]) await typed(body, "text/html").text();
    await typed(iconv.encode(RUSSIAN, "cp1251"), "text/html; charset=cp1251").text();
    expect(loader).not.toHaveBeenCalled();

    const long = iconv.encode(SCRIPT.repeat(100) + RUSSIAN.repeat(50_000), "cp1251");
    expect(await typed(long, "text/html").apparentEncoding()).toBe("windows-1251");
    const sampleLengths = detectAll.mock.calls.map(([sample]) => sample.length);
    expect(sampleLengths[0]).toBeGreaterThan(1000);
    expect(Math.max(...sampleLengths)).toBeLessThan(17_000);
  });

  test("the lines of any text in UTF-8 are its text, however it is cut up", async () => {
    const texts = fc.string({ unit: fc.constantFrom(..."a<\né雪😀") }).map((text) => `${text}.`);
    const types = fc.constantFrom("text/html", "text/plain", undefined);
    const holds = fc.asyncProperty(texts, types, fc.integer({ min: 1, max: 9 }), async (text, type, size) => {
      expect(await textByLines(Buffer.from(text), type, size)).toBe(text);
    });
    await fc.assert(holds, { seed: 1 });
  });
});

test("apparentEncoding names what text() uses, and leaves the body to be read", async () => {
  const response = typed(chunksOf(iconv.encode(RUSSIAN, "koi8-r"), 9), "text/plain");
  expect([await response.apparentEncoding(), response.encoding]).toEqual(["koi8-r", null]);
  expect(await response.text({ encoding: await response.apparentEncoding() })).toBe(RUSSIAN);
  response.encoding = "gbk";
  expect(await response.apparentEncoding()).toBe("gbk");
});
