import fc from "fast-check";
import qs from "qs";
import { describe, expect, test } from "vitest";
import { flattenQuery, nestQuery, urlencode, ValueError } from "../../src/index.js";

const SEEDED = { seed: 20, numRuns: 300 };
const QS_UNLIMITED = { depth: 40, arrayLimit: 10_000, parameterLimit: Infinity };
const name = fc.stringMatching(/^[a-cé &=+%.-]{1,3}$/);
const text = fc.string({ unit: "grapheme", maxLength: 4 });
const record = (value) => fc.dictionary(name, value, { minKeys: 1, maxKeys: 3, noNullPrototype: true });
const { tree } = fc.letrec((tie) => ({
  tree: fc.oneof({ maxDepth: 3 }, text, fc.array(tie("tree"), { minLength: 1, maxLength: 3 }), record(tie("tree"))),
}));
/** Without indices, only lists of text can be told apart. */
const { plainTree } = fc.letrec((tie) => ({
  plainTree: fc.oneof({ maxDepth: 3 }, text, fc.array(text, { minLength: 2, maxLength: 3 }), record(tie("plainTree"))),
}));

describe("beside qs", () => {
  test.each([
    ["indices", tree],
    ["brackets", tree],
    ["repeat", tree],
    ["comma", plainTree],
  ])("flattenQuery writes %s as qs does", (arrays, shape) => {
    const writesAlike = (data) => {
      expect(flattenQuery(data, { arrays })).toEqual([
        ...new URLSearchParams(qs.stringify(data, { arrayFormat: arrays })),
      ]);
    };
    fc.assert(fc.property(record(shape), writesAlike), SEEDED);
  });

  test.each([
    ["indices", tree],
    ["brackets", plainTree],
    ["repeat", plainTree],
  ])("each reads what the other writes with %s", (arrays, shape) => {
    const readsBack = (data) => {
      expect(nestQuery(qs.stringify(data, { arrayFormat: arrays }))).toEqual(data);
      expect(qs.parse(urlencode(flattenQuery(data, { arrays })), QS_UNLIMITED)).toEqual(data);
    };
    fc.assert(fc.property(record(shape), readsBack), SEEDED);
  });
});

describe("flattenQuery", () => {
  test("spells values as urlencode does", () => {
    class Point {
      x = 1;
    }
    const data = {
      a: [true, null, 2n],
      b: undefined,
      at: new Date(0),
      map: new Map([["k", new Set("v")]]),
      p: new Point(),
      e: [],
    };
    expect(flattenQuery(data)).toEqual([
      ["a[0]", "true"],
      ["a[2]", "2"],
      ["at", "1970-01-01T00:00:00.000Z"],
      ["map[k][0]", "v"],
      ["p[x]", "1"],
    ]);
  });

  test.each(["indices", "brackets", "repeat"])("a cycle is an error with %s", (arrays) => {
    const list = [];
    list.push(list);
    expect(() => flattenQuery({ list }, { arrays })).toThrow(/"list.*more than 32 levels/);
  });

  test("bad input is refused by name", () => {
    expect(() => flattenQuery({ a: [{ b: 1 }] }, { arrays: "comma" })).toThrow(/"a" holds an object/);
    expect(() => flattenQuery({}, { arrays: "index" })).toThrow(/arrays must be one of/);
    expect(() => flattenQuery({ a: { b: () => 1 } })).toThrow(/"a\[b\]" is a function/);
    expect(() => flattenQuery("a=1")).toThrow(TypeError);
    expect(() => urlencode({ a: { b: 1 } })).toThrow(/flattenQuery/);
  });
});

describe("nestQuery", () => {
  test.each([
    ["?filter[tags][]=a&filter%5Btags%5D%5B%5D=b+c", { filter: { tags: ["a", "b c"] } }],
    ["a[]=1&b=&c", { a: ["1"], b: "", c: "" }],
    ["a=1&a[]=2&a=3", { a: ["1", "2", "3"] }],
    ["a[20]=z&a[2]=y&a[]=end", { a: ["y", "z", "end"] }],
    ["qty[1042]=3&qty[77]=1", { qty: { 1042: "3", 77: "1" } }],
    ["a[21][b]=1", { a: { 21: { b: "1" } } }],
    ["a[2]=y&a[9007199254740993]=z&a[]=end", { a: { 2: "y", "9007199254740993": "z", "9007199254740994": "end" } }],
    ["=1&=2", { "": ["1", "2"] }],
    ["a[0]=x&a[b]=y&c[01]=z", { a: { 0: "x", b: "y" }, c: { "01": "z" } }],
    ["a[][x]=1&a[][y]=2&a[][x]=3", { a: [{ x: "1", y: "2" }, { x: "3" }] }],
    ["a[][t][]=1&a[][t][]=2", { a: [{ t: ["1", "2"] }] }],
    ["a[b=1&a[b]c=2&[x]=3&0=4", { "a[b": "1", "a[b]c": "2", "[x]": "3", 0: "4" }],
  ])("reads %s", (query, data) => {
    expect(nestQuery(query)).toEqual(data);
    expect(nestQuery(new URLSearchParams(query))).toEqual(data);
  });

  test("a long array stays an array", () => {
    const list = Array.from({ length: 5000 }, (_, index) => String(index));
    expect(nestQuery(flattenQuery({ list }))).toEqual({ list });
  });

  test("a long array with a few items missing stays an array", () => {
    const list = Array.from({ length: 100 }, (_, index) => (index % 10 === 0 ? null : String(index)));
    expect(nestQuery(flattenQuery({ list }))).toEqual({ list: list.filter(Boolean) });
  });

  test("a query with too many parts is refused as soon as it shows that", () => {
    function* endless() {
      for (let index = 0; ; index++) yield [`a${index}${"[b]".repeat(30)}`, "1"];
    }
    expect(() => nestQuery(endless())).toThrow(new ValueError("the query has more than 250000 names and indices"));
  });

  test("no key changes a prototype", () => {
    const data = nestQuery("__proto__[x]=1&constructor[prototype][x]=2&a[__proto__][x]=3");
    expect(JSON.stringify(data)).toBe(
      '{"__proto__":{"x":"1"},"constructor":{"prototype":{"x":"2"}},"a":{"__proto__":{"x":"3"}}}',
    );
    expect([{}.x, data.x, data.a.x]).toEqual([undefined, undefined, undefined]);
  });

  test.each([
    "a=1&a[b]=2",
    "a[b]=2&a=1",
    "a[]=1&a[b]=2",
    "a[b]=2&a[]=1",
    "a[0]=1&a[0][b]=2",
    "a=1&a[0]=2",
    "a[0]=2&a=1",
  ])("%s is a clash", (query) => {
    expect(() => nestQuery(query)).toThrow(ValueError);
    expect(() => nestQuery(query)).toThrow(`the key "${query.split("&")[1].split("=")[0]}" clashes`);
  });

  test("32 levels are the most", () => {
    expect(flattenQuery(nestQuery(`a${"[b]".repeat(32)}=1`))).toEqual([[`a${"[b]".repeat(32)}`, "1"]]);
    expect(() => nestQuery(`a${"[b]".repeat(33)}=1`)).toThrow(/"a\[b\].*more than 32 levels/);
  });
});
