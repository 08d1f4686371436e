import { createRequire } from "node:module";
import { Readable } from "node:stream";
import { XMLToSitemapItemStream } from "sitemap";
import { parseSitemap } from "urllib-ts/sitemap";
import { compare } from "../measure.mjs";

// Both parse with sax, and V8 would optimise one shared copy for neither. Ours loads it later, and so gets its own.
const require = createRequire(import.meta.url);
delete require.cache[require.resolve("sax")];

const COUNT = 10_000;
const CHUNK_BYTES = 64 * 1024;

function generatedChunks(extra) {
  const entries = Array.from({ length: COUNT }, (_, index) => {
    const lastmod = new Date(Date.UTC(2024, 0, 1) + index * 3_600_000).toISOString().replace(".000Z", "+00:00");
    const fields = `<lastmod>${lastmod}</lastmod><changefreq>weekly</changefreq><priority>0.${index % 10}</priority>`;
    return `  <url><loc>https://example.org/shop/item-${index}?colour=red&amp;size=${index % 9}</loc>${fields}${extra(index)}</url>\n`;
  });
  const bytes = Buffer.from(
    `<?xml version="1.0" encoding="UTF-8"?>\n<urlset xmlns="http://www.sitemaps.org/schemas/sitemap/0.9" xmlns:image="http://www.google.com/schemas/sitemap-image/1.1">\n${entries.join("")}</urlset>\n`,
  );
  return Array.from({ length: Math.ceil(bytes.length / CHUNK_BYTES) }, (_, index) =>
    bytes.subarray(index * CHUNK_BYTES, (index + 1) * CHUNK_BYTES),
  );
}

async function count(entries) {
  let found = 0;
  for await (const { url, lastmod } of entries) if (url && lastmod) found++;
  if (found !== COUNT) throw new Error(`${found} entries, not ${COUNT}`);
  return found;
}

export async function run() {
  const image = (index) => `<image:image><image:loc>https://example.org/${index}.jpg</image:loc></image:image>`;
  for (const [title, extra] of [
    ["parseSitemap, entries with all four fields", () => ""],
    ["parseSitemap, the same with an image each", image],
  ]) {
    // Both get the same stream. The peer also gives the images, and leaves dates as text.
    const chunks = generatedChunks(extra);
    await compare(title, {
      ours: () => count(parseSitemap(Readable.from(chunks))),
      peers: { sitemap: () => count(Readable.from(chunks).pipe(new XMLToSitemapItemStream())) },
      rounds: 9,
    });
  }
}
