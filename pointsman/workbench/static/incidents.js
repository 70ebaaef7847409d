// The incidents that a dispatcher enters by pointing at the mimic diagram.

import { kindOf, nameOf } from "./diagram.js";
import { $, askForm, chip, clock, field, h, numberField, put } from "./dom.js";

const TIME = { pattern: "\\d{1,2}:\\d\\d", title: "HH:MM" };
let incidents = []; // each has the key of a request, its value there, and its words

export function incidentsAsked() {
  const asked = { block: [], fail_points: [], late: [] };
  for (const { key, value } of incidents) asked[key].push(value);
  return asked;
}

export function setIncidents(list) {
  incidents = list;
  put($("#incidents"), incidents.map((one) => chip(one.text, () => change(incidents.filter((other) => other !== one)))));
}

function change(list) {
  setIncidents(list);
  dispatchEvent(new Event("incidents-changed"));
}

async function addTimed(key, name, what, time) {
  const given = await askForm(what, "Get advice", h("div", { class: "row" },
    field("From", "from", clock(time).slice(0, -3), { ...TIME, required: true }), field("Until", "until", "", { ...TIME, placeholder: "further notice" })));
  if (!given) return;
  const text = `${what} from ${given.from}${given.until ? ` until ${given.until}` : ""}`;
  change([...incidents, { key, value: `${name}@${given.from}-${given.until ?? ""}`, text }]);
}

export async function addLate(trains, train) {
  const given = await askForm("A train is late", "Get advice", h("div", { class: "row" },
    field("Train", "train", train, { options: trains }), numberField("Minutes late", "minutes", 10, { required: true })));
  if (given) change([...incidents, { key: "late", value: `${given.train}=${given.minutes}`, text: `${given.train} is ${given.minutes} min late` }]);
}

/** What can go wrong with a thing, as the actions of a menu. `time` is where the film stands. */
export function incidentsAt(id, thing, time, trains) {
  const name = nameOf(id);
  if (kindOf(id) === "train") return [["It is late…", () => addLate(trains, name)]];
  if (thing?.lies) return [["The points have failed…", () => addTimed("fail_points", name, `Points ${name} have failed`, time)]];
  if (kindOf(id) !== "track") return [];
  const platform = thing.about.match(/platform [^·]+/)?.[0].trim();
  return [[`Close the ${platform ? "platform" : "track"}…`, () => addTimed("block", name, `${platform ? `P${platform.slice(1)} (${name})` : name} is closed`, time)]];
}
