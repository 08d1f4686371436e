// Runs the recipe in docs/reference/tracing.md with the real SDK, and reads the spans that it exports.
import { readFileSync } from "node:fs";
import { transform } from "esbuild";
import { expect, test } from "vitest";
import { examplesIn } from "../package/markdown.js";
import { runScript } from "../support/run-script.js";
import { closedPort, routes, serve } from "../support/servers.js";

test("the recipe gives a span and a traceparent for every exchange", async () => {
  const site = await serve(routes({ "/": [302, { Location: "/next" }], "/next": "ok" }));
  const page = readFileSync(new URL("../../docs/reference/tracing.md", import.meta.url), "utf8");
  const recipe = examplesIn(page)
    .find(({ code }) => code.includes("tracingChannel"))
    .code.replace("new NodeTracerProvider()", "new NodeTracerProvider({ spanProcessors: [processor] })")
    .replace(/^const \{ headers \}.*/ms, "");
  const { code } = await transform(
    `import { InMemorySpanExporter, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-node";
    const exporter = new InMemorySpanExporter();
    const processor = new SimpleSpanProcessor(exporter);
    ${recipe}
    await tracer.startActiveSpan("job", async (job) => {
      await urlopen("${site.url}/");
      await urlopen("http://127.0.0.1:${await closedPort()}/").catch(() => {});
      job.end();
    });
    await processor.forceFlush();
    console.log(JSON.stringify(exporter.getFinishedSpans().map((span) => ({
      ...span.spanContext(),
      parent: span.parentSpanContext?.spanId,
      outcome: [span.name, span.attributes["http.response.status_code"] ?? null, span.status.code],
    }))));`,
    { loader: "ts" },
  );
  const spans = JSON.parse((await runScript(code)).stdout);
  expect(spans.map(({ outcome }) => outcome)).toEqual([
    ["GET", 302, 0],
    ["GET", 200, 0],
    ["GET", null, 2],
    ["job", null, 0],
  ]);
  expect(spans.slice(0, 3).map(({ parent }) => parent)).toEqual(Array(3).fill(spans[3].spanId));
  expect(site.requests.map(({ headers }) => headers.traceparent)).toEqual(
    spans.slice(0, 2).map(({ traceId, spanId }) => `00-${traceId}-${spanId}-01`),
  );
});
