// The Timetable view: the train graph, extra trains, and free slots.

import { chart } from "./chart.js";
import { $, $$, clock, h, onSubmit, oneAtATime, put, question, toast, trying } from "./dom.js";
import { saveAsking } from "./files.js";
import { inForce } from "./in-force.js";
import { api, view } from "./server.js";
import { showReport } from "./why.js";

const forms = $$("#view-timetable [data-job]");
const failing = (action) => trying($("#timetable-error"), action);
const minutes = (seconds) => clock(Math.max(0, seconds)).slice(0, -3);
let source = null; // a file or a decision, and which refusal is picked out
let window_s = [0, 0];

export async function enter(id) {
  if (!source) await openFile(); // even on the way to a decision, since it fills the form of free slots
  if (id && id !== source?.decision) await failing(() => show(id));
}

function openFile() {
  source = $("#timetable").value ? { timetable: $("#timetable").value } : null;
  $("#save-timetable").hidden = true;
  put($("#timetable-report"), !source && h("p", { class: "hint" }, "Upload a timetable. ", h("code", null, "pointsman import"), " makes one from a GTFS feed."));
  return source && drawGraph();
}

const drawGraph = oneAtATime((between) =>
  failing(async () => {
    const asked = { ...source, between };
    const graph = await view("graph", asked, { label: "Drawing the train graph" });
    $("#graph").innerHTML = graph.svg;
    window_s = graph.window_s;
    const { first, last } = Object.assign($("#window"), { hidden: false }).elements;
    [first.value, last.value] = window_s.map(minutes);
    for (const button of $$("[data-refused]")) button.ariaPressed = button.dataset.refused === asked.refused;
    if (asked.timetable) offer(graph);
  }));

function offer({ types, stations }) {
  const fields = forms[1].elements;
  for (const [field, names, usual] of [[fields.type, types, types[0]], [fields.from, stations, stations[0]], [fields.to, stations, stations.at(-1)]]) {
    const chosen = names.includes(field.value) ? field.value : usual;
    put(field, names.map((name) => h("option", { value: name, selected: name === chosen }, name)));
  }
}

async function show(decision, between) {
  const { command } = await showReport($("#timetable-report"), decision, true);
  source = { decision };
  $("#save-timetable").hidden = command !== "insert";
  // The strip of slots is that job's answer, so it comes first.
  $("#view-timetable .sheet").dataset.job = command;
  await drawGraph(between);
}

/** Draws profit and bound while the search runs. */
function watcher() {
  const seen = [];
  return (progress, elapsed) => {
    seen.push([elapsed, progress]);
    const line = (key) => [seen.filter(([, one]) => one[key] != null).map(([time, one]) => [time, one[key]])];
    const series = [{ name: "Bound", colour: "#d55e00", dash: "7 4", lines: line("bound") }, { name: "Profit", colour: "#0072b2", lines: line("profit") }];
    chart($("#closing"), { title: `Gap ${(100 * progress.gap).toFixed(2)}%. Cancel keeps the best plan so far.`, x: "seconds", y: "profit", series });
  };
}

async function ask(job, { first, last, ...own }) {
  const between = first && [first, last];
  const options = job === "insert" ? { label: "Fitting the trains in", watch: watcher() } : { label: "Trying each minute" };
  try {
    const { decision } = await api(job, { timetable: $("#timetable").value, ...own, between, ...inForce() }, options);
    dispatchEvent(new CustomEvent("decided", { detail: decision }));
    await show(decision, first !== last ? between : undefined);
  } finally {
    $("#closing").hidden = true;
  }
}

for (const form of forms) onSubmit(form, (asked) => failing(() => ask(form.dataset.job, asked)));
for (const radio of $$("[name=planning]")) radio.onchange = () => forms.forEach((form) => (form.hidden = form.dataset.job !== radio.value));
$("#timetable").onchange = openFile;
onSubmit($("#window"), ({ first = "", last = "" }) => drawGraph([first, last]));
$("#window .group").onclick = ({ target }) => {
  if (target.id === "whole-day") {
    delete source.refused;
    return drawGraph();
  }
  const [middle, half] = [(window_s[0] + window_s[1]) / 2, (window_s[1] - window_s[0]) / 2];
  const [moved, reach] = [middle + half * (target.dataset.move ?? 0), Math.min(86400, Math.max(600, half * (target.dataset.span ?? 1)))];
  drawGraph([Math.max(0, moved - reach), Math.max(0, moved - reach) + 2 * reach].map(minutes));
};
$("#timetable-report").addEventListener("click", async ({ target }) => {
  if (!target.dataset.refused) return;
  source.refused = target.dataset.refused;
  await drawGraph();
  $("#view-timetable .sheet").scrollTop = 0;
});
$("#graph").onpointerover = ({ target }) => put($("#pointed"), target.closest("[id^=train-]")?.id.replace("train-", "Train "));
$("#save-timetable").onclick = () =>
  failing(async () => {
    const name = await question("Save the timetable, with its new trains, as", ["Save"], "new-timetable.yaml");
    const saved = name && (await saveAsking(name, (await view("new_timetable", { decision: source.decision })).text));
    if (saved) toast(`Saved as ${name}.`);
  });
