// Building and updating elements. Strings only ever become text nodes, so no name can turn into markup.

export const byId = (id) => document.getElementById(id);

export const html = (tag, attributes, ...children) => build(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** A label among other words, which it can't reorder if it is written from right to left. */
export const named = (label) => html("bdi", {}, label);

/** Leaves the element alone if it already has this content, so a selection stays and nothing is read out twice. */
export function fill(element, ...children) {
  const fresh = build(element.cloneNode(false), {}, children);
  if (!fresh.isEqualNode(element)) element.replaceChildren(...fresh.childNodes);
}

/** A button that is really disabled loses the focus, so it is only marked, and `onUse` ignores it. */
export function allow(button, allowed) {
  button.setAttribute("aria-disabled", String(!allowed));
}

/** Runs `act` for a button's click, or its form's submission, and not again while that is under way. */
export function onUse(button, act) {
  let busy = false;
  const submits = button.type === "submit";
  (submits ? button.form : button).addEventListener(submits ? "submit" : "click", async (event) => {
    event.preventDefault();
    if (busy || button.getAttribute("aria-disabled") === "true") return;
    busy = true;
    try {
      await act(event);
    } finally {
      busy = false;
    }
  });
}

/** Shows what came of an order. With no words, clears the last. */
export function say(element, words = "", refused = false) {
  element.classList.toggle("refused", refused);
  element.textContent = words;
}

/** Resolves to whether the person agreed. With no `yes`, it only tells. */
export function ask({ title, text, no, yes }) {
  const dialog = byId("confirm");
  for (const [part, words] of Object.entries({ title, text, no, yes })) fill(byId(`confirm-${part}`), words);
  byId("confirm-yes").hidden = !yes;
  for (const choice of ["no", "yes"]) byId(`confirm-${choice}`).onclick = () => dialog.close(choice);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true });
  });
}

export function onResize(element, draw) {
  let width = 0;
  new ResizeObserver(() => {
    if (element.clientWidth === width) return;
    width = element.clientWidth;
    requestAnimationFrame(draw);
  }).observe(element);
}

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat(Infinity).filter((child) => child instanceof Node || (child && child !== true)));
  return element;
}
