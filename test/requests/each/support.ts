export const urlsOf = (site, count) => Array.from({ length: count }, (_, index) => `${site.url}/${index}`);

export async function collect(results) {
  const all = [];
  for await (const result of results) all.push(result);
  return all;
}
