// What the household must see at once, in its own words. The problems' full sentences are in the details.

import { allow, ask, byId, fill, html, named, onUse } from "./dom.js";
import { tell } from "./refusals.js";

/** Any more are folded away, so that the first appliance's button stays on a phone's first screen. */
const MOST_SHOWN = 3;
const MOST_NAMED = 2;
const TELL = "Tell whoever set up hemsd.";

/** By the start of a problem's type, the gravest first: its tone, and its words about `who`. */
const PROBLEMS = {
  off_owed: [
    "bad",
    (who, { message }) => [
      [who, " may still be on."],
      /any cycle is over/.test(message) ? "Switch it off once it has finished." : "Switch it off at its plug.",
    ],
  ],
  left_on: ["bad", (who) => [["Left on for a long time: ", who], "Switch it off if it isn't needed."]],
  controller_failed: ["bad", () => ["hemsd has a fault.", `Things may not switch on or off. ${TELL}`]],
  broker: [
    "bad",
    () => ["hemsd can't reach any plug.", `Nothing is switched on or off. If this lasts, tell whoever set it up.`],
  ],
  over_limit: ["bad", () => ["The home is using too much power.", "Switch something off."]],
  stalled: ["bad", (who) => [["Stopped part-way: ", who]]],
  plug_silent: ["bad", (who) => [["No answer from ", who], "Check that its plug is in, and in range."]],
  no_draw: ["warn", (who) => [["On, but not running: ", who], "Is it ready to start?"]],
  no_room: ["warn", (who) => [["No time found for ", who], "It doesn't fit in with everything else."]],
  deadline_at_risk: ["warn", (who) => [["Will be late: ", who]]],
  store_unwritable: ["warn", () => ["hemsd can't save anything.", TELL]],
  clock_behind: ["warn", () => ["hemsd's clock may be wrong.", `If this lasts, tell whoever set it up.`]],
  planner_failed: ["warn", () => ["hemsd can't pick cheap hours at present.", TELL]],
};
/** The price strip shows the first, and the rest change nothing that a household does. */
const FOR_THE_DETAILS = /^(feed_|par_limit_raised|power_limit_at_risk|meter_slow)/;

export class Banners {
  #daemon;
  #more = html("details", { class: "more-banners" }, html("summary", {}), html("div", {}));
  #first = html("div", {});

  constructor(daemon) {
    this.#daemon = daemon;
    byId("banners").append(this.#first, this.#more);
    byId("banners").addEventListener("click", ({ target }) => {
      const { resume, forget } = target.closest("button")?.dataset ?? {};
      if (resume) this.#send("pause", { paused: false });
      if (forget)
        this.#forget(daemon.status.problems.find((each) => each.type === "off_owed" && each.appliance === forget));
    });
    onUse(byId("pause"), async () => {
      const text =
        "For when you are away. Nothing starts by itself until you resume, not even heating or hot water. A wash that has begun will finish.";
      if (await ask({ title: "Pause everything?", text, no: "Not now", yes: "Pause" }))
        await this.#send("pause", { paused: true });
    });
  }

  show(status) {
    const all = problems(status.problems);
    const own = modes(status.home);
    // A pause or a practice explains every card, so it is never folded away.
    const room = MOST_SHOWN - Number(own.length > 1);
    const [summary, rest] = this.#more.children;
    fill(this.#first, all.slice(0, room), own);
    fill(summary, all.length > room && `${all.length - room} more to look at`);
    fill(rest, all.slice(room));
    this.#more.hidden = all.length <= room;
    byId("pause").hidden = !status.home || status.home.paused;
    allow(byId("pause"), this.#daemon.link === "live");
  }

  async #forget(problem) {
    const title = ["Is ", named(problem.label), " off?"];
    const text = "hemsd will stop watching this plug, and won't switch it off for you.";
    const order = { appliance: problem.appliance, command: "forget_plug" };
    if (await ask({ title, text, no: "Not yet", yes: "Yes, it is off" })) await this.#send("command", order);
  }

  async #send(route, order) {
    tell(byId("banner-answer"), await this.#daemon.send(route, order));
    // The button that was used is gone.
    scrollTo(0, 0);
    byId("title").focus();
  }
}

function modes(home) {
  if (!home) return [banner("calm", "hemsd is starting.", "This takes a moment.")];
  const resume = html("button", { type: "button", class: "primary", "data-resume": "yes" }, "Resume");
  return [
    home.paused && banner("calm", "Everything is paused.", "Only what you start will run.", resume),
    home.dry_run && banner("calm", "hemsd is only practising.", "It switches nothing on or off."),
  ].filter(Boolean);
}

function problems(all) {
  const kindOf = ({ type }) => Object.keys(PROBLEMS).find((kind) => type.startsWith(kind));
  const cutOff = all.some((problem) => kindOf(problem) === "broker");
  const known = Object.entries(PROBLEMS).flatMap(([kind, [tone, words]]) => {
    const these = all.filter((problem) => kindOf(problem) === kind);
    if (!these.length || (cutOff && kind === "plug_silent")) return [];
    if (kind !== "off_owed") return [banner(tone, ...words(listed(these)))];
    return these.map((problem) => {
      const { appliance, label } = problem;
      const cure = html("button", { type: "button", "data-forget": appliance }, "It's off", unseen(label));
      return banner(tone, ...words(named(label), problem), cure);
    });
  });
  const other = all.some((problem) => !kindOf(problem) && !FOR_THE_DETAILS.test(problem.type));
  return other ? [...known, banner("warn", "Something needs a look.", `${TELL} It is under Details.`)] : known;
}

function listed(problems) {
  const names = problems.slice(0, MOST_NAMED).map(({ label }, place) => [place > 0 && ", ", named(label)]);
  return [names, problems.length > MOST_NAMED && ` and ${problems.length - MOST_NAMED} more`];
}

const unseen = (label) => html("span", { class: "unseen" }, `: ${label}`);

function banner(tone, title, text, button) {
  const words = html("p", {}, html("strong", {}, title), " ", html("span", {}, text));
  return html("div", { class: `banner ${tone}` }, words, button);
}
