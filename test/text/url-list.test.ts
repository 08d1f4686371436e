import fc from "fast-check";
import { expect, test } from "vitest";
import { splitCsvRow, UrlListReader } from "../../src/text/url-list.js";

function urlsIn(text: string): string[] {
  const reader = new UrlListReader();
  const urls = text.split("\n").flatMap((line) => reader.read(line) ?? []);
  reader.end();
  return urls;
}

const [A, B] = ["https://a.test/a.pdf", "https://a.test/b"];

test.each([
  ["a header row", `url,title,size\n${A},Annual report,12\n${B},Other,3`],
  ["no header row", `${A},Annual report,12\n${B},Other,3`],
  ["no header row and no spaces", `${A},Report,12\n${B},Other,3`],
  ["semicolons and decimal commas", `Adresse;Größe\n${A};1,5\n${B};2`],
  ["semicolons and no header row", `${A};Annual report, 2024;1,5\n${B};x;2`],
  ["a semicolon in a title", `${A},Annual report; draft\n${B},x`],
  ["quoted cells", `"url","title"\n"${A}","One, ""two"""\n"${B}","x;y"`],
  ["quoted cells and no header row", `"${A}";"One, two"\n"${B}";"x"`],
  ["only titles quoted", `${A},"One, two"\n${B},x`],
  ["the URL in a later column", `id,title,where\n1,One,${A}\n2,"Two, too",${B}`],
  ["the URL in a later column and no header row", `Annual report, 2024;${A}\nOther;${B}`],
  ["a file name before the URL", `a.pdf,${A}\nb.html,${B}`],
  ["two columns of URLs, one named", `image,URL\nhttps://i.test/1,${A}\n,${B}`],
  ["a title, an empty row and Excel's hint", `sep=;\nMy links;;\n;;\nName;Link;\nOne;${A};\nTwo;${B};`],
  ["line ends inside a cell", `url,note\n${A},"one\n\n# two\nhttps://no.test/"\n${B},x`],
  ["quotes on the later lines of a cell", `url;a;b\n${A};"one\n""two""\n";"three\n"\n${B};x;y`],
  ["tabs", `title\turl\nOne, two\t${A}\n\t${B}`],
  ["tabs and a line without a title", `One\t${A}\n${B}`],
  ["tabs and the URL in changing columns", `One\t${A}\n"${B}"\t2`],
  ["tabs and a second URL", `One\t${A}\thttps://i.test/1\nTwo\t${B}`],
  ["tabs and a stray quote", `"One\t${A}\nTwo\t${B}`],
  ["one column with a header", `URL\n${A}\n${B}`],
  ["one quoted column", `"url"\n"${A}"\n"${B}"`],
  ["a column of row numbers", `#,url\n1,${A}\n2,${B}`],
  ["a header that is repeated", `url,n\n${A},1\nurl,n\n${B},2`],
  ["spaces after the commas", `url, title\n${A}, One\n ${B} , "Two, too"`],
  ["comments", `# links, old and new\n${A}\n  # ${A}\n${B}`],
])("a list with %s gives its URLs", (_, text) => {
  expect(urlsIn(text)).toEqual([A, B]);
});

test.each([
  "https://a.test/maps/@51.5,-0.12,14z",
  "https://a.test/x?ids=1,2,3",
  "https://a.test/x?q=Paris, France",
  'https://a.test/x?ids=["a","b"]',
  "https://a.test/wiki/Washington,_D.C.",
  "https://a.test/0,1518,12345,00.html",
  "https://a.test/w_100,h_100/a.jpg",
  "https://a.test/a.jsp;jsessionid=1",
  "https://a.test/Smith, John.pdf",
  "https://a.test/go?to=1,https://b.test/",
  "ftp://a.test/a.txt;type=i",
  "a.test/x,y",
  "https://a.test/a.pdf#search=&quot;two words&quot;",
  "data:text/plain,hello there",
  `${A}\tsha256:00`,
])("%s is one URL", (url) => {
  expect(urlsIn(`${url}\n${url}`)).toEqual([url, url]);
});

test("a list that began as plain stays so", () => {
  expect(urlsIn(`${B}\nhttps://a.test/a.js,b.js`)).toEqual([B, "https://a.test/a.js,b.js"]);
});

test.each([
  `${A},12`,
  `${A},${B}`,
  `https://a.test/get?id=1,Annual report`,
  `${B},One\n${B},Two words`,
  `from,to\n${A},${B}`,
  `url,title\nhttps://a.test/1,2,One`,
  `title,url\nOne,${A}\nTwo,`,
  `url,title\n${A},"One\n${B},Two`,
])("%j is refused in words that name CSV", (text) => {
  expect(() => urlsIn(text)).toThrow(/CSV/);
});

test("a refusal hides the password, and later rows are read", () => {
  const reader = new UrlListReader();
  expect(() => reader.read("https://me:secret@a.test/a.pdf,12")).toThrow(/^(?!.*secret)/);
  expect(reader.read(`${A},Annual report,12`)).toBe(A);
  expect(reader.otherCells).toEqual(["Annual report", "12"]);
});

test("any cells come back from their quoted row", () => {
  const cells = fc.array(fc.string({ unit: fc.constantFrom(...'a,;"\n\t ') }), { minLength: 1 });
  const holds = fc.property(cells, fc.constantFrom(",", ";", "\t"), (cells, delimiter) => {
    const row = cells.map((cell) => `"${cell.replaceAll('"', '""')}"`).join(delimiter);
    expect(splitCsvRow(row, delimiter)).toEqual(cells.map((cell) => cell.trim()));
  });
  fc.assert(holds, { seed: 1 });
});
