// The package inside users' own tests, with real requests.
import { join } from "node:path";
import { expect, test } from "vitest";
import { ANSWERS, startServers } from "./parts.js";
import { run, TOOLS, tool, writeFiles } from "./support.js";
import { usersProject } from "./users-project.js";

const { servers } = await startServers();

const NEED_NO_TIMER = Object.keys(ANSWERS).filter((name) => name !== "timeout");

const testsOf = (mocker) => `
  const answers = ${JSON.stringify(ANSWERS)};
  const parts = allParts(urllib, ${servers});
  afterEach(() => void ${mocker}.useRealTimers());

  test.each(Object.keys(answers))("%s", async (name) => {
    expect(await parts[name]()).toEqual(answers[name]);
  });

  test.each(${JSON.stringify(NEED_NO_TIMER)})("%s with fake timers", async (name) => {
    ${mocker}.useFakeTimers();
    expect(await parts[name]()).toEqual(answers[name]);
  });

  test("entry points share their classes", () => {
    expect(errors.HTTPError).toBe(urllib.HTTPError);
  });`;
const TEST_COUNT = Object.keys(ANSWERS).length + NEED_NO_TIMER.length + 1;

async function expectToPass(runner, args, count, files) {
  const cwd = writeFiles(usersProject(), { "package.json": {}, ...files });
  const { status, stdout, stderr } = await run(tool(runner), args, { cwd, timeout: 40_000 });
  expect(status, stdout + stderr).toBe(0);
  expect(stdout + stderr).toContain(`${count} passed`);
  // Jest says this when something holds its process.
  expect(stderr).not.toContain("did not exit");
}

// Their own code uses what jsdom lacks.
const NOT_IN_JSDOM = ["bytes", "buffer", "stream", "clonedForm"];

test.each([
  ["default configuration", [], []],
  ["jsdom", ["--env", join(TOOLS, "node_modules/jest-environment-jsdom")], NOT_IN_JSDOM],
])("it works under Jest's %s", (_, args, leftOut) =>
  expectToPass("jest", [...args, "-t", `^(?!(${leftOut.join("|")})( with|$))`], TEST_COUNT - 2 * leftOut.length, {
    "user.test.js": `
      const urllib = require("urllib-ts");
      const errors = require("urllib-ts/error");
      const { allParts } = require("./parts.cjs");
      ${testsOf("jest")}`,
  }),
);

test("it works under Vitest's default configuration", () =>
  expectToPass("vitest", ["run", "--globals"], TEST_COUNT, {
    "user.test.js": `
      import * as urllib from "urllib-ts";
      import * as errors from "urllib-ts/error";
      import { allParts } from "./parts.cjs";
      ${testsOf("vi")}`,
  }));
