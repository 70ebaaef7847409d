// The Traffic view: simulations, advice, one train's run, and PRT.

import { $, $$, onSubmit, question, toast, trying } from "./dom.js";
import { refreshFiles } from "./files.js";
import { inForce } from "./in-force.js";
import { load } from "./player.js";
import { api, view } from "./server.js";
import { showReport } from "./why.js";

const LABELS = { simulate: "Simulating", advise: "Working out the advice", prt: "Planning the trips" };
const forms = $$("#view-traffic form");
const failing = (action) => trying($("#traffic-error"), action);
let shown = null;

export async function enter(id) {
  if (id && id !== shown) await failing(() => show(id));
}

async function show(decision) {
  load((await view("films", { decision }, { label: "Preparing the playback" })).films);
  const { command } = await showReport($("#traffic-report"), decision, true);
  chooseJob(command);
  $("#save-plan").hidden = command !== "advise";
  shown = decision;
}

function chooseJob(job) {
  for (const radio of $$("[name=traffic]")) radio.checked = radio.value === job;
  for (const form of forms) form.hidden = form.dataset.job !== job;
}

async function ask(job, asked) {
  if (job === "run") {
    $("#traffic-report").innerHTML = (await view("run", { asked }, { label: "Running the train" })).html;
    [shown, $("#save-plan").hidden] = [null, true];
    return load([]);
  }
  const { decision } = await api(job, { ...asked, ...inForce() }, { label: LABELS[job] });
  dispatchEvent(new CustomEvent("decided", { detail: decision }));
  await show(decision);
}

for (const radio of $$("[name=traffic]")) radio.onchange = () => chooseJob(radio.value);
for (const form of forms) onSubmit(form, (asked) => failing(() => ask(form.dataset.job, asked)));
$("#save-plan").onclick = () =>
  failing(async () => {
    const name = await question("Save the plan as a scenario, named", ["Save"], "plan.yaml");
    if (!name) return;
    await view("save_plan", { decision: shown, name });
    await refreshFiles();
    toast(`Saved as ${name}.`);
  });
