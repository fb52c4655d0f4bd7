// What has happened so far: savings, health and the latest events.

import { byId, fill, html } from "./dom.js";
import { NEGLIGIBLE, briefly, count, date, kw, labelled, money, number } from "./words.js";

const PERIODS = { today: "Today", yesterday: "Yesterday", month: "This month", total: "All time" };
const PARTS = { feed: "Prices", broker: "Connection", plugs: "Plugs", meter: "Meter" };
const CONDITIONS = { ok: "Working", problem: "Problem", unused: "Not used" };
const EVENTS_SHOWN = 6;

export function showRecord(status) {
  fill(byId("savings"), status.savings && savings(status));
  fill(byId("health"), Object.entries(status.home?.health ?? {}).map(health));
  fill(
    byId("events"),
    status.events.slice(0, EVENTS_SHOWN).map((each) => event(each, status)),
  );
}

function savings({ savings, site, home }) {
  const day = savings.last_day;
  const notes = [
    savings.total.runs ? "Finished runs, against their cost without waiting." : "No run has finished yet.",
    home.dry_run && "While hemsd only practises, nothing is really saved.",
    day && `On ${date(day.date)} the peak was ${kw(day.peak_kw)}; without hemsd, ${kw(day.unscheduled_peak_kw)}.`,
  ];
  const periods = Object.entries(PERIODS).map(([key, title]) => period(title, savings[key], site.currency));
  return [
    savings.total.runs > 0 && html("dl", { class: "periods" }, periods),
    html("p", { class: "quiet" }, notes.filter(Boolean).join(" ")),
  ];
}

function period(title, { saving, runs, late_runs, energy_kwh }, currency) {
  const tone = saving <= -NEGLIGIBLE ? "loss" : saving >= NEGLIGIBLE ? "gain" : "";
  const notes = [count(runs, "run"), runs && `${number(energy_kwh, 0, 1)} kWh`, late_runs && `${late_runs} late`];
  return html(
    "div",
    {},
    html("dt", {}, title),
    html("dd", { class: `sum ${tone}` }, money(saving, currency), tone === "loss" && html("small", {}, " loss")),
    html("dd", { class: "quiet" }, notes.filter(Boolean).join(" · ")),
  );
}

function health([part, condition]) {
  return html(
    "div",
    {},
    html("dt", {}, PARTS[part] ?? part),
    html("dd", { class: "pill", "data-state": condition }, CONDITIONS[condition] ?? condition),
  );
}

function event(notice, status) {
  const [{ time }, { now }] = [notice, status];
  return html(
    "li",
    {},
    html("time", { datetime: time }, briefly(time, now)),
    html("span", {}, labelled(notice, status)),
  );
}
