// Small helpers for the page. Text only ever enters it as text; markup comes only from the server's templates.

export const $ = (selector, within = document) => within.querySelector(selector);
export const $$ = (selector, within = document) => [...within.querySelectorAll(selector)];

export const h = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
export const s = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  return put(element, children);
}

/** Replace an element's content. Lists are flattened, and what is false or empty is left out. */
export function put(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export function clock(seconds) {
  const whole = Math.floor(seconds);
  const parts = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60, whole % 60];
  return parts.map((part) => String(part).padStart(2, "0")).join(":");
}

/** A form's filled fields that are in view, with numbers as numbers, and ticks as true. */
export function filled(form) {
  const fields = [...form.elements].filter((one) => one.name && one.value.trim() && !one.closest("[hidden]"));
  const chosen = fields.filter((one) => one.checked || !["radio", "checkbox"].includes(one.type));
  return Object.fromEntries(chosen.map((f) => [f.name, f.type === "checkbox" || (f.type === "number" ? f.valueAsNumber : f.value.trim())]));
}

export function onSubmit(form, action) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    action(filled(form));
  });
}

/** Ends work whose answer is no longer wanted. It is not a failure. */
export const OVERTAKEN = new Error("A later request has taken its place.");

/** Run `action`, and show in `box` why it failed, if it did. A fault in a file can be opened there, and mended. */
export async function trying(box, action) {
  try {
    const result = await action();
    box.hidden = true;
    return result;
  } catch (error) {
    if (error === OVERTAKEN) return;
    if (!error.status) throw error;
    const detail = { problems: error.problems ?? [], retry: () => trying(box, action), box };
    put(box, error.message.split("\n").slice(0, 12).map((line) => h("p", null, line))).hidden = false;
    dispatchEvent(new CustomEvent("refused", { detail }));
  }
}

/** `action`, never run twice at once. Calls made meanwhile become one more run, with the last arguments. */
export function oneAtATime(action) {
  let running = null;
  let waiting = null;
  return (...given) => {
    waiting = given;
    running ??= (async () => {
      try {
        while (waiting) {
          const next = waiting;
          waiting = null;
          await action(...next);
        }
      } finally {
        running = null;
      }
    })();
    return running;
  };
}

export function toast(text) {
  const box = h("div", { class: "toast" }, text);
  $("#toasts").append(box);
  setTimeout(() => box.remove(), 6000);
}

/** Something that bears on the answers. It stays in the panel of the view in front until it is dismissed. */
export function note(text) {
  const list = $(".view:not([hidden]) .notes") ?? $(".notes");
  if ($$("li span", list).some((one) => one.textContent === text)) return;
  const item = h("li", null, h("span", null, text), h("button", { type: "button", "aria-label": "Dismiss this note", onclick: () => item.remove() }, "×"));
  list.append(item);
}

export const chip = (text, onclick) => h("li", null, text, h("button", { type: "button", "aria-label": `Remove: ${text}`, onclick }, "×"));
export const button = (text, onclick, more) => h("button", { type: "button", onclick, ...more }, text);
export const names = (text = "") => text.split(",").map((name) => name.trim()).filter(Boolean);

/** A labelled control. With `options`, each a value or a pair of a value and its text, it is a list. */
export function field(label, name, value, { options, ...attributes } = {}) {
  const control = options ? fillList(h("select", { name }), options, value) : h("input", { name, value, spellcheck: "false", ...attributes });
  return h("label", null, label, control);
}

export const numberField = (label, name, value, more) => field(label, name, value, { type: "number", min: 0, step: "any", ...more });

export function fillList(select, options, chosen = select.value) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  return put(select, pairs.map(([value, text]) => h("option", { value, selected: value === chosen }, text)));
}

/** Ask for several things in a dialog. Gives what `filled` does, or nothing if it is cancelled. */
export function askForm(title, action, ...fields) {
  const dialog = $("#asking");
  const buttons = [h("button", { value: "yes", class: "primary" }, action), button("Cancel", () => dialog.close(""))];
  const form = put($("form", dialog), h("h2", { id: "asking-title" }, title), fields, h("div", { class: "buttons" }, buttons));
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue && filled(form));
  });
}

/** Hand the user a file that came in base64. */
export function download({ name, content }) {
  const href = URL.createObjectURL(new Blob([Uint8Array.from(atob(content), (letter) => letter.charCodeAt(0))]));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Ask in a dialog. Gives the button chosen, or with `typed`, the text; and nothing if it is cancelled. */
export function question(text, choices, typed = null) {
  const dialog = $("#question");
  const input = Object.assign($("input", dialog), { value: typed ?? "", hidden: typed === null });
  $("p", dialog).textContent = text;
  const buttons = choices.map((choice, index) => h("button", { value: choice, class: !index && "primary" }, choice));
  put($(".buttons", dialog), buttons, h("button", { value: "", autofocus: typed === null }, "Cancel"));
  dialog.returnValue = "";
  dialog.showModal();
  input.select();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue && (typed === null ? dialog.returnValue : input.value.trim()));
  });
}

/** What this browser remembers between visits. */
export const memory = {
  get: (key) => JSON.parse(localStorage.getItem(`pointsman/1/${key}`)),
  set: (key, value) => localStorage.setItem(`pointsman/1/${key}`, JSON.stringify(value)),
};
