// The rules that every decision is made under.

import { $, $$, counted, h, memory, put } from "./dom.js";
import { filesOf } from "./files.js";

const dialog = $("#in-force");
const { elements } = $("form", dialog);
let chosen = { rules: [], without: [], params: {}, set: {}, date: null, ...memory.get("in-force") };

/** As arguments of a job. */
export const inForce = () => structuredClone(chosen);

export function changeInForce(changes) {
  chosen = { ...chosen, ...changes };
  memory.set("in-force", chosen);
  showCount();
  dispatchEvent(new Event("rules-changed"));
}

function showCount() {
  const changes = chosen.without.length + Object.keys({ ...chosen.params, ...chosen.set }).length + Boolean(chosen.date);
  const parts = ["shipped", chosen.rules.length && counted(chosen.rules.length, "file"), changes && counted(changes, "setting")];
  put($("#in-force-button"), "Rules in force: ", h("strong", null, parts.filter(Boolean).join(" + ")));
}

const asLines = (pairs) => Object.entries(pairs).map(([name, value]) => `${name}=${value}`).join("\n");

function asPairs(text) {
  const lines = text.split("\n").filter((line) => line.trim());
  return Object.fromEntries(lines.map((line) => line.split("=")).map(([name, ...rest]) => [name.trim(), rest.join("=").trim()]));
}

$("#in-force-button").onclick = () => {
  const box = (name) => h("input", { type: "checkbox", value: name, checked: chosen.rules.includes(name) });
  const names = [...new Set([...filesOf("rules"), ...chosen.rules])];
  put($("#in-force-files"), names.map((name) => h("label", { class: "check" }, box(name), name)), !names.length && "None yet.");
  elements.without.value = chosen.without.join(", ");
  elements.params.value = asLines(chosen.params);
  elements.set.value = asLines(chosen.set);
  elements.date.value = chosen.date ?? "";
  dialog.returnValue = "";
  dialog.showModal();
};

dialog.onclose = () => {
  if (!dialog.returnValue) return;
  changeInForce({
    rules: $$("#in-force-files :checked").map((box) => box.value),
    without: elements.without.value.split(",").map((name) => name.trim()).filter(Boolean),
    params: asPairs(elements.params.value),
    set: asPairs(elements.set.value),
    date: elements.date.value || null,
  });
};

showCount();
