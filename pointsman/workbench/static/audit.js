// The Audit view: search the log, open a decision, replay it, and record what was done.

import { $, $$, filled, h, onSubmit, put, trying } from "./dom.js";
import { abandon, api } from "./server.js";
import { showReport } from "./why.js";

const PAGE = 100;
const STATUS = { found: "✓ Found", impossible: "✕ Impossible", gave_up: "… Gave up" };
let [opened, most] = [null, PAGE];

export async function enter(id) {
  const listed = id && $(`#decisions a[data-decision-id="${CSS.escape(id)}"]`);
  await Promise.all([listed || search(), id && show(id)]);
  if (!opened) put($("#record"), h("p", { class: "hint" }, "Choose a decision to read it, replay it, or record what was done."));
  markOpened();
}

function search(count = most) {
  most = count;
  return trying($("#audit-error"), async () => {
    const filters = filled($("#audit-search"));
    const { decisions } = await api(`audit?${new URLSearchParams({ ...filters, last: most })}`, null, { shownIn: $("#decisions") });
    for (const link of $$("[data-form]")) link.href = `/api/v1/audit/export?${new URLSearchParams({ ...filters, form: link.dataset.form })}`;
    put($("#decisions"), decisions.reverse().map(row), !decisions.length && h("li", { class: "hint" }, "No decision fits."));
    $("#older").hidden = decisions.length < most;
    markOpened();
  });
}

function row({ id, time, command, status, summary, taken, user }) {
  const when = new Date(time).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
  const option = taken.at(-1)?.option;
  return h("li", null, h("a", { href: `#audit/${id}`, "data-decision-id": id },
    h("span", { class: "row" }, h("strong", null, `${id} · ${command === "in_force" ? "rules" : command}`), command !== "in_force" && h("span", { class: `status ${status}` }, STATUS[status]), h("time", null, when)),
    h("span", null, summary.replace(/^(Impossible|Gave up): (the|no|every|there)?/, (_whole, _status, word = "") => word.replace(/./, (letter) => letter.toUpperCase()))),
    h("span", { class: "muted small" }, user),
    option && h("small", null, `Taken: ${typeof option === "number" ? "option " : ""}${option}`)));
}

function markOpened() {
  for (const link of $$("#decisions a")) link.ariaCurrent = link.dataset.decisionId === opened ? "true" : null;
}

function show(id) {
  return trying($("#record-error"), async () => {
    $("#take").hidden = true; // or what was done could be recorded against the decision that was open before
    const { options, command } = await showReport($("#record"), id);
    opened = id;
    abandon(put($("#replayed")));
    put($("#take-options"), Array.from({ length: Math.min(options, 20) }, (_, index) => h("option", { value: index + 1 })));
    $("#audit-download").href = `/api/v1/audit/${id}/report`;
    $("#take").hidden = command === "in_force";
  });
}

onSubmit($("#audit-search"), () => search(PAGE));
$("#older").onclick = () => search(most + PAGE);

$("#verify").onclick = () =>
  trying($("#audit-error"), async () => {
    const { ok, text, head } = await api("audit/verify", null, { label: "Verifying the log" });
    put($("#verified"), h("span", { class: `verdict ${ok ? "good" : "bad"}` }, text, ok && ` Its head is ${head.slice(0, 16)}.`));
  });

$("#replay").onclick = () =>
  trying($("#record-error"), async () => {
    const { same, same_reasons: sameReasons, intact, differences, corrections } = await api(`audit/${opened}/replay`, {}, { label: "Replaying", shownIn: $("#replayed") });
    const words = !same ? "the answer differs." : sameReasons ? "the answer is the same." : "the answer is the same, in other words.";
    put($("#replayed"), h("div", { class: `verdict ${same && intact ? "good" : "bad"}` },
      `Decided again from the log alone: ${words}`, !intact && " The record was edited after it was written.",
      differences.length > 0 && h("ul", null, [...corrections, ...differences].map(({ text }) => h("li", null, text)))));
  });

onSubmit($("#take"), async (taken) => {
  if (!(await trying($("#record-error"), () => api(`audit/${opened}/take`, taken)))) return;
  $("#take").reset();
  await Promise.all([show(opened), search()]);
});
