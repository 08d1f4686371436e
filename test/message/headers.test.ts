import { expect, test } from "vitest";
import { Headers, ValueError } from "../../src/index.js";

test("looks up in any case, and iterates in the given order and case", () => {
  const headers = new Headers([
    ["X-b", "1"],
    ["a", 2],
    ["x-B", "3"],
  ]);
  expect([headers.get("X-B"), headers.getAll("x-b"), headers.has("A"), headers.get("c")]).toEqual([
    "1, 3",
    ["1", "3"],
    true,
    null,
  ]);
  expect(headers.get("c", "fallback")).toBe("fallback");
  expect(headers.toString()).toBe("X-b: 1\na: 2\nx-B: 3\n");
  headers.set("X-B", "4");
  expect([...headers]).toEqual([
    ["X-B", "4"],
    ["a", "2"],
  ]);
});

test.each([[{ a: 1 }], [new Map([["a", "1"]])], [new globalThis.Headers({ a: "1" })], [new Headers({ a: "1" })]])(
  "takes %o",
  (init) => expect([...new Headers(init)]).toEqual([["a", "1"]]),
);

test("__proto__ is only a name", () => {
  expect(new Headers(JSON.parse('{"__proto__": "x"}')).get("__proto__")).toBe("x");
});

test.each([
  [{ a: "secret\r\nb: 2" }, ValueError],
  [{ a: "secret\n" }, ValueError],
  [{ a: "secret\0" }, ValueError],
  [{ "a\r\nb": "1" }, ValueError],
  [{ "Authorization: secret": "" }, ValueError],
  [{ "": "1" }, ValueError],
  [{ a: {} }, TypeError],
  [{ a: true }, TypeError],
  ["a: secret", TypeError],
  [["ab"], TypeError],
])("refuses %j without showing a value", (init, type) => {
  const headers = new Headers({ kept: "1" });
  expect(() => headers.update(init)).toThrow(type);
  expect(() => headers.update(init)).not.toThrow(/secret/);
  expect([...headers]).toEqual([["kept", "1"]]);
});

test.each([
  ['attachment; filename="a;b \\"c\\".txt"', 'a;b "c".txt'],
  ["attachment; filename=plain.txt; filename*=UTF-8''%E2%82%AC.txt", "€.txt"],
  ["attachment; FILENAME = r\xc3\xa9.txt", "ré.txt"],
  ["attachment; filename*=iso-8859-1'en'%A3", "£"],
  ["inline", null],
  [`attachment; filename*=utf-8''"${Buffer.from("имя.png").toString("latin1")}"`, "имя.png"],
  ["attachment; filename*=windows-1251''%E8%EC%FF.png", "имя.png"],
  ["attachment; filename*=utf-8''caf%E9.pdf; filename=good.pdf", "good.pdf"],
  ["attachment; filename*=utf-8''100%.pdf; filename=good.pdf", "good.pdf"],
  ["attachment; filename*=none''a.pdf; filename=good.pdf", "good.pdf"],
  ['attachment; filename="a%20b%C3%A9.pdf"', "a bé.pdf"],
  ['attachment; filename="50% caf%E9.pdf"', "50% caf%E9.pdf"],
])("the file name in %s", (value, name) => {
  expect(new Headers({ "Content-Disposition": value }).getFilename()).toBe(name);
});

test("reads the content type as Python does", () => {
  const headers = new Headers({ "Content-Type": 'Text/HTML; Charset="UTF-8"' });
  expect([headers.getContentType(), headers.getContentCharset()]).toEqual(["text/html", "utf-8"]);
  expect(new Headers().getContentType()).toBe("text/plain");
});
