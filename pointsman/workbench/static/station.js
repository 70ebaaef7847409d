// The Station view: choose two places on the diagram, change the state of the track, and see the routes.

import { changesFor, cleared, conditionsOf } from "./conditions.js";
import { Diagram, kindOf, nameOf } from "./diagram.js";
import { $, $$, filled, h, memory, onSubmit, oneAtATime, put, question, toast, trying } from "./dom.js";
import { choose, saveAsking } from "./files.js";
import { changeInForce, inForce } from "./in-force.js";
import { closeMenu, openMenu } from "./menu.js";
import { offers } from "./offers.js";
import { view } from "./server.js";

const form = $("#job");
const fields = form.elements;
const diagram = new Diagram($("#view-station .canvas"), ["state", "remarks", "route", "preview", "ends"]);
const showOffers = offers(diagram);
const failing = (action) => trying($("#station-error"), action);

let drawn = { layout: null, style: null };
let state = {}; // as in a state file; or a file's name, until the server has read it
let stateText = "";
let fetched = []; // the tracks whose wagons are to be picked up
let whyNot = [];
let decision = null;
let asked = null; // the last request, so that the same one is not logged twice
let outdated = false; // the rules were changed while another view was in front

export const openLayout = () => drawn.layout;

export async function enter(id, place) {
  if (id && id !== decision) await failing(() => reopen(id));
  else if (!drawn.layout) {
    const names = [...fields.layout.options].map((option) => option.value);
    fields.layout.value = [memory.get("layout"), "model-station.yaml", names[0]].find((name) => names.includes(name));
    await newLayout();
  } else if (outdated && !id) await update();
  outdated &&= Boolean(id);
  if (place) diagram.reveal(place);
}

async function draw(layout, style = null) {
  const shown = await view("diagram", { layout, style }, { label: "Drawing the layout" });
  if (layout !== fields.layout.value) return; // another has been chosen meanwhile
  drawn = { layout, style: shown.style };
  diagram.show(shown);
  $("#styles").hidden = shown.styles.length < 2;
  for (const radio of $$("#styles input")) radio.checked = radio.value === shown.style;
  const [shunting, links] = [fields.job[0], shown.style === "graph"];
  shunting.disabled = links;
  if (links) fields.job.value = "reroute";
  arrangeForm();
}

async function newLayout() {
  [drawn, state, stateText, fetched, whyNot, asked] = [{ layout: null, style: null }, {}, "", [], [], null];
  fields.from.value = fields.to.value = fields.now.value = "";
  diagram.show({});
  show({ state });
  if (!fields.layout.value) return;
  const layout = fields.layout.value;
  await failing(() => draw(layout, memory.get(`style/${layout}`)));
  if (layout !== drawn.layout) return;
  memory.set("layout", drawn.layout);
  show({ state });
}

/** Show a logged decision on the layout that it was made on. */
async function reopen(id) {
  choose(fields.layout, `decision:${id}`, `As in decision ${id}`);
  await draw(fields.layout.value);
  const shown = await view("reopen", { decision: id, style: drawn.style });
  fields.job.value = shown.job;
  for (const name of ["from", "to", "length_m", "k", "theta"]) fields[name].value = shown.request[name] ?? fields[name].defaultValue;
  [fetched, whyNot, asked] = [shown.request.fetch ?? [], shown.request.why_not ?? [], null];
  arrangeForm();
  show(shown);
}

function arrangeForm() {
  for (const part of $$("#view-station [data-job]")) part.hidden = part.dataset.job !== fields.job.value;
  for (const part of $$("[data-on-track]", form)) part.hidden = drawn.style === "graph";
}

/** Ask for the routes under the present state, or only for the state if an end is missing. */
const update = oneAtATime(async () => {
  if (!drawn.layout || !form.reportValidity()) return;
  const { layout: _layout, job, now, ...own } = filled(form);
  const given = typeof state === "string" ? state : { ...state, now };
  const request = { ...drawn, state: given };
  if (own.from && own.to) Object.assign(request, { job, asked: { ...own, ...inForce(), why_not: whyNot, ...(job === "shunt" && { fetch: fetched }) } });
  if (request.job && JSON.stringify(request) === asked) return;
  const before = state;
  $("#answer").ariaBusy = "true";
  const shown = await failing(() => view("routes", request, { label: "Finding routes" }));
  $("#answer").ariaBusy = "false";
  if (request.layout !== drawn.layout || state !== before) return; // it has changed meanwhile, and is asked again
  if (typeof state === "string" && !shown) state = {};
  asked = shown && JSON.stringify(request);
  show(shown ?? { state });
});

function show({ html = "", options = [], ...shown }) {
  if (shown.state_scene) diagram.layer("state", shown.state_scene);
  if (shown.state_text && document.activeElement !== fields.now) fields.now.value = shown.state.now ?? "";
  stateText = shown.state_text ?? stateText;
  [state, decision] = [shown.state, shown.decision ?? null];
  if (html) $("#answer").innerHTML = html;
  else put($("#answer"), drawn.layout && h("p", { class: "hint" }, hint()));
  diagram.layer("remarks", shown.remarks);
  diagram.layer("ends", options.length ? undefined : endsScene());
  showOffers(options);
  showChips();
  if (decision) dispatchEvent(new CustomEvent("decided", { detail: decision }));
}

