// The price strip. Cheap and dear show in a bar's height, its colour and a word above it; an estimate is hatched.

import { Cursor } from "./cursor.js";
import { byId, fill, html, onResize, svg } from "./dom.js";
import { scale } from "./scales.js";
import { drawHours, hatching } from "./timeline.js";
import { capital, clock, dayWord, number, secondsFrom, soon } from "./words.js";

const AHEAD_S = 24 * 3600;
const WORDS = { cheap: "cheap", usual: "average", dear: "expensive" };
/** Prices that differ by less than this share of their size are all the same to a household. */
const FLAT = 0.05;
const [TOP_PX, BOTTOM_PX, HOURS_PX, LETTER_PX] = [26, 104, 22, 7];

export class PriceStrip {
  #frame = byId("strip");
  #cursor = new Cursor(this.#frame, byId("strip-readout"), (slot) => reading(slot, this.#status));
  #status;

  constructor() {
    onResize(this.#frame, () => this.#status && this.show(this.#status));
  }

  show(status) {
    this.#status = status;
    const slots = graded(status);
    this.#frame.hidden = byId("strip-readout").hidden = !slots.length;
    fill(byId("price-summary"), summary(slots, status));
    for (const line of document.querySelectorAll(".credit")) fill(line, credit(status.price_credit));
    if (!slots.length || !this.#frame.clientWidth) return;
    const { picture, x } = draw(slots, this.#frame.clientWidth);
    this.#frame.replaceChildren(picture);
    this.#cursor.follow(slots, x, status.now);
  }
}

/** For the top of the page. */
export function priceNow(status) {
  const [slot] = graded(status);
  if (!slot) return status.home ? "No prices yet" : "";
  return html(
    "span",
    { "data-level": slot.level },
    `${slot.level === "usual" ? "The price" : "Power"} is ${slot.estimated ? "probably " : ""}${WORDS[slot.level]} now`,
  );
}

/** The coming day's slots, each with its `level`. Measured from the mean, one spike does not make the rest cheap. */
function graded({ plan, now }) {
  const ahead = (slot) => secondsFrom(now, slot.end) > 0 && secondsFrom(now, slot.start) < AHEAD_S;
  const slots = (plan?.slots ?? []).filter((slot) => slot.price !== null && ahead(slot));
  const prices = slots.map((slot) => slot.price);
  const [low, high] = [Math.min(...prices), Math.max(...prices)];
  const mean = prices.reduce((sum, price) => sum + price, 0) / prices.length;
  const level = (price) => {
    if (high - low <= FLAT * Math.abs(mean)) return "usual";
    return price <= mean - (mean - low) / 2 ? "cheap" : price >= mean + (high - mean) / 3 ? "dear" : "usual";
  };
  return slots.map((slot) => ({ ...slot, level: level(slot.price) }));
}

/** The unbroken stretches of one level, in order. */
function stretches(slots, level) {
  const found = [];
  slots.forEach((slot, place) => {
    if (slot.level !== level) return;
    if (slots[place - 1]?.level !== level) found.push({ ...slot });
    found.at(-1).end = slot.end;
  });
  return found;
}

const longestFirst = (a, b) => secondsFrom(b.start, b.end) - secondsFrom(a.start, a.end);

function summary(slots, { now, home }) {
  if (!slots.length) return home && "There are no prices yet, so nothing waits for cheap hours.";
  const all = stretches(slots, "cheap");
  const cheap = all.filter((each) => all.slice().sort(longestFirst).indexOf(each) < 2);
  const span = ({ start, end }) => {
    if (secondsFrom(now, start) <= 0) return `now, until ${soon(end, now)}`;
    return `${clock(start)}\u2060–\u2060${clock(end)}${soon(start, now).slice(5)}`;
  };
  const lead = cheap.some((each) => each.estimated) ? "Probably cheap" : "Cheap";
  const estimate = slots.find((slot) => slot.estimated);
  const guessed = estimate === slots[0] ? "Today's prices have not come, so the striped ones" : "Striped prices";
  return [
    cheap.length ? `${lead} ${cheap.map(span).join(" and ")}.` : "The price hardly changes.",
    estimate && html("span", { class: "quiet" }, ` ${guessed} are estimates.`),
  ];
}

function reading(slot, { site, now }) {
  const present = secondsFrom(now, slot.start) <= 0;
  return [
    present ? "Now" : `${capital(dayWord(slot.start, now))} ${clock(slot.start)}`,
    `${slot.estimated ? "about " : ""}${number(slot.price, 2)}\u00a0${site.currency} per kWh`,
    slot.estimated ? `probably ${WORDS[slot.level]}` : WORDS[slot.level],
  ];
}

function credit(source) {
  return source && html("a", { href: source.url, target: "_blank", rel: "noopener noreferrer" }, source.text);
}

function draw(slots, width) {
  const pixel = scale(Date.parse(slots[0].start), Date.parse(slots.at(-1).end), 0, width);
  const x = (iso) => pixel(Date.parse(iso));
  const prices = slots.map((slot) => slot.price);
  const y = scale(Math.min(0, ...prices), Math.max(0, ...prices), BOTTOM_PX, TOP_PX);
  const bars = slots.map((slot) => {
    const room = x(slot.end) - x(slot.start);
    const gap = room > 6 ? 2 : 0;
    return svg("rect", {
      class: ["bar", slot.level, slot.estimated && "estimated", !gap && "joined"].filter(Boolean).join(" "),
      x: x(slot.start) + gap / 2,
      width: room - gap,
      y: Math.min(y(slot.price), y(0) - (slot.price < 0 ? 0 : 2)),
      height: Math.max(2, Math.abs(y(slot.price) - y(0))),
      rx: gap,
    });
  });
  const clear = slots.filter((slot) => x(slot.start) > 44);
  const picture = svg(
    "svg",
    { width, height: BOTTOM_PX + HOURS_PX, "aria-hidden": "true" },
    hatching(...Object.keys(WORDS).map((level) => `hatch-${level}`)),
    drawHours({ slots: clear, x, left: 44, right: width }, (at) => `M${at} ${BOTTOM_PX}v4`, [BOTTOM_PX + 2]),
    svg("text", { class: "day", x: 0, y: BOTTOM_PX + 18 }, "Now"),
    svg("rect", { class: "cursor", y: TOP_PX - 4, height: BOTTOM_PX - TOP_PX + 4, width: 0 }),
    bars,
    marks(slots, x, width),
  );
  return { picture, x };
}

/** A bracket and a word over each stretch, as far as there is room: the cheap, the present and the long first. */
function marks(slots, x, width) {
  const taken = [];
  const mark = ({ start, end, level }) => {
    const [word, from, to] = [capital(WORDS[level]), x(start) + 1, x(end) - 1];
    const half = (word.length * LETTER_PX) / 2 + 3;
    const middle = Math.max(half, Math.min(width - half, (from + to) / 2));
    if (taken.some((other) => Math.abs(other.middle - middle) < other.half + half)) return null;
    taken.push({ middle, half });
    return [
      svg("path", { class: "bracket", d: `M${from} ${TOP_PX - 4}v-4H${to}v4` }),
      svg("text", { class: "word middle", x: middle, y: 12 }, word),
    ];
  };
  const all = ["cheap", "dear"].flatMap((level) => stretches(slots, level).sort(longestFirst));
  const isLater = (stretch) => Number(stretch.level === "dear" && stretch.start !== slots[0].start);
  return all.sort((a, b) => isLater(a) - isLater(b)).map(mark);
}
