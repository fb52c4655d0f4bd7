// Choosing between cost and waiting. Picking an option only shows what it would do, until it is applied.

import { allow, byId, fill, html, onResize, onUse, say } from "./dom.js";
import { describeFront, drawFront } from "./front.js";
import { tell } from "./refusals.js";
import { NEGLIGIBLE, capital, length, money, number, wait } from "./words.js";

const NAMES = ["soonest", "balanced", "cheapest"];

export class Preference {
  #options = new Map();
  #status;
  /** What the person has picked and not yet applied, which no update may undo. */
  #picked = null;

  constructor(daemon) {
    for (const name of NAMES) {
      const radio = html("input", { type: "radio", name: "preference", value: name });
      const figures = html("span", { class: "figures" });
      byId("options").append(html("label", {}, radio, html("strong", {}, capital(name)), figures));
      radio.addEventListener("change", () => {
        this.#picked = name;
        say(byId("preference-answer"));
        this.show(daemon.status);
      });
      this.#options.set(name, { radio, figures });
    }
    onResize(byId("front"), () => this.#status && this.show(this.#status));
    onUse(byId("apply"), async () => {
      const preference = this.#picked;
      if (!preference) return;
      const answer = await daemon.send("preference", { preference });
      tell(byId("preference-answer"), answer, `${capital(preference)} is now in use.`);
    });
  }

  show(status) {
    const { plan, home } = status;
    if (!plan || !home) return;
    if (home.preference !== this.#status?.home.preference) say(byId("preference-answer"));
    this.#status = status;
    if (this.#picked === home.preference) this.#picked = null;
    const priced = plan.slots.some((slot) => slot.price !== null);
    const known = priced && plan.runs.length > 0;
    for (const [name, { radio, figures }] of this.#options) {
      const option = known && plan.preferences[name];
      radio.checked = name === (this.#picked ?? home.preference);
      fill(
        figures,
        option && [
          html("span", {}, money(option.cost, plan.currency)),
          " ",
          html("span", { class: "quiet" }, wait(option.wait_hours)),
        ],
      );
    }
    const preview = (known && plan.preferences[this.#picked]) || null;
    allow(byId("apply"), this.#picked !== null);
    fill(
      byId("preview"),
      this.#picked ? consequence(this.#picked, preview, plan) : inUse(home.preference, plan.currency),
    );

    const frame = byId("front");
    const drawn = known && plan.front.length > 1;
    frame.hidden = !drawn;
    if (drawn) {
      frame.setAttribute("aria-label", describeFront(plan));
      fill(frame, frame.clientWidth > 0 && drawFront(plan, preview, frame.clientWidth));
    }
    const why = known ? "one plan is best on both counts" : priced ? "no run is open" : "there are no prices";
    fill(byId("front-note"), !drawn && `There is nothing to weigh at present: ${why}.`);
  }
}

function inUse(preference, currency) {
  if (typeof preference === "string") return `${capital(preference)} is in use. Pick another to compare.`;
  return `In use: an hour of waiting is worth ${number(preference, 2, 6)} ${currency}.`;
}

function consequence(name, option, { scheduled, currency }) {
  const extra = option ? option.cost - scheduled.cost : 0;
  const longer = option ? (option.wait_hours - scheduled.wait_hours) * 3600 : 0;
  const changes = [
    Math.abs(extra) >= NEGLIGIBLE && `cost ${money(Math.abs(extra), currency)} ${extra > 0 ? "more" : "less"}`,
    Math.abs(longer) >= 60 && `wait ${length(Math.abs(longer))} ${longer > 0 ? "longer" : "less"} per run`,
  ];
  return `${capital(name)} would ${changes.filter(Boolean).join(" and ") || "not change this plan"}.`;
}
