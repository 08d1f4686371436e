import fs from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { replaceFile } from "../../src/descriptors/replace-file.js";
import { scratchFolder } from "../support/scratch.js";

/** Two files, and a rename that fails so many times, as it does on Windows while a reader has the old one open. */
function filesWithRefusals(count, code = "EPERM") {
  const folder = scratchFolder();
  const [source, destination] = [join(folder, "new"), join(folder, "old")];
  fs.writeFileSync(source, "new");
  fs.writeFileSync(destination, "old");
  const { rename } = fs.promises;
  const spy = vi.spyOn(fs.promises, "rename").mockImplementation(async (...paths) => {
    if (count-- > 0) throw Object.assign(new Error(code), { code, syscall: "rename" });
    return rename(...paths);
  });
  onTestFinished(() => spy.mockRestore());
  return { source, destination, spy };
}

test.each(["EPERM", "EACCES", "EBUSY"])("a rename that meets %s for a moment is tried again", async (code) => {
  const { source, destination } = filesWithRefusals(3, code);
  await replaceFile(source, destination);
  expect(fs.readFileSync(destination, "utf8")).toBe("new");
});

test("any other failure is final, and leaves both files", async () => {
  const { source, destination, spy } = filesWithRefusals(1, "EXDEV");
  await expect(replaceFile(source, destination)).rejects.toMatchObject({ code: "EXDEV" });
  expect(spy).toHaveBeenCalledOnce();
  expect([source, destination].map((path) => fs.readFileSync(path, "utf8"))).toEqual(["new", "old"]);
});

test("a signal ends the tries", async () => {
  const { source, destination } = filesWithRefusals(Infinity);
  await expect(replaceFile(source, destination, AbortSignal.abort("enough"))).rejects.toBe("enough");
});
