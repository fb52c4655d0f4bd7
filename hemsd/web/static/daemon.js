// The line to the daemon: asks for its status, sends it orders, and knows when it has been lost.

const POLL_MS = 2000;
const POLL_AFTER_CHANGE_MS = 700;
const PATIENCE_MS = 8000;
const TOKEN_KEY = "hemsd-token";

export class Daemon {
  /** "connecting", "live", "lost" or "locked". */
  link = "connecting";
  /** The last status, whose `now` is when the daemon was last heard. */
  status = null;
  /** Why the daemon would not give its status, if it said. */
  refusal = null;
  #token = remembered();
  #changed;
  #timer;
  #asked = 0;
  #heard = 0;

  constructor(changed) {
    this.#changed = changed;
    document.addEventListener("visibilitychange", () => document.hidden || this.refresh());
  }

  get token() {
    return this.#token;
  }

  /** Unlike a cookie, which every port of a host receives, storage belongs to this page alone. */
  async useToken(token) {
    this.#token = token;
    this.status = null;
    if (!token) remember(null);
    await this.refresh();
  }

  async refresh() {
    clearTimeout(this.#timer);
    const turn = ++this.#asked;
    const [before, token] = [this.status, this.#token];
    const { code, body } = await this.#call(`status?power${before ? `&since=${before.revision}` : ""}`);
    if (turn < this.#heard || token !== this.#token) return;
    this.#heard = turn;
    this.link = { 200: "live", 401: "locked" }[code] ?? "lost";
    this.refusal = body?.reason ?? null;
    if (this.link === "live") this.status = { ...before, ...body };
    // Only a token that has worked is kept, so a mistyped one does not displace a good one.
    if (this.link === "live" && !before && token) remember(token);
    if (turn === this.#asked && this.link !== "locked" && !document.hidden) {
      const changed = this.status?.revision !== before?.revision;
      this.#timer = setTimeout(() => this.refresh(), changed ? POLL_AFTER_CHANGE_MS : POLL_MS);
    }
    this.#changed();
  }

  /** Resolves to the daemon's answer with its HTTP `code` (0 if none came), once the page shows what followed from it. */
  async send(route, order) {
    const { code, body } = await this.#call(route, order);
    const refreshed = this.refresh();
    if (!code) return { code, status: "rejected", reason: null };
    await refreshed;
    return { code, ...body };
  }

  async #call(route, order) {
    const headers = {};
    if (order) headers["Content-Type"] = "application/json";
    // A header is made of bytes, and a token need not be ASCII.
    if (this.#token) headers.Authorization = `Bearer ${String.fromCharCode(...new TextEncoder().encode(this.#token))}`;
    try {
      const response = await fetch(`api/${route}`, {
        method: order ? "POST" : "GET",
        headers,
        body: order && JSON.stringify(order),
        // Under the page's own no-referrer, some browsers would send "Origin: null".
        referrerPolicy: "origin",
        signal: AbortSignal.timeout(PATIENCE_MS),
      });
      return { code: response.status, body: await response.json() };
    } catch {
      return { code: 0, body: null };
    }
  }
}

export function remembered() {
  try {
    return localStorage.getItem(TOKEN_KEY);
  } catch {
    return null;
  }
}

function remember(token) {
  try {
    if (token) localStorage.setItem(TOKEN_KEY, token);
    else localStorage.removeItem(TOKEN_KEY);
  } catch {
    // Where storage is turned off, the token lasts as long as the tab.
  }
}
