// Calls to the server, and elements. Text goes in as text nodes alone, so nothing a user wrote becomes markup.

export const token = new URL(import.meta.url).pathname.split("/")[2];
export const byId = (id) => document.getElementById(id);
export const pause = (milliseconds) => new Promise((wake) => setTimeout(wake, milliseconds));

export class Refusal extends Error {}

export async function call(name, values = {}) {
  const request = { method: "POST", headers: { "X-Token": token }, body: JSON.stringify(values) };
  const response = await fetch(`/api/${name}`, request);
  if (!response.ok) throw new Error(await response.text());
  const answer = await response.json();
  if ("refused" in answer) throw new Refusal(answer.refused);
  return answer;
}

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...shown(children));
  return element;
}

const shown = (children) => children.flat(Infinity).filter((child) => child || child === 0);

// h("p.quiet", {title: "..."}, "text"); the attributes may be left out.
export function h(kind, ...children) {
  const [tag, ...classes] = kind.split(".");
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  return filled(document.createElement(tag), { class: classes.join(" ").trim() || null, ...attributes }, children);
}

export function svg(tag, attributes, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

const drawnFrom = new WeakMap();

// Only when `facts` have changed, so that a click or a selection is not lost to a refresh.
export function show(element, facts, build) {
  const key = JSON.stringify(facts);
  if (drawnFrom.get(element) === key) return;
  drawnFrom.set(element, key);
  element.replaceChildren(...shown([build()]));
}

export function alertOf(name, tone, text, lines = [], onClose = () => {}) {
  let element = byId(`alert-${name}`);
  if (!text) return element?.remove();
  if (!element) byId("alerts").append((element = h("div", { id: `alert-${name}` })));
  element.className = `alert ${tone}`;
  const close = () => (element.remove(), onClose());
  show(element, [text, lines], () => [
    h("div", h("b", text), lines.map((line) => h("p", line))),
    onClose && h("button", { onclick: close }, "Close"),
  ]);
}

// What a person asked for. A refusal is shown, and gives null.
export async function attempt(name, values) {
  alertOf("refusal");
  try {
    return await call(name, values);
  } catch (error) {
    alertOf("refusal", "bad", error.message);
    return null;
  } finally {
    dispatchEvent(new Event("acted"));
  }
}

// Unlike a browser's own dialog, it leaves Stop within reach.
export function agreed(title, text, yes) {
  const veil = byId("question");
  return new Promise((resolve) => {
    const end = (answer) => () => ((veil.hidden = true), resolve(answer));
    const cancel = h("button.large", { onclick: end(false) }, "Cancel");
    const buttons = h("div.buttons", h("button.large.primary", { onclick: end(true) }, yes), cancel);
    veil.replaceChildren(h("div.sheet", { role: "dialog" }, h("h1", title), h("p", text), buttons));
    veil.hidden = false;
    cancel.focus();
  });
}

export function segments(choices, chosen, choose, disabled = false) {
  const button = ([value, text]) =>
    h("button", { "aria-pressed": String(value === chosen), disabled, onclick: () => choose(value) }, text);
  return h("span.segments", choices.map(button));
}

export function findingList(findings, open = false) {
  const item = ({ blocking, clause, message }) =>
    h(`li.${blocking ? "blocks" : "note"}`, h("b", blocking ? `Blocks (${clause})` : clause), " ", message);
  const notes = findings.filter((finding) => !finding.blocking);
  const count = `${notes.length} note${notes.length > 1 ? "s" : ""}`;
  return [
    h("ul.findings", findings.filter((finding) => finding.blocking).map(item)),
    notes.length > 0 && h("details", { open }, h("summary", count), h("ul.findings", notes.map(item))),
  ];
}