function hint() {
  if (!fields.from.value) return "Click the track or signal where it starts. Right-click anything for more.";
  return fields.to.value ? "" : "Now click where it is to go.";
}

function endsScene() {
  const mark = (text, symbol, field) => {
    const at = diagram.placeOf(idOf(field.value.trim()));
    return at && { kind: "note route", at, way: [1, 0], symbol, text, spots: [[0, -12], [0, 12]] };
  };
  return { lines: [], marks: [mark("Start", "origin", fields.from), mark("Goal", "goal", fields.to)].filter(Boolean) };
}

const idsNamed = (name) => ["track", "signal", "node"].map((kind) => `${kind}:${name}`).filter((id) => id in diagram.things);
const idOf = (text) => idsNamed(text)[0] ?? text;
/** A thing as it would be typed: by its name alone, unless that is another's too. */
const typed = (id) => (idsNamed(nameOf(id)).length > 1 ? id : nameOf(id));

/** An action that makes a change, and then asks again. */
const updating = (change) => async () => {
  await change();
  update();
};

function chip(text, undo) {
  const remove = updating(() => {
    undo();
    $("#conditions summary").focus();
  });
  return h("li", null, text, h("button", { type: "button", "aria-label": `Remove: ${text}`, onclick: remove }, "×"));
}

function showChips() {
  put($("#chips"),
    whyNot.length > 0 && chip(`Why not ${whyNot.join(", ")}?`, () => (whyNot = [])),
    fetched.map((name) => chip(`Fetch from ${name}`, () => (fetched = fetched.filter((other) => other !== name)))),
    conditionsOf(state).map(([text, without]) => chip(text, () => setState(without))));
}

function setState(changed) {
  state = changed;
  fetched = fetched.filter((name) => Object.hasOwn(state.occupied ?? {}, name));
}

function setEnd(field, id) {
  field.value = typed(id);
  whyNot = [];
  update();
}

diagram.onPick = (id, at, wantsMenu) => {
  if (!wantsMenu) diagram.layer("found");
  if (!id) return;
  const [thing, name, links] = [diagram.things[id], nameOf(id), drawn.style === "graph"];
  const canEnd = kindOf(id) !== "node" || links;
  const lacking = [fields.from, fields.to].find((field) => !field.value.trim());
  if (canEnd && lacking && !wantsMenu) return setEnd(lacking, id);
  const canAsk = !lacking && (kindOf(id) === "track" || links);
  const canFetch = fields.job.value === "shunt" && kindOf(id) === "track" && state.occupied?.[name] && !fetched.includes(name);
  const changing = ([label, change]) => [label, updating(async () => setState((await change()) || state))];
  openMenu(at, `${thing.kind} ${name}`, thing.about, [
    canAsk && ["Why not here?", updating(() => (whyNot = [name]))],
    canAsk && whyNot.length > 0 && [`Why not ${whyNot.join(", ")}, then here?`, updating(() => (whyNot = [...whyNot, name]))],
    canEnd && ["Start here", () => setEnd(fields.from, id)],
    canEnd && ["Go here", () => setEnd(fields.to, id)],
    canFetch && ["Fetch these wagons", updating(() => (fetched = [...fetched, name]))],
    ...changesFor(state, id, thing).map(changing),
  ].filter(Boolean));
};

function tryRemedy(remedy) {
  if (remedy.length_m) fields.length_m.value = remedy.length_m;
  if (remedy.now) fields.now.value = remedy.now;
  for (const [key, names] of Object.entries(remedy.cleared ?? {})) {
    for (const name of names) setState(cleared(state, key, name));
  }
  const { without, set, date } = inForce();
  if (!(remedy.without || remedy.set || remedy.date)) return update();
  changeInForce({ without: [...without, ...(remedy.without ?? [])], set: { ...set, ...remedy.set }, date: remedy.date ?? date });
  toast("That changes the rules in force, until you change them back.");
}

onSubmit(form, update);
form.onchange = ({ target }) => {
  if (target === fields.layout) return newLayout();
  if (target === fields.from || target === fields.to) whyNot = [];
  arrangeForm();
  update();
};
$("#swap").onclick = () => {
  [fields.from.value, fields.to.value, whyNot] = [fields.to.value, fields.from.value, []];
  update();
};
$("#clear-job").onclick = () => {
  [fields.from.value, fields.to.value, fetched, whyNot] = ["", "", [], []];
  update();
};
$("#styles").onchange = ({ target }) =>
  failing(async () => {
    await draw(drawn.layout, target.value);
    memory.set(`style/${drawn.layout}`, drawn.style);
    show(decision ? await view("reopen", { decision, style: drawn.style }) : await view("routes", { ...drawn, state }));
  });
$("#state-file").onchange = ({ target }) => {
  if (target.value) [state, fetched, asked, target.value] = [target.value, [], null, ""];
  update();
};
$("#save-state").onclick = () =>
  failing(async () => {
    const name = await question("Save this state as", ["Save"], "state.yaml");
    if (name && (await saveAsking(name, stateText || "format: state/1\n"))) toast(`Saved as ${name}.`);
  });
$("#answer").addEventListener("click", ({ target }) => {
  if (target.dataset.remedy) tryRemedy(JSON.parse(target.dataset.remedy));
});
diagram.canvas.addEventListener("moved", closeMenu);
addEventListener("rules-changed", () => {
  asked = null;
  outdated = !form.offsetParent;
  if (!outdated) update();
});
