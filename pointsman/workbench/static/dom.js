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

/** A form's filled fields that are in view, with numbers as numbers. */
export function filled(form) {
  const fields = [...form.elements].filter((field) => field.name && field.value.trim() && !field.closest("[hidden]"));
  const chosen = fields.filter((field) => field.checked || !["radio", "checkbox"].includes(field.type));
  return Object.fromEntries(chosen.map((f) => [f.name, f.type === "number" ? f.valueAsNumber : f.value.trim()]));
}

export function onSubmit(form, action) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    action(filled(form));
  });
}

/** Run `action`, and show in `box` why it failed, if it did. */
export async function trying(box, action) {
  try {
    const result = await action();
    box.hidden = true;
    return result;
  } catch (error) {
    if (!error.status) throw error;
    put(box, error.message.split("\n").slice(0, 12).map((line) => h("p", null, line))).hidden = false;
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
  const note = h("div", { class: "toast" }, text);
  $("#toasts").append(note);
  setTimeout(() => note.remove(), 6000);
}

/** Ask in a dialog. Gives the button chosen, or with `typed`, the text; and nothing if it is cancelled. */
export function question(text, choices, typed = null) {
  const dialog = $("#question");
  const field = Object.assign($("input", dialog), { value: typed ?? "", hidden: typed === null });
  $("p", dialog).textContent = text;
  const buttons = choices.map((choice, index) => h("button", { value: choice, class: !index && "primary" }, choice));
  put($(".buttons", dialog), buttons, h("button", { value: "", autofocus: typed === null }, "Cancel"));
  dialog.returnValue = "";
  dialog.showModal();
  field.select();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue && (typed === null ? dialog.returnValue : field.value.trim()));
  });
}

/** What this browser remembers between visits. */
export const memory = {
  get: (key) => JSON.parse(localStorage.getItem(`pointsman/1/${key}`)),
  set: (key, value) => localStorage.setItem(`pointsman/1/${key}`, JSON.stringify(value)),
};
