// How often text() reads a page that has no label. The pages are made from the translations of this machine's programs
// (gettext's catalogues), which are written by people and are not what the detector was trained on.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import iconv from "iconv-lite";
import jschardet from "jschardet";
import { Response } from "urllib-ts/request";

const LOCALES = "/usr/share/locale";
const PAGES = 20;
/** Characters of text on a page. */
const LENGTHS = [40, 200, 2000];
const SCRIPT = `<script>${"window.dataLayer.push({ event: 'view', id: 12345 });\n".repeat(100)}</script>`;
/** Each group's languages, and their charsets. */
const GROUPS = {
  Japanese: ["ja shift_jis euc-jp"],
  Chinese: ["zh_CN gbk", "zh_TW big5"],
  Korean: ["ko euc-kr"],
  Cyrillic: ["ru windows-1251 koi8-r", "uk windows-1251", "bg windows-1251"],
  "Central European": ["pl", "cs", "hu", "hr"].map((language) => `${language} windows-1250 iso-8859-2`),
  Greek: ["el windows-1253 iso-8859-7"],
  Hebrew: ["he windows-1255"],
  Turkish: ["tr windows-1254"],
  Western: ["fr", "de", "es", "pt", "it", "sv", "da", "fi"].map((language) => `${language} windows-1252`),
};

function translationsIn(file) {
  const bytes = readFileSync(file);
  if (bytes.readUInt32LE(0) !== 0x950412de) return [];
  return Array.from({ length: bytes.readUInt32LE(8) }, (_, index) => {
    const entry = bytes.readUInt32LE(16) + 8 * index;
    const start = bytes.readUInt32LE(entry + 4);
    return bytes.toString("utf8", start, start + bytes.readUInt32LE(entry));
  });
}

/** Sentences that are not all ASCII, and hold no placeholder or option. The `iso` catalogues only list names. */
function sentencesOf(language) {
  const folder = join(LOCALES, language, "LC_MESSAGES");
  return (existsSync(folder) ? readdirSync(folder).sort() : [])
    .filter((name) => name.endsWith(".mo") && !name.startsWith("iso"))
    .flatMap((name) => translationsIn(join(folder, name)))
    .filter((text) => text.length >= 15 && /[^\0-\x7f]/.test(text) && !/[\0%<>_=\ufffd]|--/.test(text));
}

function* pagesOf(row, length) {
  const [language, ...charsets] = row.split(" ");
  const all = sentencesOf(language);
  for (const charset of charsets) {
    const sentences = all.filter((text) => iconv.decode(iconv.encode(text, charset), charset) === text);
    for (let page = 0; page < PAGES && sentences.length > 0; page++) {
      const first = Math.floor((page * sentences.length) / PAGES);
      const chosen = [];
      while (chosen.join("").length < length) chosen.push(sentences[(first + chosen.length) % sentences.length]);
      const text = `<html><head>${SCRIPT}</head><body>\n${chosen.map((each) => `<p>${each}</p>\n`).join("")}</body>`;
      yield { text, bytes: iconv.encode(text, charset) };
    }
  }
}

const READERS = {
  ours: (bytes) => new Response(bytes, { headers: { "Content-Type": "text/html" } }).text(),
  "jschardet on the whole page": (bytes) => {
    const { encoding } = jschardet.detect(bytes);
    return iconv.encodingExists(encoding) ? iconv.decode(bytes, encoding) : null;
  },
};

export async function run() {
  for (const length of LENGTHS) {
    console.log(`Pages that are read exactly, with ${length} characters of text:`);
    for (const [group, rows] of Object.entries(GROUPS)) {
      const pages = rows.flatMap((row) => [...pagesOf(row, length)]);
      const results = [];
      for (const [name, read] of Object.entries(READERS)) {
        let right = 0;
        const start = performance.now();
        for (const { text, bytes } of pages) if ((await read(bytes)) === text) right++;
        results.push(`${name} ${right} (${((performance.now() - start) / pages.length).toFixed(1)} ms a page)`);
      }
      console.log(
        `  ${group}: ${pages.length > 0 ? `of ${pages.length}, ${results.join(", ")}` : `none in ${LOCALES}`}`,
      );
    }
  }
}
