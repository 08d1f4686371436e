// npm's http-cache-tests in its browser mode, through session.fetch. It needs no data folder.
import { createServer } from "node:http";
import { getResults, runTests } from "http-cache-tests/client/runner.mjs";
import handleConfig from "http-cache-tests/server/handle-config.mjs";
import handleState from "http-cache-tests/server/handle-state.mjs";
import handleTest from "http-cache-tests/server/handle-test.mjs";
import suites from "http-cache-tests/tests/index.mjs";
import { Session } from "urllib-ts";
import { listen } from "../../support/listen.mjs";

const LEAST = { required: 134, optimal: 58 };
const HANDLERS = { config: handleConfig, state: handleState, test: handleTest };

/** The package's own server listens on every interface. */
function route(request, response) {
  const [, name, ...segments] = request.url.split("?")[0].split("/");
  if (Object.hasOwn(HANDLERS, name)) HANDLERS[name](segments, request, response);
  else response.writeHead(404).end();
}

export async function run() {
  const server = await listen(createServer(route));
  const session = new Session({ cache: true, trustEnv: false });
  const tests = suites.flatMap((suite) => suite.tests);
  try {
    await runTests(suites, session.fetch, true, server.url, 200);
  } finally {
    session.close();
    await server.close();
  }

  const results = getResults();
  const byId = new Map(tests.map((test) => [test.id, test]));
  const failedDependency = (id) => byId.get(id).depends_on?.find((other) => !passes(other));
  const passes = (id) => results[id] === true && !failedDependency(id);
  const counted = tests.filter((test) => !test.browser_skip && !test.cdn_only);
  let isEnough = true;
  for (const [kind, least] of Object.entries(LEAST)) {
    const ids = counted.filter((test) => (test.kind ?? "required") === kind).map(({ id }) => id);
    const failed = ids.filter((id) => !passes(id));
    console.log(`http-cache: ${ids.length - failed.length} of ${ids.length} ${kind} tests passed`);
    for (const id of failed) {
      console.log(`  ${id}: ${failedDependency(id) ? `depends on ${failedDependency(id)}` : results[id]?.[1]}`);
    }
    isEnough &&= ids.length - failed.length >= least;
  }
  return isEnough;
}
