// The Timetable view: the train graph, extra trains, and free slots.

import { chart } from "./chart.js";
import { $, $$, button, clock, download, fillList, filled, h, onSubmit, oneAtATime, put, question, toast, trying } from "./dom.js";
import { feedForm } from "./feed.js";
import { choose, saveAsking } from "./files.js";
import { tried } from "./in-force.js";
import { abandon, api, view } from "./server.js";
import { liftHeadline, showReport } from "./why.js";

const forms = $$("#view-timetable [data-job]");
const failing = (action) => trying($("#timetable-error"), action);
const slotsForm = $("#view-timetable [data-job=slots]");
const fillFeedForm = feedForm($("#view-timetable [data-job=feed]"), failing, async (name) => {
  choose($("#timetable"), name);
  chooseJob("slots");
  await openFile();
});
const minutes = (seconds) => clock(Math.max(0, seconds)).slice(0, -3);
let source = null; // a file or a decision, and which refusal is picked out
let slotsAsked = null; // the request of the decision that is shown
let window_s = [0, 0];

export async function enter(id) {
  if (!source) await openFile(); // even on the way to a decision, since it fills the form of free slots
  if (id && id !== source?.decision) await failing(() => show(id));
}

function openFile() {
  source = $("#timetable").value ? { timetable: $("#timetable").value } : null;
  abandon($("#timetable-report"));
  $("#result").hidden = true;
  delete $("#view-timetable .sheet").dataset.job;
  put($("#timetable-head"));
  put($("#timetable-report"), !source && h("div", { class: "hint" }, h("p", null, "Upload a GTFS feed, a Korail workbook or a timetable. Then pick the date and the stations."),
    button("Upload a file…", null, { "data-upload": true, class: "primary" })));
  if (!source) chooseJob("feed");
  return source && drawGraph();
}

function chooseJob(job) {
  $(`[name=planning][value=${job}]`).checked = true;
  for (const form of forms) form.hidden = form.dataset.job !== job;
  if (job === "feed") fillFeedForm();
}

const drawGraph = oneAtATime((between) =>
  failing(async () => {
    const asked = { ...source, between };
    const graph = await view("graph", asked, { label: "Drawing the train graph" });
    $("#graph").innerHTML = graph.svg;
    window_s = graph.window_s;
    const { first, last } = Object.assign($("#window"), { hidden: false }).elements;
    [first.value, last.value] = window_s.map(minutes);
    for (const one of $$("[data-refused]")) one.ariaPressed = one.dataset.refused === asked.refused;
    if (asked.timetable) offer(graph);
  }));

function offer({ types, stations }) {
  const fields = slotsForm.elements;
  for (const [field, names, usual] of [[fields.type, types, types[0]], [fields.from, stations, stations[0]], [fields.to, stations, stations.at(-1)]]) {
    fillList(field, names, names.includes(field.value) ? field.value : usual);
  }
}

async function show(decision, between) {
  const { command, request } = await showReport($("#timetable-report"), decision, true);
  slotsAsked = request;
  source = { decision };
  $("#result").hidden = command !== "insert";
  liftHeadline($("#timetable-report"), $("#timetable-head"));
  if (command === "slots") $("#timetable-head").append(h("p", { class: "muted" }, "Click a free minute to ask for that train."));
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

function around(depart) {
  const seconds = depart.split(":").slice(0, 2).reduce((sum, part) => (sum + Number(part)) * 60, 0);
  return Number.isFinite(seconds) ? [seconds - 1800, seconds + 3 * 3600].map(minutes) : undefined;
}

async function ask(job, { first, last, ...own }) {
  const between = first && [first, last];
  const options = job === "insert" ? { label: "Fitting the trains in", watch: watcher() } : { label: "Trying each minute" };
  try {
    const { decision } = await api(job, { timetable: $("#timetable").value, ...own, between, ...tried() }, { ...options, shownIn: $("#timetable-report") });
    dispatchEvent(new CustomEvent("decided", { detail: decision }));
    await show(decision, own.depart ? around(own.depart) : first !== last ? between : undefined);
    $("#view-timetable .sheet").scrollTop = 0;
  } finally {
    $("#closing").hidden = true;
  }
}

/** The train of the slots that are shown, or else of the form. */
const askForTrain = (depart, { type, from, to } = filled(slotsForm)) => failing(() => ask("insert", { type, from, to, depart }));

for (const form of forms.slice(1)) onSubmit(form, (asked) => failing(() => ask(form.dataset.job, asked)));
for (const radio of $$("[name=planning]")) radio.onchange = () => chooseJob(radio.value);
$("#ask-train").onclick = () => ($("#depart").value.trim() ? askForTrain($("#depart").value.trim()) : $("#depart").focus());
$("#download-timetable").onclick = () => failing(async () => download(await view("timetable_file", { decision: source.decision, suffix: $("#result-kind").value })));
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
  const depart = target.closest("[data-depart]")?.dataset.depart;
  if (depart) askForTrain(($("#depart").value = depart), slotsAsked);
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
