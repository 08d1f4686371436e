import { expect, onTestFinished, test, vi } from "vitest";
import { RedisStore } from "../../src/index.js";

test("a silent node of a cluster fails its own commands, while the other nodes go on answering", async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const sendCommand = ([, key]) => (key.endsWith("silent") ? new Promise(() => {}) : Promise.resolve(Buffer.of(1)));
  const store = new RedisStore({ sendCommand, slots: Array.from({ length: 16_384 }, (_, slot) => [`node ${slot}`]) });
  const failed = vi.fn();
  store.get("silent").catch(failed);
  for (let second = 0; second < 6; second++) {
    expect(await store.get("healthy")).toEqual(Uint8Array.of(1));
    await vi.advanceTimersByTimeAsync(1000);
  }
  expect(failed).toHaveBeenCalledWith(expect.objectContaining({ code: "ERR_STORE" }));
  expect(await store.get("healthy")).toEqual(Uint8Array.of(1));
});
