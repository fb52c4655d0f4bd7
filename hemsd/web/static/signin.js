// Getting the token from its owner, in a form or from a link that ends in #token=..., and onto a home screen.

import { remembered } from "./daemon.js";
import { ask, byId, onUse, say } from "./dom.js";

const LINK = "#token=";
/** The page with no manifest, so that an iPhone keeps its whole address for the icon. */
const FOR_IPHONES = "home-screen";
const IS_IPHONE = "standalone" in navigator;
const ON_HOME_SCREEN = navigator.standalone || matchMedia("(display-mode: standalone)").matches;

export class SignIn {
  #daemon;

  constructor(daemon) {
    this.#daemon = daemon;
    const input = byId("token");
    onUse(byId("sign-in").querySelector("button"), async () => {
      await this.#try(/^\s*http\S*#token=/.test(input.value) ? tokenIn(input.value) : input.value);
      if (daemon.link === "live") input.value = "";
      else input.select();
    });
    byId("show-token").addEventListener("change", ({ target }) => (input.type = target.checked ? "text" : "password"));
    onUse(byId("sign-out"), () => {
      history.replaceState(null, "", location.pathname);
      return daemon.useToken(null);
    });
    addEventListener("hashchange", () => this.followLink());
    byId("add").hidden = ON_HOME_SCREEN || !matchMedia("(pointer: coarse)").matches;
    onUse(byId("add"), () => {
      if (IS_IPHONE && daemon.token) location.assign(`${FOR_IPHONES}${LINK}${encodeURIComponent(daemon.token)}`);
      else return explainAdding();
    });
  }

  /** Whether the address held a token. A browser never sends that part of an address. */
  followLink() {
    if (!location.hash.startsWith(LINK)) return false;
    this.#enter(tokenIn(location.hash));
    return true;
  }

  show() {
    const form = byId("sign-in");
    const { link, status, token } = this.#daemon;
    const wasHidden = form.hidden;
    form.hidden = link !== "locked" && (wasHidden || Boolean(status));
    byId("sign-out").hidden = !token;
    if (wasHidden && !form.hidden) byId("token").focus();
  }

  async #enter(token) {
    const adding = location.pathname.endsWith(`/${FOR_IPHONES}`) && !ON_HOME_SCREEN;
    const explained = adding && explainAdding();
    const tried = this.#try(token);
    if (adding) await explained;
    history.replaceState(null, "", adding ? "./" : location.pathname);
    await tried;
    // An icon keeps the token that it was made with, and a newer one may have been typed since.
    if (this.#daemon.link === "locked" && remembered()) await this.#try(remembered());
  }

  async #try(token) {
    say(byId("token-answer"));
    await this.#daemon.useToken(token.replace(/\p{Cc}/gu, "").trim());
    if (this.#daemon.link === "locked") {
      say(byId("token-answer"), "That is not the code. It is web.token in hemsd's settings.", true);
    }
  }
}

function explainAdding() {
  const menu = IS_IPHONE ? "While this is showing, tap your browser's Share button" : "Open your browser's menu";
  return ask({ title: "Add to home screen", text: `${menu}, and choose “Add to Home Screen”.`, no: "Done" });
}

function tokenIn(link) {
  const text = link.slice(link.indexOf(LINK) + LINK.length);
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
