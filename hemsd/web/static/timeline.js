// The picture of the plan: prices, runs and load above one another, on one axis of time.
// It is drawn at its real size, so that its text is as large on a phone as anywhere.

import { svg } from "./dom.js";
import { hue, scale, tightAxis } from "./scales.js";
import { clock, kw, number, weekday } from "./words.js";

const TITLE_PX = 34;
const HOURS_PX = 22;
const LETTER_PX = 7;
const NARROW_PX = 620;

/** A lane for each appliance with a run. The plan lists only shiftable ones, so the others come from their states. */
export function lanesOf({ plan, appliances, now }) {
  const lanes = appliances.map(({ name, label, kind, status }, place) => {
    const runs = plan.runs.filter((run) => run.appliance === name);
    const start = status?.state === "running" ? now : status?.next_start;
    if (kind !== "shiftable" && start && status.ends_at) runs.push({ blocks: [{ start, end: status.ends_at }] });
    return { name: label, place, runs };
  });
  return lanes.filter((lane) => lane.runs.length);
}

/** Returns the picture, and `x`, which gives the pixel of an ISO time. */
export function drawTimeline(status, width) {
  const { slots } = status.plan;
  const lanes = lanesOf(status);
  const narrow = width < NARROW_PX;
  const prices = slots.map((slot) => slot.price).filter((price) => price !== null);
  const priceAxis = tightAxis(Math.min(0, ...prices), Math.max(0, ...prices), 5);
  const longest = (texts) => Math.max(0, ...texts.map((text) => text.length)) * LETTER_PX;
  const names = narrow ? 0 : Math.min(150, longest(lanes.map((lane) => lane.name)) + 8);
  const left = Math.max(22, names, longest(priceAxis.ticks.map((tick) => number(tick, priceAxis.decimals)))) + 6;
  const [first, last] = [Date.parse(slots[0].start), Date.parse(slots.at(-1).end)];
  const pixel = scale(first, last, left, width);
  const x = (iso) => pixel(Math.min(last, Math.max(first, Date.parse(iso))));
  const within = (iso) => first <= Date.parse(iso) && Date.parse(iso) <= last;
  const frame = { left, right: width, x, within, narrow, slots };

  const pricePane = drawPrices(frame, 0, prices.length ? priceAxis : null, status.site.currency);
  const runPane = drawRuns(frame, pricePane.bottom + HOURS_PX, lanes);
  const loadPane = drawLoad(frame, runPane.bottom, status.plan);
  const { bottom } = loadPane;
  const now = x(status.now);
  // Upright lines stop short of the titles and the hours between the panes.
  const panes = [
    [0, pricePane.bottom],
    [pricePane.bottom + HOURS_PX, runPane.bottom],
    [runPane.bottom, bottom],
  ];
  const upright = (at) => panes.map(([top, end]) => `M${at} ${top + TITLE_PX - 4}V${end}`).join("");
  const pointer = `M${now - 3} ${TITLE_PX - 8}h6l-3 4z`;
  const picture = svg(
    "svg",
    { width, height: bottom + HOURS_PX, "aria-hidden": "true" },
    hatching("hatch", "hatch-negative"),
    drawHours(frame, upright, [pricePane.bottom, bottom]),
    svg("rect", { class: "cursor", y: TITLE_PX, height: bottom - TITLE_PX, width: 0 }),
    pricePane.shapes,
    within(status.now) && svg("path", { class: "now", d: upright(now) + pointer }),
    runPane.shapes,
    loadPane.shapes,
  );
  return { picture, x };
}

function drawPrices(frame, top, prices, currency) {
  const { slots, x } = frame;
  const heading = title(top, "Price", `${currency}/kWh`);
  if (!prices) {
    return { bottom: top + TITLE_PX + 36, shapes: [heading, remark(frame, top + TITLE_PX + 22, "No prices yet")] };
  }
  const bottom = top + TITLE_PX + (frame.narrow ? 84 : 104);
  const y = scale(prices.low, prices.high, bottom, top + TITLE_PX);
  const bars = slots.map((slot) => {
    if (slot.price === null) return null;
    const room = x(slot.end) - x(slot.start);
    const gap = room > 16 ? 2 : room > 6 ? 1 : 0;
    const kinds = ["price", slot.estimated && "estimated", slot.price < 0 && "negative", !gap && "joined"];
    return svg("rect", {
      class: kinds.filter(Boolean).join(" "),
      x: x(slot.start) + gap / 2,
      width: room - gap,
      y: Math.min(y(slot.price), y(0)),
      height: Math.max(1, Math.abs(y(slot.price) - y(0))),
      rx: gap,
      "fill-opacity": slot.estimated || slot.price < 0 ? 1 : 0.4 + (0.6 * slot.price) / (prices.high || 1),
    });
  });
  return { bottom, shapes: [heading, levels(frame, prices, y), bars] };
}

function drawRuns(frame, top, lanes) {
  const pitch = frame.narrow ? 36 : 26;
  const shapes = lanes.map((lane, row) => drawLane(frame, top + TITLE_PX + (row + 1) * pitch - 21, lane));
  if (!lanes.length) shapes.push(remark(frame, top + TITLE_PX + 14, "No runs are planned"));
  return { bottom: top + TITLE_PX + Math.max(1, lanes.length) * pitch, shapes: [title(top, "Runs"), shapes] };
}

