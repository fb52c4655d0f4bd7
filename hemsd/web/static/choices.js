// What a person can do with an appliance now. The first choice is its main button, unless that is null.
// A choice has its `words`, the `route` and `order` that it sends, and the words for when it is `done`.

import { named } from "./dom.js";
import { firstRun, hasPower, isHeld } from "./situation.js";
import { clock, date, secondsFrom } from "./words.js";

const DAY_S = 86_400;
const COMING_NIGHT_S = 18 * 3600;
const NO_MORE_TODAY = " This was its daily run, so it then stays off until the next day's.";

export function choices(appliance, whole) {
  if (!appliance.status) return [null];
  const run = firstRun(appliance);
  const [main, ...rest] = !run ? atRest(appliance, whole) : (hasPower(run) ? atWork : inWait)(appliance, run, whole);
  return [main, ...[...rest, skip(appliance, whole)].filter(Boolean)];
}

/** The words beside the field for a time of one's own, or null where that has no use. */
export function ownTime(appliance, { now }) {
  const run = firstRun(appliance);
  if (appliance.kind !== "shiftable" || !appliance.status) return null;
  if (run && !hasPower(run) && isTodays(run, now)) return "Have it ready by";
  // A request cuts the plug, and such a machine could then not be started.
  if (appliance.trigger === "power" && !run?.can_wait) return null;
  return !run || run.can_wait ? "Have it ready by" : "Once more, ready by";
}

function atRest(appliance, whole) {
  if (appliance.trigger === "power") {
    const done = "Now start it with its own button. It won't be paused.";
    return [{ ...start("Run without waiting"), done, plain: true }];
  }
  const ready = readyBy(appliance, whole);
  return ready ? [ready, start("Start now")] : [start("Start now")];
}

function inWait(appliance, run, { now }) {
  const retry = appliance.status.plug_available === false || (isHeld(run, now) && run.hold.cause === "silence");
  const go = { ...start(retry ? "Try now" : run.begun ? "Carry on now" : "Start now"), plain: !run.begun };
  const cancel = end(appliance, run, "Cancel");
  if (run.forced && !retry) return [cancel];
  return [go, (run.source !== "repeat" || run.begun) && cancel];
}

function atWork(appliance, run, whole) {
  const keepsPower = appliance.idle === "on";
  const finished = end(appliance, run, "It's finished");
  const stop = keepsPower ? finished : end(appliance, run, appliance.ends === "timer" ? "Switch off" : "Stop");
  const ready = readyBy(appliance, whole);
  if (run.stopped === "stalled") return [finished];
  if (run.stopped && appliance.trigger === "request")
    return [ready, start("Start another now"), finished].filter(Boolean);
  if (run.stopped) return [finished];
  if (run.can_wait && appliance.ends === "itself" && ready) return [ready, stop];
  const order = { command: "postpone" };
  const later = { words: "Finish when it's cheap", done: "The rest will wait.", route: "command", order, plain: true };
  if (run.forced && appliance.interruptible && run.source !== "hand") return [later, stop];
  return keepsPower ? [null, stop] : [stop];
}

const start = (words) => ({ words, route: "command", order: { command: "start_now" } });

/** A request for the usual time. Null where it would not wait, or not be ready by then. */
function readyBy({ kind, status, duration_s }, { home, now }) {
  if (kind !== "shiftable" || !home || home.price === null || home.paused) return null;
  const usual = status.default_finish_by;
  const request = (words) => ({ words, route: "request", order: {} });
  if (!usual) return request("Run when it's cheap");
  const seconds = (time) => time.slice(0, 2) * 3600 + time.slice(3, 5) * 60;
  const left = (seconds(usual) - seconds(clock(now)) + DAY_S) % DAY_S;
  const isToday = seconds(usual) >= seconds(clock(now));
  if (left >= duration_s) return request(`Ready by ${usual}${isToday || left < COMING_NIGHT_S ? "" : " tomorrow"}`);
  // hemsd starts it at once if most of it still fits, and otherwise takes the day after.
  if (left > duration_s / 2) return null;
  return request(isToday ? `Ready by ${usual} tomorrow` : "Run when it's cheap");
}

/** `run` lets the sender check that it still is the first, and `question` is asked before. */
function end(appliance, run, words) {
  return {
    words,
    route: "command",
    order: { command: "cancel" },
    plain: true,
    run,
    question: question(appliance, run),
  };
}

function question({ label, idle, ends }, run) {
  const asking = (verb, rest, text, no, yes) => ({ title: [verb, named(label), rest], text, no, yes });
  if (idle === "on" && !hasPower(run)) {
    const text = "Its plug comes back on, so it carries on at once unless you switch it off with its own button.";
    return asking("Cancel ", "?", text, "Keep waiting", "Yes, cancel");
  }
  if (idle === "on")
    return asking("Has ", " finished?", "hemsd stops following it. Its plug stays on.", "Not yet", "Yes, finished");
  if (run.stopped) return asking("Has ", " finished?", "This switches its plug off.", "Not yet", "Yes, switch off");
  if (!run.begun && !hasPower(run) && run.hold?.cause !== "silence") return null;
  if (run.source === "hand" && ends === "timer") return null;
  const text =
    ends === "itself"
      ? "It is in the middle of its programme. It may be left wet inside, with its door locked."
      : `It has not had its full time, and won't get the rest.${run.source === "repeat" ? NO_MORE_TODAY : ""}`;
  return asking("Stop ", " part-way?", text, "Let it finish", "Yes, stop it");
}

const isTodays = (run, now) =>
  run.source !== "repeat" ||
  run.begun ||
  run.forced ||
  secondsFrom(now, run.earliest) <= 0 ||
  date(run.ideal_start) === date(now);

/** `skip` reaches only today's repeat, and `cancel` only the first run. */
function skip(appliance, { now }) {
  const run = appliance.runs.find(({ source }) => source === "repeat");
  if (!run || run.begun || hasPower(run) || run.forced) return null;
  const which = run === appliance.runs[0] ? "this time" : "the next one";
  const skipping = { words: `Skip ${which}`, done: "Skipped, just this once.", route: "command" };
  if (isTodays(run, now)) return { ...skipping, order: { command: "skip" }, run };
  return run === firstRun(appliance) ? { ...skipping, order: { command: "cancel" }, run } : null;
}
