import { defer } from "../waiting/clock.js";

let thisTurn: Promise<void> | null = null;

/** Resolves once the event loop has handled what it polled. */
export function endOfTurn(): Promise<void> {
  thisTurn ??= new Promise<void>((resolve) => defer(resolve)).then(() => {
    thisTurn = null;
  });
  return thisTurn;
}

/** Resolves once the event loop has polled its sockets again. The first turn may only end a poll that is under way. */
export function nextPoll(): Promise<void> {
  return endOfTurn().then(endOfTurn);
}
