// What came of an order, in a household's words. A refusal has no code, so it is known by its sentence,
// which the details show in full.

import { say } from "./dom.js";

const PLAIN = [
  [
    /needs (.+) and has .* outside its quiet hours/,
    "It needs $1, and has to keep quiet for too much of that time. Pick a later time.",
  ],
  [
    /needs (.+?)(,| and has .*) (and the|before the) deadline/,
    "It needs $1, so it can't be ready by then. Pick a later time.",
  ],
  [/max_(average_)?power is/, "It needs more power than this home allows. Tell whoever set up hemsd."],
  [/has no run to cancel|has no repeat left|owes no OFF/, "That is already over, so nothing was changed."],
  [/is in mid-cycle/, "It has already begun, so it can't be skipped."],
  [/did not answer in time\. Nothing/, "hemsd was busy, and nothing was changed. Try again."],
];

/** `done` are the words for hemsd's consent. */
export function tell(element, answer, done = "") {
  if (answer.status !== "rejected") return say(element, done);
  for (const [pattern, words] of PLAIN) {
    const found = answer.reason?.match(pattern);
    if (found) return say(element, words.replace("$1", found[1]), true);
  }
  const unsure = answer.code === 0 || answer.code === 503;
  say(
    element,
    unsure
      ? "hemsd did not answer, so this may not have been done."
      : "hemsd could not do that. The details may say why.",
    true,
  );
}
