// The Why view: the report of one decision, by default the latest.

import { $, $$, h, put, trying } from "./dom.js";
import { api, view } from "./server.js";

const HOMES = { shunt: "station", marshal: "station", reroute: "station", simulate: "traffic", advise: "traffic", prt: "traffic", insert: "timetable", slots: "timetable" };
let latest = null;
addEventListener("decided", ({ detail }) => (latest = detail));

/** Put a decision's report in an element. Its links to places lead to that decision's diagram. */
export async function showReport(element, decision, live = false) {
  const report = await view("report", { decision, live }, { label: "Drawing the report", shownIn: element });
  element.innerHTML = report.html;
  element.dataset.decision = decision;
  return report;
}

/** Move a report's heading, and its instructions if it has any, into a box that stands above the pictures. */
export function liftHeadline(report, box) {
  put(box, $$(".report > header, .report > .instructions", report)).dataset.decision = report.dataset.decision;
}

export function enter(id) {
  return trying($("#why-error"), async () => {
    const decision = id ?? latest ?? (await api("audit?last=20", null, { shownIn: $("#why") })).decisions.findLast(({ command }) => command !== "in_force")?.id;
    $("#why-actions").hidden = true;
    put($("#why"), !decision && h("p", { class: "hint" }, "Nothing has been decided yet. Ask for a route in the Station view."));
    if (!decision) return;
    const { command } = await showReport($("#why"), decision);
    Object.assign($("#why-diagram"), { href: `#${HOMES[command]}/${decision}`, hidden: !HOMES[command] });
    $("#why-audit").href = `#audit/${decision}`;
    $("#why-download").href = `/api/v1/audit/${decision}/report`;
    $("#why-actions").hidden = false;
  });
}