function drawLane(frame, top, { name, place, runs }) {
  const { x, left, right, narrow } = frame;
  const bar = (kind, { start, end }, y, height) =>
    x(end) > x(start) &&
    svg("rect", { class: kind, x: x(start), width: Math.max(2, x(end) - x(start)), y, height, rx: 4 });
  const letters = Math.floor((narrow ? right - left - 12 : left - 10) / LETTER_PX);
  const spelt = [...name];
  const label = spelt.length > letters ? `${spelt.slice(0, letters - 1).join("")}…` : name;
  return svg(
    "g",
    { class: `lane ${hue(place)}` },
    svg("path", { class: "grid", d: `M${left} ${top + 7}H${right}` }),
    runs.map((run) => [
      run.ideal && bar("ideal", run.ideal, top + 0.5, 13),
      run.finish_by &&
        frame.within(run.finish_by) &&
        svg("path", { class: "deadline", d: `M${x(run.finish_by) - 5} ${top - 1}h4v16h-4` }),
    ]),
    runs.map((run) => run.blocks.map((block) => bar("block", block, top, 14))),
    svg(
      "text",
      narrow ? { class: "name", x: left + 6, y: top - 5 } : { class: "name end", x: left - 8, y: top + 11 },
      label,
    ),
  );
}

function drawLoad(frame, top, plan) {
  const { slots, x, left, right } = frame;
  const highest = Math.max(
    0.1,
    plan.peak_limit_kw ?? 0,
    ...slots.flatMap((slot) => [slot.load_kw, slot.unscheduled_kw]),
  );
  // A fuse far above the load would flatten everything else, so then only the title names it.
  const fuse = plan.max_power_kw !== null && plan.max_power_kw <= highest * 1.5 ? plan.max_power_kw : null;
  const loads = tightAxis(0, Math.max(highest, fuse ?? 0) * 1.05, 5);
  const bottom = top + TITLE_PX + (frame.narrow ? 92 : 112);
  const y = scale(0, loads.high, bottom, top + TITLE_PX);
  const steps = (field) =>
    `M${left} ${y(slots[0][field])}${slots.map((slot) => `V${y(slot[field])}H${x(slot.end)}`).join("")}`;
  const line = (kind, power) => power !== null && svg("path", { class: kind, d: `M${left} ${y(power)}H${right}` });
  const limits = [
    plan.peak_limit_kw !== null && `peak limit ${kw(plan.peak_limit_kw)}`,
    plan.max_power_kw !== null && `fuse ${kw(plan.max_power_kw)}`,
  ];
  const shapes = [
    title(top, "Load", ["kW", ...limits.filter(Boolean)].join(" · ")),
    levels(frame, loads, y),
    svg("path", { class: "unscheduled-area", d: `${steps("unscheduled_kw")}V${bottom}H${left}z` }),
    svg("path", { class: "load-area", d: `${steps("load_kw")}V${bottom}H${left}z` }),
    line("limit", plan.peak_limit_kw),
    line("fuse", fuse),
    svg("path", { class: "unscheduled", d: steps("unscheduled_kw") }),
    svg("path", { class: "load", d: steps("load_kw") }),
  ];
  return { bottom, shapes };
}

/** Marks come from the slots' own local times, so they are right on the days when the clocks change. */
export function drawHours({ slots, x, left, right }, upright, rows) {
  const hours = slots.filter((slot) => clock(slot.start).endsWith(":00"));
  const every = [1, 2, 3, 6, 12].find((step) => ((right - left) / hours.length) * step >= 52) ?? 24;
  const marks = hours.filter((slot) => Number(clock(slot.start).slice(0, 2)) % every === 0);
  return marks.map(({ start }) => {
    const midnight = clock(start) === "00:00";
    const label = (y) =>
      svg(
        "text",
        { class: `hour middle${midnight ? " day" : ""}`, x: x(start), y: y + 16 },
        midnight ? weekday(start) : clock(start),
      );
    return [
      svg("path", { class: midnight ? "midnight" : "grid", d: upright(x(start)) }),
      x(start) < right - 17 && rows.map(label),
    ];
  });
}

function levels({ left, right }, { ticks, decimals }, y) {
  return ticks.map((tick) => [
    svg("path", { class: tick ? "grid" : "zero", d: `M${left} ${y(tick)}H${right}` }),
    svg("text", { class: "end", x: left - 6, y: y(tick) + 4 }, tick ? number(tick, decimals) : "0"),
  ]);
}

function title(top, words, unit) {
  return svg(
    "text",
    { x: 0, y: top + 20 },
    svg("tspan", { class: "heading" }, words),
    unit && svg("tspan", { dx: 8 }, unit),
  );
}

function remark({ left, right }, y, words) {
  return svg("text", { class: "middle", x: (left + right) / 2, y }, words);
}

/** Patterns for estimated prices, which the style sheet colours by these ids. */
export function hatching(...ids) {
  const pattern = (id) =>
    svg(
      "pattern",
      { id, width: 5, height: 5, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" },
      svg("rect", { width: 5, height: 5, opacity: 0.25 }),
      svg("rect", { width: 2, height: 5 }),
    );
  return svg("defs", {}, ids.map(pattern));
}
