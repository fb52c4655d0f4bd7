// The top of the details: every problem in full, and four figures.

import { byId, fill, html, named } from "./dom.js";
import { NEGLIGIBLE, amount, briefly, count, kw, labelled, length, number, price } from "./words.js";

export function showOverview(status) {
  fill(byId("problems"), status.problems.length > 0 && problems(status));
  fill(byId("headlines"), status.home && status.plan && [priceNow, saving, next, peak].map((make) => make(status)));
}

function problems(status) {
  const items = status.problems.map((problem) => html("li", {}, labelled(problem, status)));
  return html("div", { class: "troubles" }, html("h2", {}, count(items.length, "problem")), html("ul", {}, items));
}

function headline(title, figure, unit, note, tone = "") {
  return html(
    "div",
    { class: "card" },
    html("dt", {}, title),
    html("dd", { class: `figure ${tone}` }, figure, unit && html("small", {}, ` ${unit}`)),
    html("dd", { class: "quiet" }, note),
  );
}

function priceNow({ home, plan, site, now }) {
  if (home.price === null) return headline("Price now", "Unknown", "", "No prices yet");
  const ahead = plan.slots.filter((slot) => slot.price !== null && Date.parse(slot.start) > Date.parse(now));
  const lowest = ahead.reduce((best, slot) => (slot.price < best.price ? slot : best), { price: home.price - 1e-6 });
  const low = `${lowest.estimated ? "Est. low" : "Low"} ${price(lowest.price)}`;
  const note = lowest.start ? `${low}, ${briefly(lowest.start, now)}` : "Nothing lower ahead";
  const title = home.price_estimated ? "Price now, estimated" : "Price now";
  return headline(title, price(home.price), `${site.currency}/kWh`, note);
}

function saving({ plan, site }) {
  if (!plan.runs.length) return headline("This plan saves", "–", "", "No runs to move");
  if (plan.slots.every((slot) => slot.price === null)) return headline("This plan saves", "–", "", "Needs prices");
  const saved = plan.unscheduled.cost - plan.scheduled.cost;
  const other = Math.abs(saved) < NEGLIGIBLE ? "either way" : `instead of ${amount(plan.unscheduled.cost)}`;
  const note = `${amount(plan.scheduled.cost)} ${other}`;
  if (saved <= -NEGLIGIBLE) return headline("This plan loses", amount(-saved), site.currency, note, "loss");
  return headline("This plan saves", amount(saved), site.currency, note, saved >= NEGLIGIBLE ? "gain" : "");
}

function next({ appliances, home, now }) {
  const running = appliances.filter(({ status }) => status?.state === "running").length;
  const [first] = appliances
    .filter(({ status }) => status?.next_start && Date.parse(status.next_start) > Date.parse(now))
    .sort((a, b) => Date.parse(a.status.next_start) - Date.parse(b.status.next_start));
  if (!first || home.paused) {
    const note = home.paused ? "The home is paused" : running ? `${running} running now` : "Nothing is waiting";
    return headline("Next start", "–", "", note);
  }
  const start = first.status.next_start;
  const left = length(Math.max(60, (Date.parse(start) - Date.parse(now)) / 1000));
  return headline("Next start", briefly(start, now), "", [named(first.label), `, in ${left}`]);
}

function peak({ plan }) {
  // The plan's own totals reach back over finished runs. These are the peaks that the picture shows.
  const highest = (field) => Math.max(0, ...plan.slots.map((slot) => slot[field]));
  return headline("Peak ahead", number(highest("load_kw"), 1), "kW", `${kw(highest("unscheduled_kw"))} without hemsd`);
}
