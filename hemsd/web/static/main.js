// Puts the page together, and shows each new status in every part of it.

import { Appliances } from "./appliances.js";
import { Banners } from "./banners.js";
import { Daemon } from "./daemon.js";
import { byId, fill, html } from "./dom.js";
import { showOverview } from "./overview.js";
import { PlanCard } from "./plan.js";
import { Preference } from "./preference.js";
import { PriceStrip, priceNow } from "./prices.js";
import { showRecord } from "./record.js";
import { SignIn } from "./signin.js";
import { NEGLIGIBLE, clock, count, date, money } from "./words.js";

const daemon = new Daemon(show);
const signIn = new SignIn(daemon);
const appliances = new Appliances(daemon);
const parts = [new Banners(daemon), appliances, new PriceStrip(), new PlanCard(), new Preference(daemon)];
let shown = null;

function show() {
  const { link, status } = daemon;
  const open = Boolean(status) && link !== "locked";
  const details = open && location.hash === "#details";
  document.body.dataset.link = link;
  byId("home").hidden = !open || details;
  byId("details").hidden = !details;
  signIn.show();
  showTop(open && status, details);
  fill(byId("lost"), link === "lost" && lostMessage(status));
  document.title = [link === "lost" && "No contact", details && "Details", "hemsd"].filter(Boolean).join(" · ");

  // Only the watts are finer than a minute.
  const key = open && `${link} ${status.revision} ${status.now.slice(0, 16)}`;
  if (open && key !== shown) {
    fill(
      byId("about"),
      `hemsd ${status.version} · ${status.site.id} · Times are the home's (${status.site.timezone}).`,
    );
    fill(byId("saved"), saved(status));
    showOverview(status);
    showRecord(status);
    for (const part of parts) part.show(status);
  }
  if (open) appliances.showPower(link === "live" ? status.power_kw : {});
  shown = key;
}

function showTop(status, details) {
  const link = byId("switch-view");
  const problems = !details && status && status.problems.length;
  link.hidden = !status;
  link.setAttribute("href", details ? "#" : "#details");
  const badge =
    problems && html("span", { class: "badge", role: "img", "aria-label": count(problems, "problem") }, problems);
  fill(link, details ? "Back" : "Details", badge);
  fill(byId("title"), details ? "Details" : ["hemsd", status && status.site.id !== "home" && ` ${status.site.id}`]);
  fill(byId("clock"), status && (details ? `${date(status.now)}, ${clock(status.now)}` : priceNow(status)));
}

function saved({ savings, home, site }) {
  const saving = home?.dry_run ? 0 : (savings?.month.saving ?? 0);
  if (Math.abs(saving) < NEGLIGIBLE) return null;
  const sum = html("strong", { class: saving > 0 ? "gain" : "loss" }, money(Math.abs(saving), site.currency));
  return saving > 0 ? ["Saved this month: ", sum] : ["This month has cost ", sum, " extra."];
}

function lostMessage(status) {
  const age = status ? `What you see is from ${clock(status.now)}. ` : "";
  const cause = daemon.refusal ?? "Check that you are on your home's Wi-Fi, and that hemsd has power.";
  return html("p", {}, html("strong", {}, "No contact with hemsd. "), `${age}${cause}`);
}

addEventListener("hashchange", () => {
  show();
  scrollTo(0, 0);
  byId("title").focus();
});

if (!signIn.followLink()) daemon.refresh();
