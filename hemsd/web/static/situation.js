// What an appliance is doing, in a household's words: a headline, a hint, and a tone for the eye.

import { NEGLIGIBLE, clock, dayWord, money, secondsFrom, soon } from "./words.js";

const SLACK_S = 60;
const LATELY_S = 12 * 3600;
const HELD = {
  person: "Switched off by hand",
  protection: "Its plug switched itself off",
  overload: "Paused to spare the fuse",
  room: "Paused for something else",
  silence: "Did not start",
};
const ENDED = { finished: "Finished", cancelled: "Cancelled", skipped: "Skipped" };

export const hasPower = (run) => run.state === "running" || run.state === "starting";

/** The run that the appliance's state is about. A repeat that is yet to be planned is not it. */
export const firstRun = ({ status, runs }) => (status?.run_id ? runs[0] : undefined);

export const isHeld = (run, now) => Boolean(run.hold) && secondsFrom(now, run.hold.until) > 0;

export function situation(appliance, whole) {
  const run = firstRun(appliance);
  const said = (tone, headline, ...hints) => ({ tone, headline, hint: hints.filter(Boolean).join(" ") });
  if (!appliance.status) return said("off", "One moment…");
  if (appliance.status.plug_available === false) {
    const last = run && (run.state === "running" ? "It was on when last heard." : "It starts once its plug is back.");
    return said("bad", "Its plug doesn't answer", last);
  }
  if (!run) return said(...resting(appliance, whole));
  return said(...(hasPower(run) ? working : waiting)(appliance, run, whole));
}

function resting({ name, status, trigger, ends, kind, has_plug }, { home, events, now }) {
  const last = events.find((event) => event.appliance === name && event.type in ENDED);
  const lately = last && secondsFrom(last.time, now) < LATELY_S;
  const ended = lately && `${ENDED[last.type]}${last.type === "finished" ? "" : ` at ${clock(last.time)}`}`;
  if (trigger === "power") {
    if (status.plug_reported === false)
      return ["warn", "Its plug is off", "Press the button on its plug, then start it as usual."];
    const due = status.default_finish_by
      ? `has it ready by ${status.default_finish_by}`
      : "finishes it when power is cheap";
    const waits = home?.price !== null && !home?.paused && !home?.dry_run;
    return [
      "off",
      ended || "Not running",
      "Start it with its own button.",
      waits && `hemsd then pauses it, and ${due}.`,
    ];
  }
  const on = status.plug_reported;
  const how = has_plug ? "Load it, start it, then tap below." : "Tap below to get the best time for it.";
  const load = ends === "itself" && kind === "shiftable" && how;
  return ["off", ended || (on && !load ? "Its plug is on" : "Not running"), load];
}

function working(appliance, run, whole) {
  const { now, home, problems } = whole;
  const has = (type) => problems.some((problem) => problem.type === type && problem.appliance === appliance.name);
  if (run.state === "starting") return ["on", "Switching on…"];
  if (appliance.status.plug_commanded === false && !home?.dry_run) return ["on", "Switching off…"];
  if (run.stopped === "stalled") return ["bad", "Stopped part-way", "It still has power. Is its door open?"];
  if (run.stopped) return ["on", "Seems to be finished", "It keeps its power for a while, to be sure."];
  if (has("no_draw")) return ["warn", "On, but not running", "Check that it is switched on and ready to start."];
  if (run.can_wait && appliance.ends === "itself") {
    return ["on", "Switched on by hand", "Start its programme. To have it wait for cheap hours, tap below."];
  }
  if (run.source === "hand" && appliance.ends === "timer")
    return [has("left_on") ? "bad" : "on", "Its plug was left on", "hemsd did not switch it on, so it runs at any price."];
  const running = home?.dry_run && run.source !== "hand" ? "Would be running" : "Running";
  const [block, next] = run.blocks.filter(({ end }) => secondsFrom(now, end) > 0);
  if (!block) return ["on", running, run.blocks.length > 0 && "It should be done soon."];
  const until = `${running} until ${appliance.ends === "itself" ? "about " : ""}${soon(block.end, now)}`;
  return ["on", until, next && `Then again from ${soon(next.start, now)}.`, cost(run, whole)];
}

function waiting({ interruptible, ends, has_plug }, run, whole) {
  const { now, home } = whole;
  const block = run.blocks.find(({ end }) => secondsFrom(now, end) > 0);
  const verb = home?.dry_run ? "Would start" : run.begun ? "Carries on" : "Starts";
  const suspended = home?.paused && !run.forced && (!run.begun || interruptible);
  if (suspended) return ["off", "On hold", "It waits while everything is paused."];
  if (isHeld(run, now)) {
    const again = block
      ? `${verb} at ${soon(block.start, now)}.`
      : `It stays off until ${soon(run.hold.until, now)} at least.`;
    return ["warn", HELD[run.hold.cause] ?? "Paused", again, block && readiness(run, now)];
  }
  if (run.held_back) return ["wait", "Waiting its turn", "It starts as soon as the other appliances leave room."];
  if (!block && run.planned) return ["warn", "No time found yet", "It doesn't fit in with everything else."];
  if (!block) return ["wait", "Finding a time…", `To be ready by ${soon(run.finish_by, now)}.`];
  const tone = isLate(run) ? "warn" : "wait";
  const paused = run.source === "power" && "hemsd has paused it.";
  const byHand = !has_plug && ends === "itself" && "If nothing switches it for you, set its own timer.";
  return [tone, `${verb} at ${soon(block.start, now)}`, paused, byHand, readiness(run, now), cost(run, whole)];
}

const isLate = (run) => Boolean(run.ends_at) && secondsFrom(run.finish_by, run.ends_at) > SLACK_S;

function readiness(run, now) {
  if (!run.ends_at) return null;
  const late = isLate(run) ? `, too late for ${clock(run.finish_by)}` : "";
  // The day goes without saying once the start has named it.
  const end = secondsFrom(run.blocks[0].start, run.ends_at) < LATELY_S ? clock(run.ends_at) : soon(run.ends_at, now);
  return `Done at ${end}${late}.`;
}

function cost(run, { home, site }) {
  // With no prices, a cost of zero means nothing.
  if (run.cost === null || !home || home.price === null) return null;
  if (!hasPower(run) && run.saving >= 10 * NEGLIGIBLE) return `Saves ${money(run.saving, site.currency)}.`;
  return `${run.cost <= -NEGLIGIBLE ? "Earns" : "Costs"} ${money(Math.abs(run.cost), site.currency)}.`;
}

/** A line for each open run but the first. Repeats that have no time yet share one. */
export function laterRuns(appliance, { now, home }) {
  const later = appliance.runs.slice(firstRun(appliance) ? 1 : 0);
  const usual = later.filter((run) => run.source === "repeat" && !run.blocks.length);
  const days = usual.map((run) => dayWord(run.ideal_start, now));
  const lines = later
    .filter((run) => !usual.includes(run))
    .map(({ blocks, finish_by }) =>
      blocks.length
        ? `Next: ${dayWord(blocks[0].start, now)} ${clock(blocks[0].start)}–${clock(blocks.at(-1).end)}`
        : `Next: to be ready by ${soon(finish_by, now)}`,
    );
  if (!days.length || home?.paused) return lines;
  if (firstRun(appliance) || lines.length) return [...lines, `Also ${days.join(" and ")}, as usual`];
  return [`Next: ${dayWord(usual[0].earliest, now)}, not before ${clock(usual[0].earliest)}`];
}
