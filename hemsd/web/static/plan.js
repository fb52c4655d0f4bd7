// The plan's card: the picture, a cursor that reads it slot by slot, and the same in words and as a table.

import { Cursor } from "./cursor.js";
import { byId, fill, html, onResize } from "./dom.js";
import { drawTimeline, lanesOf } from "./timeline.js";
import { clock, kw, number, price, weekday, when } from "./words.js";

export class PlanCard {
  #frame = byId("timeline");
  #cursor = new Cursor(this.#frame, byId("readout"), (slot) => reading(slot, this.#status));
  #status;

  constructor() {
    onResize(this.#frame, () => this.#draw());
    byId("slots-details").addEventListener("toggle", () => this.#tabulate());
  }

  show(status) {
    // After a restart the last plan stays until there is a new one.
    if (!status.plan?.slots.length) return;
    this.#status = status;
    fill(byId("plan-made"), `Made at ${when(status.plan.made_at, status.now)}`);
    fill(byId("plan-summary"), summary(status));
    this.#draw();
    this.#tabulate();
  }

  #draw() {
    if (!this.#status || !this.#frame.clientWidth) return;
    const { picture, x } = drawTimeline(this.#status, this.#frame.clientWidth);
    this.#frame.replaceChildren(picture);
    fill(byId("legend"), legend(picture));
    this.#cursor.follow(this.#status.plan.slots, x, this.#status.now);
  }

  #tabulate() {
    if (this.#status && byId("slots-details").open) fill(byId("slots"), table(this.#status));
  }
}

function namesIn(slot, lanes) {
  const overlaps = ({ start, end }) =>
    Date.parse(start) < Date.parse(slot.end) && Date.parse(end) > Date.parse(slot.start);
  const busy = lanes.filter(({ runs }) => runs.some(({ blocks }) => blocks.some(overlaps)));
  return busy.map((lane) => lane.name).join(", ");
}

function reading(slot, status) {
  const cost = slot.price === null ? "no price" : `${price(slot.price)} ${status.site.currency}/kWh`;
  return [
    `${weekday(slot.start)} ${clock(slot.start)}–${clock(slot.end)}`,
    slot.estimated && slot.price !== null ? `${cost} (estimated)` : cost,
    `${kw(slot.load_kw)} (without hemsd ${kw(slot.unscheduled_kw)})`,
    namesIn(slot, lanesOf(status)),
  ].filter(Boolean);
}

function summary(status) {
  const { plan, now, site } = status;
  const priced = plan.slots.filter((slot) => slot.price !== null).sort((a, b) => a.price - b.price);
  const estimate = plan.slots.find((slot) => slot.estimated && slot.price !== null);
  const priceAt = (slot) => `${price(slot.price)} at ${when(slot.start, now)}`;
  const peak = (field) => kw(Math.max(...plan.slots.map((slot) => slot[field])));
  const runs = lanesOf(status).map(({ name, runs }) => {
    const spans = runs
      .flatMap((run) => run.blocks)
      .map(({ start, end }) => `from ${when(start, now)} to ${when(end, now)}`);
    return spans.length ? `${name} runs ${spans.join(" and ")}.` : `${name} has no place in the plan.`;
  });
  return [
    priced.length
      ? `Prices in ${site.currency} per kWh range from ${priceAt(priced[0])} to ${priceAt(priced.at(-1))}.`
      : "There are no prices.",
    estimate && `The first estimated price is at ${when(estimate.start, now)}.`,
    runs.join(" ") || "No runs are planned.",
    `The load peaks at ${peak("load_kw")}, against ${peak("unscheduled_kw")} without hemsd.`,
    plan.peak_limit_kw !== null && `The peak limit is ${kw(plan.peak_limit_kw)}.`,
  ]
    .filter(Boolean)
    .join(" ");
}

function legend(picture) {
  const marks = {
    now: "Now",
    estimated: "Estimated price",
    negative: "Negative price",
    ideal: "Run, without hemsd",
    deadline: "Ready by",
    load: "Planned load",
    unscheduled: "Load without hemsd",
    limit: "Peak limit",
    fuse: "Fuse",
  };
  const drawn = Object.entries(marks).filter(([kind]) => picture.querySelector(`.${kind}`));
  return drawn.map(([kind, words]) => html("li", { "data-mark": kind }, words));
}

function table(status) {
  const lanes = lanesOf(status);
  const titles = ["From", `${status.site.currency}/kWh`, "Load, kW", "Without hemsd, kW", "Running"];
  const rows = status.plan.slots.map((slot) => {
    const cost = slot.price === null ? "none" : `${price(slot.price)}${slot.estimated ? " (estimated)" : ""}`;
    const cells = [cost, number(slot.load_kw, 2), number(slot.unscheduled_kw, 2), namesIn(slot, lanes)];
    const time = html("th", { scope: "row" }, `${weekday(slot.start)} ${clock(slot.start)}`);
    return html(
      "tr",
      {},
      time,
      cells.map((cell) => html("td", {}, cell)),
    );
  });
  const head = html(
    "tr",
    {},
    titles.map((title) => html("th", { scope: "col" }, title)),
  );
  return html("table", {}, html("thead", {}, head), html("tbody", {}, rows));
}
