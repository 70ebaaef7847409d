// The rules that decisions are made under: those in force for everyone, and what this browser tries on top of them.

import { $, $$, counted, h, memory, names, put, trying } from "./dom.js";
import { filesOf } from "./files.js";
import { api } from "./server.js";
import { needName } from "./user.js";
import { onChanged } from "./watch.js";

const NONE = { rules: [], without: [], params: {}, set: {} };
const dialog = $("#in-force");
const { elements } = $("form", dialog);
let site = { ...NONE, version: null };
let trial = { ...NONE, date: null, ...memory.get("in-force") };
let seen = null; // the version that the dialog was filled from

/** What this browser tries, as arguments of a job. The server adds the rules in force itself. */
export const tried = () => structuredClone(trial);
export const isInForce = (name) => site.rules.some((other) => name === other || name.startsWith(`${other.replace(/\/$/, "")}/`));

export async function loadInForce() {
  site = (await trying($("#site-error"), () => api("in-force"))) ?? { ...NONE, version: "*" };
  changed();
}

export function changeTrial(changes) {
  trial = { ...trial, ...changes };
  memory.set("in-force", trial);
  changed();
}

/** Put one more file in force for everyone. */
export const putInForce = (name) => save({ ...site, rules: [...site.rules, name] });

async function save(chosen) {
  if (!(await needName())) return false;
  site = await api("in-force", chosen);
  changeTrial({ rules: trial.rules.filter((name) => !isInForce(name)) });
  return true;
}

const settings = ({ params, set }) => Object.entries({ ...params, ...set }).map(([name, value]) => `${name} = ${value}`);

function changed() {
  const count = site.without.length + settings(site).length;
  const parts = ["shipped", site.rules.length && counted(site.rules.length, "file"), count && counted(count, "setting")];
  put($("#in-force-button"), "Rules in force: ", h("strong", null, parts.filter(Boolean).join(" + ")));
  const own = [...trial.rules, ...trial.without.map((id) => `without ${id}`), ...settings(trial), trial.date && `as on ${trial.date}`].filter(Boolean);
  put($("#trying span"), own.join(", "));
  $("#trying").hidden = !own.length;
  dispatchEvent(new Event("rules-changed"));
}

const asLines = (pairs) => Object.entries(pairs).map(([name, value]) => `${name}=${value}`).join("\n");

/** A value that has not been retyped is kept as it is, since it may be a list. */
function asPairs(text, before) {
  const pairs = text.split("\n").filter((line) => line.trim()).map((line) => line.split("=")).map(([name, ...rest]) => [name.trim(), rest.join("=").trim()]);
  return Object.fromEntries(pairs.map(([name, value]) => [name, String(before[name]) === value ? before[name] : value]));
}

const isShared = () => elements.scope.value === "everyone";

function fill() {
  const chosen = isShared() ? site : trial;
  const fixed = (name) => !isShared() && isInForce(name);
  const box = (name) => h("input", { type: "checkbox", value: name, checked: fixed(name) || chosen.rules.includes(name), disabled: fixed(name) });
  const files = [...new Set([...filesOf("rules"), ...chosen.rules])];
  put($("#in-force-files"), files.map((name) => h("label", { class: "check" }, box(name), name)), !files.length && "None yet. Write some in the Rules view, or upload them.");
  elements.without.value = chosen.without.join(", ");
  elements.params.value = asLines(chosen.params);
  elements.set.value = asLines(chosen.set);
  elements.date.value = trial.date ?? "";
  elements.date.closest("label").hidden = isShared();
  put($(".primary", dialog), isShared() ? "Put in force for everyone" : "Try in this browser");
  seen = site.version;
}

$("#in-force-button").onclick = () => {
  fill();
  $(".error", dialog).hidden = true;
  dialog.showModal();
};
$(".group", dialog).onchange = fill;
$(".cancel", dialog).onclick = () => dialog.close();
$("form", dialog).onsubmit = (event) => {
  event.preventDefault();
  const before = isShared() ? site : trial;
  const chosen = {
    rules: $$("#in-force-files :checked:enabled").map((box) => box.value),
    without: names(elements.without.value),
    params: asPairs(elements.params.value, before.params),
    set: asPairs(elements.set.value, before.set),
  };
  trying($(".error", dialog), async () => {
    if (!isShared()) changeTrial({ ...chosen, date: elements.date.value || null });
    else if (!(await save({ ...chosen, version: seen }))) return;
    dialog.close();
  });
};
$("#trying button").onclick = () => changeTrial({ ...NONE, date: null });
addEventListener("folder-changed", ({ detail }) => detail.some((name) => isInForce(name) || trial.rules.includes(name)) && changed());
onChanged(() => ["pointsman.yaml"], async () => (await api("in-force").catch(() => ({}))).version !== site.version && loadInForce());
