import { Slot } from "../../message/call/slot.js";
import type { Request } from "../../message/request.js";
import type { Target } from "../../message/url/target.js";
import type { Party } from "./party.js";

/** How an authentication handler answers a challenge to a request. */
export interface ChallengeAnswer {
  readonly handler: object;
  /** Who made the challenge. The next try may go through another proxy, which must not get this answer. */
  readonly site: string;
  /** How many challenges have been answered, this one included. */
  readonly round: number;
  sign(request: Request): string | Promise<string>;
}

const ANSWERS = new Slot<{ target: Target; byParty: ReadonlyMap<Party, ChallengeAnswer> } | null>(null);

/** Answers are for the URL that was challenged: a Request that is given another has none. */
function answersOf(request: Request): ReadonlyMap<Party, ChallengeAnswer> | undefined {
  const answers = ANSWERS.get(request);
  return answers?.target === request.target ? answers.byParty : undefined;
}

/** The newest answer to a party of that kind, even if the request now goes to another. */
export function lastAnswer(request: Request, party: Party): ChallengeAnswer | undefined {
  return answersOf(request)?.get(party);
}

export function answerIn(request: Request, party: Party): ChallengeAnswer | undefined {
  const answer = lastAnswer(request, party);
  return answer && answer.site === party.site(request) ? answer : undefined;
}

export function setAnswer(request: Request, party: Party, answer: ChallengeAnswer): void {
  ANSWERS.set(request, { target: request.target, byParty: new Map(answersOf(request)).set(party, answer) });
}
