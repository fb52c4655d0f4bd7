// Times and figures in words. A time is read off the daemon's own ISO text, which is in the home's zone, so the
// browser's clock and zone play no part.

const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const DAY_MS = 86_400_000;

/** An amount of money below this is written as zero, and is neither a saving nor a loss. */
export const NEGLIGIBLE = 0.0005;

const day = (iso) => new Date(`${iso.slice(0, 10)}T00:00:00Z`);

export const clock = (iso) => iso.slice(11, 16);

export const weekday = (iso) => WEEKDAYS[day(iso).getUTCDay()];

export const date = (iso) => `${weekday(iso)} ${day(iso).getUTCDate()} ${MONTHS[day(iso).getUTCMonth()]}`;

const daysFrom = (now, iso) => Math.round((day(iso) - day(now)) / DAY_MS);

export const secondsFrom = (now, iso) => (Date.parse(iso) - Date.parse(now)) / 1000;

export const dayWord = (iso, now) => ["today", "tomorrow"][daysFrom(now, iso)] ?? weekday(iso);

/** As people say it: in the evening, the coming night needs no "tomorrow". */
export const soon = (iso, now) => (Math.abs(secondsFrom(now, iso)) < DAY_MS / 2000 ? clock(iso) : when(iso, now));

export function when(iso, now) {
  const days = daysFrom(now, iso);
  if (days === 0) return clock(iso);
  return `${clock(iso)} ${{ 1: "tomorrow", "-1": "yesterday" }[days] ?? `on ${date(iso)}`}`;
}

/** As `when`, for where there is little room. */
export const briefly = (iso, now) => (date(iso) === date(now) ? clock(iso) : `${weekday(iso)}\u00a0${clock(iso)}`);

export function length(seconds) {
  if (seconds > 0 && seconds < 60) return `${Math.ceil(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  const parts = [minutes >= 60 && `${Math.floor(minutes / 60)}\u00a0h`, minutes % 60 && `${minutes % 60}\u00a0min`];
  return parts.filter(Boolean).join(" ") || "0 min";
}

export function number(value, fewest, most = fewest) {
  const text = Math.abs(value).toLocaleString("en", {
    minimumFractionDigits: fewest,
    maximumFractionDigits: most,
    useGrouping: false,
  });
  return value < 0 && Number(text) ? `−${text}` : text;
}

export const amount = (value) => number(value, Math.abs(value) < 0.01 && Math.abs(value) >= NEGLIGIBLE ? 3 : 2);

export const money = (value, currency) => `${amount(value)}\u00a0${currency}`;

export const price = (value) => number(value, 2, Math.abs(value) < 10 ? 3 : 2);

export const kw = (value) => `${number(value, 0, value < 1 ? 2 : 1)}\u00a0kW`;

export const count = (many, noun) => `${many} ${noun}${many === 1 ? "" : "s"}`;

export const wait = (hours) => (hours * 60 < 0.5 ? "no wait" : `${length(Math.max(60, hours * 3600))} wait`);

export const capital = (word) => word[0].toUpperCase() + word.slice(1);

export const watts = (powerKw) => `${number(powerKw * 1000, 0)}\u00a0W`;

/** A problem's or an event's own sentence, with the label where it begins with the appliance's name. */
export function labelled({ message, appliance }, { appliances }) {
  const label = appliances.find(({ name }) => name === appliance)?.label;
  const lead = label && message.match(/^(No longer so: )?(The plug of )?/)[0];
  const rest = label && message.slice(lead.length);
  return label && rest.startsWith(appliance) ? lead + label + rest.slice(appliance.length) : message;
}
