import { expect, test } from "vitest";
import { Response } from "../../src/index.js";

const linksOf = (Link: string) => new Response("", { url: "https://a.test/list?p=1#top", headers: { Link } }).links;

test.each([
  [`title*=UTF-8'de'n%c3%a4chstes%20Kapitel`, "nächstes Kapitel"],
  [`title*=iso-8859-1''%A3%205; title="GBP 5"`, "£ 5"],
  [`title="plain"; title*="utf-8''%E2%82%AC"; title*=utf-8''second`, "€"],
  [`title="plain"; title*=utf-8''%FF`, "plain"],
  [`title="plain"; title*=unknown''a`, "plain"],
])("the title of a link with %s is %j", (parameters, title) => {
  expect(linksOf(`<?p=2>; rel=next; ${parameters}`).next).toMatchObject({ url: "https://a.test/list?p=2", title });
});

test.each(["/other", "#comments", "https://b.test/list?p=1"])("a link anchored at %s is not the page's", (anchor) => {
  const links = linksOf(`<?p=2>; rel=next, </theirs>; rel=next; anchor="${anchor}"`);
  expect(links.next?.url).toBe("https://a.test/list?p=2");
  expect(links["https://a.test/theirs"]).toEqual({ url: "https://a.test/theirs", rel: "next", anchor });
});

test.each(["", "?p=1", "/list?p=1", "https://a.test/list?p=1"])("a link anchored at %j is the page's", (anchor) => {
  expect(linksOf(`<?p=2>; anchor="${anchor}"; rel=next`).next?.url).toBe("https://a.test/list?p=2");
});
