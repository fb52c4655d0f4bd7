// The appliances' cards. Each is built once and then only reworded, so focus and typing survive an update.

import { choices, ownTime } from "./choices.js";
import { allow, ask, byId, fill, html, named, onUse, say } from "./dom.js";
import { tell } from "./refusals.js";
import { laterRuns, situation } from "./situation.js";
import { watts } from "./words.js";

/** The main button changes its meaning with its first tap, so the second of a double tap must not reach it. */
const SECOND_TAP_MS = 500;

export class Appliances {
  #daemon;
  #cards = new Map();

  constructor(daemon) {
    this.#daemon = daemon;
  }

  show(status) {
    const list = byId("appliances");
    const switched = status.appliances.filter(({ kind }) => kind !== "fixed");
    for (const [name, card] of this.#cards) {
      if (switched.some((appliance) => appliance.name === name)) continue;
      card.element.remove();
      this.#cards.delete(name);
    }
    switched.forEach((appliance, place) => {
      if (!this.#cards.has(appliance.name)) this.#cards.set(appliance.name, new Card(this.#daemon));
      const card = this.#cards.get(appliance.name);
      card.show(appliance, status);
      // Moving an element blurs it, so the card in use stays, and those that were above it move instead.
      if (card.element.contains(document.activeElement)) {
        while (list.children[place] !== card.element) list.append(list.children[place]);
      } else if (list.children[place] !== card.element) {
        list.insertBefore(card.element, list.children[place] ?? null);
      }
    });
    const others = status.appliances.filter(({ kind }) => kind === "fixed");
    fill(
      byId("counted"),
      !switched.length && "There is nothing for hemsd to switch yet. ",
      others.map(({ label }, place) => [place ? ", " : "hemsd also leaves room for: ", named(label)]),
    );
  }

  showPower(powerKw) {
    const known = new Map(Object.entries(powerKw));
    for (const [name, card] of this.#cards) card.showPower(known.get(name));
  }
}

class Card {
  #daemon;
  #appliance;
  #choices = [];
  #answeredAbout;
  #tappedAt = -Infinity;
  #title = html("h3", {});
  #power = html("span", { class: "power" });
  #headline = html("p", { class: "headline" });
  #hint = html("p", { class: "hint" });
  #later = html("ul", { class: "later" });
  #main = html("button", { type: "button" });
  #instead = html("p", { class: "hint" });
  #toggle = html("button", { type: "button", class: "toggle", "aria-expanded": "false" });
  #timeWords = html("span", {});
  #time = html("input", { type: "time", required: "" });
  #set = html("button", {});
  #form = html("form", { class: "own-time" }, html("label", {}, this.#timeWords, this.#time), this.#set);
  #others = [];
  #otherRow = html("div", { class: "buttons" });
  #reason = html("p", { class: "quiet reason" });
  #more = html("div", { class: "more", hidden: "" }, this.#form, this.#otherRow, this.#reason);
  #answer = html("p", { class: "answer", role: "status" });

  constructor(daemon) {
    this.#daemon = daemon;
    this.element = html(
      "li",
      { class: "appliance card" },
      html("div", { class: "appliance-head" }, this.#title, this.#power),
      html("div", { "aria-live": "polite" }, this.#headline),
      this.#hint,
      this.#later,
      html("div", { class: "buttons main" }, this.#main, this.#instead, this.#toggle),
      this.#more,
      this.#answer,
    );
    onUse(this.#main, ({ detail, timeStamp }) => {
      const second = detail > 1 && timeStamp - this.#tappedAt < SECOND_TAP_MS;
      this.#tappedAt = timeStamp;
      return second || this.#choose(this.#choices[0]);
    });
    onUse(this.#toggle, () => this.#unfold(this.#more.hidden));
    onUse(this.#set, () => {
      const finish_by = this.#time.value;
      return this.#choose({ route: "request", order: { finish_by }, done: `Set to be ready by ${finish_by}.` });
    });
  }

  show(appliance, whole) {
    this.#appliance = appliance;
    const { tone, headline, hint } = situation(appliance, whole);
    this.element.dataset.tone = tone;
    fill(this.#title, named(appliance.label));
    fill(this.#headline, html("span", { class: "unseen" }, `${appliance.label}: `), headline);
    fill(this.#hint, hint);
    fill(
      this.#later,
      laterRuns(appliance, whole).map((line) => html("li", {}, line)),
    );
    fill(this.#reason, appliance.status?.reason);
    this.#showChoices(appliance, whole);
    // An answer is about the state that followed from it.
    if (this.#about() !== this.#answeredAbout) say(this.#answer);
  }

  showPower(powerKw) {
    const off = !powerKw && this.element.dataset.tone !== "on" && !this.#appliance.status?.plug_reported;
    fill(this.#power, powerKw !== undefined && !off && watts(powerKw));
  }

  #showChoices(appliance, whole) {
    const [main, ...rest] = (this.#choices = choices(appliance, whole));
    while (this.#others.length < rest.length) {
      const place = this.#others.push(html("button", { type: "button" }));
      onUse(this.#otherRow.appendChild(this.#others.at(-1)), () => this.#choose(this.#choices[place]));
    }
    [this.#main, ...this.#others].forEach((button, place) => this.#word(button, this.#choices[place]?.words));
    this.#main.className = main?.plain ? "" : "primary";
    this.#instead.hidden = Boolean(main);
    fill(this.#instead, appliance.status && "To stop it, use its own button.");
    this.#otherRow.hidden = !rest.length;
    const timeWords = ownTime(appliance, whole);
    this.#form.hidden = !timeWords;
    fill(this.#timeWords, timeWords, this.#whose());
    this.#word(this.#set, "Set");
    fill(this.#toggle, "More", this.#whose());
  }

  #word(button, words) {
    if (!words && button === document.activeElement) this.#toggle.focus();
    button.hidden = !words;
    fill(button, words, this.#whose());
    allow(button, this.#daemon.link === "live");
  }

  #whose() {
    return html("span", { class: "unseen" }, `: ${this.#appliance.label}`);
  }

  #unfold(open) {
    if (!open && this.#more.contains(document.activeElement)) this.#toggle.focus();
    this.#more.hidden = !open;
    this.#toggle.setAttribute("aria-expanded", String(open));
    if (open) this.#time.value ||= this.#appliance.status?.default_finish_by?.replace("24:", "00:") ?? "";
  }

  #about() {
    const { status } = this.#appliance;
    return `${status?.state.replace("starting", "running")} ${status?.run_id}`;
  }

  async #choose(choice) {
    say(this.#answer);
    if (choice.run && !(await this.#stillMeant(choice))) return;
    const answer = await this.#daemon.send(choice.route, { appliance: this.#appliance.name, ...choice.order });
    this.#answeredAbout = this.#about();
    tell(this.#answer, answer, choice.done);
    if (answer.status !== "rejected") this.#unfold(false);
  }

  /** The run may have begun or ended since the last update, or while the question was open. */
  async #stillMeant({ run, order }) {
    const afresh = async () => {
      await this.#daemon.refresh();
      return this.#choices.find((each) => each?.run?.id === run.id && each.order.command === order.command);
    };
    let choice = await afresh();
    const question = choice?.question;
    if (question) {
      if (!(await ask(question))) return false;
      choice = await afresh();
      // A yes to "Has it finished?" is no yes to stopping a machine that has got going again.
      if (choice?.question && choice.question.yes !== question.yes) choice = null;
    }
    this.#answeredAbout = this.#about();
    if (!choice) say(this.#answer, "Things had moved on meanwhile, so nothing was changed.");
    return Boolean(choice);
  }
}
