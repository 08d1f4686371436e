import { defer } from "../waiting/clock.js";

let pending: Promise<void> | null = null;

/** Resolves once the event loop has handled what it polled. */
export function endOfPoll(): Promise<void> {
  pending ??= new Promise((resolve) => {
    defer(() => {
      pending = null;
      resolve();
    });
  });
  return pending;
}

/** Resolves once the event loop has polled its sockets again. The first wait may only end a poll that is under way. */
export function nextPoll(): Promise<void> {
  return endOfPoll().then(endOfPoll);
}
