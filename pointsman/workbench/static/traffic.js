// The Traffic view: placing a timetable, simulations, advice, one train's run, and PRT.

import { $, $$, fillList, onSubmit, put, question, toast, trying } from "./dom.js";
import { choose, filesOf, refreshFiles } from "./files.js";
import { tried } from "./in-force.js";
import { incidentsAsked, setIncidents } from "./incidents.js";
import { load } from "./player.js";
import { api, view } from "./server.js";
import { liftHeadline, showReport } from "./why.js";

const LABELS = { simulate: "Simulating", advise: "Working out the advice", prt: "Planning the trips" };
const forms = $$("#view-traffic form");
const formOf = (job) => forms.find((form) => form.dataset.job === job);
const scenarios = $$("#view-traffic [name=scenario]");
const failing = (action) => trying($("#traffic-error"), action);
const report = $("#traffic-report");
const waiting = (label) => ({ label, shownIn: report });
let shown = null;

export async function enter(id) {
  if (id && id !== shown) {
    setIncidents([]);
    await failing(() => show(id));
  } else if (!shown && !filesOf("scenario").length) chooseJob("place");
}

async function show(decision) {
  const { films } = await view("films", { decision }, waiting("Preparing the playback"));
  const { command } = await showReport(report, decision, true);
  liftHeadline(report, $("#traffic-head"));
  load(films);
  chooseJob(command);
  $("#save-plan").hidden = command !== "advise";
  $("#view-traffic .sheet").scrollTop = 0;
  shown = decision;
}

function chooseJob(job) {
  for (const radio of $$("[name=traffic]")) radio.checked = radio.value === job;
  for (const form of forms) form.hidden = form.dataset.job !== job;
  $("#incident-box").hidden = !["simulate", "advise"].includes(job);
  if (job === "place") offerStations();
}

async function offerStations() {
  const layout = formOf("place").elements.layout.value;
  const { stations = [] } = layout ? await view("stations", { layout }).catch(() => ({})) : {};
  if (layout === formOf("place").elements.layout.value) fillList($("#stations"), stations);
}

function chooseScenario(name) {
  for (const picker of scenarios) choose(picker, name);
  setIncidents([]);
  put($("#placed"));
}

async function place({ layout, timetable, first, last, ...own }) {
  const asked = { ...own, between: (first || last) && [first ?? "00:00", last ?? "48:00"], ...tried() };
  // To a placing, `date` is that of the feed, and `day` that of the rules.
  const { name, html } = await view("place", { layout, timetable, asked: { ...asked, date: own.date, day: asked.date } }, waiting("Placing the trains"));
  if (name) {
    await refreshFiles();
    chooseScenario(name);
  }
  $("#placed").innerHTML = html;
  if (name) await ask("simulate", { scenario: name });
}

async function ask(job, asked) {
  // Old instructions must not stand beside a new incident. The mimic stays, so that one more can be entered.
  [shown, $("#save-plan").hidden] = [null, true];
  put($("#traffic-head"));
  put(report);
  if (job === "place") return place(asked);
  if (job === "run") {
    report.innerHTML = (await view("run", { asked }, waiting("Running the train"))).html;
    return load([]);
  }
  const { decision } = await api(job, { ...asked, ...(job !== "prt" && incidentsAsked()), ...tried() }, waiting(LABELS[job]));
  dispatchEvent(new CustomEvent("decided", { detail: decision }));
  await show(decision);
}

for (const radio of $$("[name=traffic]")) radio.onchange = () => chooseJob(radio.value);
for (const form of forms) onSubmit(form, (asked) => failing(() => ask(form.dataset.job, asked)));
for (const picker of scenarios) picker.onchange = () => chooseScenario(picker.value);
formOf("place").elements.layout.onchange = offerStations;
addEventListener("incidents-changed", () => {
  const job = Object.values(incidentsAsked()).flat().length ? "advise" : "simulate";
  chooseJob(job);
  formOf(job).requestSubmit();
});
$("#save-plan").onclick = () =>
  failing(async () => {
    const name = await question("Save the plan as a scenario, named", ["Save"], "plan.yaml");
    if (!name) return;
    await view("save_plan", { decision: shown, name });
    await refreshFiles();
    toast(`Saved as ${name}.`);
  });
