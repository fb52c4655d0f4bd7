// Reads a picture slot by slot, with a finger, a mouse or the arrow keys. Its frame is a slider to a screen reader.

import { fill, html } from "./dom.js";

const KEY_STEPS = {
  ArrowRight: 1,
  ArrowUp: 1,
  ArrowLeft: -1,
  ArrowDown: -1,
  PageUp: 6,
  PageDown: -6,
  Home: -Infinity,
  End: Infinity,
};

export class Cursor {
  #frame;
  #readout;
  #describe;
  #slots = [];
  #x;
  #now;
  /** The start of the slot that was picked. Unlike its place in the list, it outlasts a new plan. */
  #picked = null;

  /** `describe` gives a slot's time, followed by its facts. */
  constructor(frame, readout, describe) {
    [this.#frame, this.#readout, this.#describe] = [frame, readout, describe];
    for (const type of ["pointerdown", "pointermove"]) frame.addEventListener(type, (event) => this.#point(event));
    frame.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && this.#pick(null));
    frame.addEventListener("blur", () => this.#pick(null));
    frame.addEventListener("keydown", (event) => {
      if (!(event.key in KEY_STEPS) || event.altKey || event.metaKey || !this.#x) return;
      event.preventDefault();
      const place = Math.max(0, Math.min(this.#slots.length - 1, this.#place() + KEY_STEPS[event.key]));
      this.#pick(this.#slots[place].start);
    });
  }

  /** For each new picture, which holds a `.cursor`. `x` gives the pixel of an ISO time. */
  follow(slots, x, now) {
    [this.#slots, this.#x, this.#now] = [slots, x, now];
    this.#pick(this.#picked);
  }

  #point(event) {
    const pixel = event.clientX - this.#frame.getBoundingClientRect().left;
    this.#pick(this.#slots.findLast((slot) => this.#x(slot.start) <= pixel)?.start ?? null);
  }

  #place() {
    const at = Date.parse(this.#picked ?? this.#now);
    return Math.max(
      0,
      this.#slots.findLastIndex((slot) => Date.parse(slot.start) <= at),
    );
  }

  #pick(start) {
    this.#picked = start;
    if (!this.#x) return;
    const slot = this.#slots[this.#place()];
    const cursor = this.#frame.querySelector(".cursor");
    cursor.setAttribute("x", this.#x(slot.start));
    cursor.setAttribute("width", start ? this.#x(slot.end) - this.#x(slot.start) : 0);
    const [time, ...facts] = this.#describe(slot);
    fill(
      this.#readout,
      html("strong", {}, time),
      facts.map((fact) => html("span", {}, fact)),
    );
    this.#frame.setAttribute("aria-valuemax", this.#slots.length - 1);
    this.#frame.setAttribute("aria-valuenow", this.#place());
    this.#frame.setAttribute("aria-valuetext", [time, ...facts].join(", "));
  }
}
