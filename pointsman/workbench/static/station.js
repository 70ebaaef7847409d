// The Station view: choose places on the diagram, change the state of the track, and see routes, plans and tables.

import { changesFor, cleared, wagonsOf } from "./conditions.js";
import { Diagram, kindOf, nameOf } from "./diagram.js";
import { $, $$, button, chip, download, filled, h, memory, names, onSubmit, oneAtATime, put, question, trying } from "./dom.js";
import { choose } from "./files.js";
import { changeTrial, tried } from "./in-force.js";
import { openMenu } from "./menu.js";
import { offers } from "./offers.js";
import { abandon, view } from "./server.js";
import { TrackState } from "./track-state.js";
import { lookForChanges, onChanged } from "./watch.js";

const BUTTONS = { marshal: "Plan the moves", tables: "Open the table" };
const form = $("#job");
const fields = form.elements;
const diagram = new Diagram($("#view-station .canvas"), ["state", "remarks", "route", "preview", "guesses", "ends"]);
const showOffers = offers(diagram);
const failing = (action) => trying($("#station-error"), action);
const state = new TrackState(() => update());

let drawn = { layout: null, style: null };
let fetched = []; // the tracks whose wagons are to be picked up
let whyNot = [];
let decision = null;
let afterPlan = null; // the state that the switch list leaves
let asked = null; // the last request, so that the same one is not logged twice
let outdated = null; // what must be done on coming back, since something changed while another view was in front

export const openLayout = () => drawn.layout;
const job = () => fields.job.value;

export async function enter(id, place) {
  const offered = [...fields.layout.options].map((option) => option.value);
  const wanted = [memory.get("layout"), drawn.layout, "model-station.yaml", offered[0]].find((name) => offered.includes(name));
  if (id && id !== decision) await failing(() => reopen(id));
  else if (!id && (!drawn.layout || (wanted !== drawn.layout && !drawn.layout.startsWith("decision:")))) {
    fields.layout.value = wanted;
    await newLayout();
  } else if (!id) await outdated?.();
  if (!id) outdated = null;
  if (place) diagram.reveal(place);
}

async function draw(layout, style = null, stay = false) {
  const shown = await view("diagram", { layout, style }, { label: "Drawing the layout" });
  if (layout !== fields.layout.value) return; // another has been chosen meanwhile
  drawn = { layout, style: shown.style };
  diagram.show(shown, stay);
  $("#styles").hidden = shown.styles.length < 2;
  for (const radio of $$("#styles input")) radio.checked = radio.value === shown.style;
  for (const radio of fields.job) radio.disabled = shown.style === "graph" && radio.value !== "reroute";
  if (shown.style === "graph") fields.job.value = "reroute";
  arrangeForm();
}

async function newLayout() {
  const layout = fields.layout.value;
  [drawn, fetched, whyNot, asked] = [{ layout: null, style: null }, [], [], null];
  fields.from.value = fields.to.value = fields.now.value = fields.want.value = "";
  state.reset(layout || null);
  abandon($("#answer"));
  diagram.show({});
  show({});
  if (!layout) return;
  await failing(async () => {
    await lookForChanges(); // or an upload that is noticed late would have the same job decided twice
    await draw(layout, memory.get(`style/${layout}`));
    if (layout !== drawn.layout) return;
    if (!layout.startsWith("decision:")) memory.set("layout", layout);
    await ask();
  });
}

/** Show a logged decision on the layout that it was made on. */
async function reopen(id) {
  choose(fields.layout, `decision:${id}`, `As in decision ${id}`);
  state.reset(fields.layout.value);
  await draw(fields.layout.value);
  const shown = await view("reopen", { decision: id, style: drawn.style });
  const [track, train] = Object.entries(shown.request.want ?? {})[0] ?? [];
  const request = { to: track, ...shown.request, want: train?.join(", ") };
  fields.job.value = shown.job;
  for (const name of ["length_m", "k", "theta", "want"]) fields[name].value = request[name] ?? fields[name].defaultValue;
  for (const name of ["from", "to"]) fields[name].value = request[name] in diagram.things ? typed(request[name]) : (request[name] ?? "");
  for (const name of ["any_order", "put_back"]) fields[name].checked = Boolean(request[name]);
  [fetched, whyNot, asked] = [request.fetch ?? [], request.why_not ?? [], null];
  arrangeForm();
  show(shown);
}

function arrangeForm() {
  for (const part of $$("#view-station [data-job]")) part.hidden = !part.dataset.job.split(" ").includes(job());
  for (const part of $$("[data-on-track]", form)) part.hidden = drawn.style === "graph" || !part.dataset.job.split(" ").includes(job());
  fields.berths.closest("label").hidden = fields.table.value !== "book";
  put($(".primary", form), BUTTONS[job()] ?? "Find routes");
}

function tableAsked() {
  const { table, length_m: length, berths } = filled(form);
  const own = table === "interlocking" ? {} : { length_m: length, ...(berths && { berths: names(berths) }) };
  return { layout: drawn.layout, table, asked: { ...own, ...tried() } };
}

/** What the form asks, or nothing if a part of that is missing. */
function jobAsked() {
  const { layout: _layout, job: _job, now: _now, want, ...own } = filled(form);
  if (!own.from || !own.to) return null;
  const { to, ...rest } = { ...own, from: meant(own.from), to: meant(own.to), ...tried() };
  if (job() === "marshal") return { ...rest, want: { [to]: names(want) } };
  return { ...rest, to, why_not: whyNot, ...(job() === "shunt" && { fetch: fetched }) };
}

/** Ask for the state and the answer. A switch list takes a while, so it is planned only when it is `called` for. */
async function ask(called = false) {
  if (job() === "tables") return show(await view("route_list", { ...tableAsked(), style: drawn.style }, { label: "Making the table", shownIn: $("#answer") }));
  fetched = fetched.filter((name) => Object.hasOwn(state.now.occupied ?? {}, name));
  const own = (called || job() !== "marshal") && jobAsked();
  const request = { ...drawn, state: state.given, ...(own && { job: job(), asked: own }) };
  if (own && JSON.stringify([request, state.now]) === asked) return;
  const before = state.now;
  $("#answer").ariaBusy = "true";
  asked = null;
  const label = job() === "marshal" ? "Planning the moves" : "Finding routes";
  const shown = await view("routes", request, { label }).finally(() => ($("#answer").ariaBusy = "false"));
  if (request.layout !== drawn.layout || state.now !== before) return; // it has changed meanwhile, and is asked again
  show(shown);
  asked = JSON.stringify([{ ...request, state: state.given }, state.now]);
}

const update = oneAtATime(async (called) => {
  if (!drawn.layout || !form.reportValidity()) return;
  const { layout } = drawn;
  if ((await failing(async () => (await ask(called)) ?? true)) || layout !== drawn.layout) return;
  // An old answer must not stand beside a new question, but the state is still shown if it can be.
  show(await view("routes", { ...drawn, state: state.given }).catch(() => ({})));
});

function show({ html = "", options = [], ...shown }) {
  if (shown.state) [state.now, state.text] = [shown.state, shown.state_text];
  if (document.activeElement !== fields.now) fields.now.value = state.now.now ?? "";
  [decision, afterPlan] = [shown.decision ?? null, shown.state_after];
  if (html) $("#answer").innerHTML = html;
  else put($("#answer"), hint());
  for (const name of ["remarks", "guesses"]) diagram.layer(name, shown[name]);
  diagram.layer("state", shown.state_scene);
  diagram.layer("ends", options.length || job() === "tables" ? undefined : endsScene());
  showOffers(options);
  showChips();
  showWagons();
  if (decision) dispatchEvent(new CustomEvent("decided", { detail: decision }));
}

function hint() {
  if (!fields.layout.value) {
    return h("div", { class: "hint" }, h("p", null, "There is no layout here yet. Upload an OpenStreetMap extract, railML or PlanPro, or draw one."),
      button("Upload a file…", null, { "data-upload": true, class: "primary" }), " ", h("a", { class: "button", href: "#layout" }, "Draw a station"));
  }
  const steps = job() === "marshal"
    ? [[!wagonsOf(state.now).length, "First stand the wagons: right-click a track, or open a list of them."], [!fields.from.value, "Click the track where the locomotive stands."],
      [!fields.to.value, "Now click the track for the train."], [true, "Click its wagons in order, and then plan the moves."]]
    : [[!fields.from.value, "Click the track or signal where it starts. Right-click anything for more."], [!fields.to.value, "Now click where it is to go."]];
  return drawn.layout && h("p", { class: "hint" }, steps.find(([due]) => due)?.[1]);
}

function endsScene() {
  const mark = (text, symbol, field) => {
    const at = diagram.placeOf(idOf(field.value.trim()));
    return at && { kind: "note route", at, way: [1, 0], symbol, text, spots: [[0, 12], [0, -12]] };
  };
  const [start, goal] = job() === "marshal" ? ["Locomotive", "Train"] : ["Start", "Goal"];
  return { lines: [], marks: [mark(start, "origin", fields.from), mark(goal, "goal", fields.to)].filter(Boolean) };
}

const idsNamed = (name) => ["track", "signal", "node"].map((kind) => `${kind}:${name}`).filter((id) => id in diagram.things);
/** A thing as it would be typed: by its name alone, or as "track 5" if that name is another's too. */
const typed = (id) => (idsNamed(nameOf(id)).length > 1 ? id.replace(":", " ") : nameOf(id));
const meant = (text) => (!idsNamed(text).length && text.replace(" ", ":") in diagram.things ? text.replace(" ", ":") : text);
const idOf = (text) => idsNamed(text)[0] ?? meant(text);

/** An action that makes a change, and then asks again. */
const updating = (change) => () => {
  change();
  update();
};

function showChips() {
  put($("#chips"),
    whyNot.length > 0 && chip(`Why not ${whyNot.join(", ")}?`, updating(() => (whyNot = []))),
    fetched.map((name) => chip(`Fetch from ${name}`, updating(() => (fetched = fetched.filter((other) => other !== name))))),
    state.chips());
}

/** The wagons that can be put in the train, track by track. A click adds one to it, or takes it out. */
function showWagons() {
  const [train, track] = [names(fields.want.value), idOf(fields.to.value.trim())];
  const toggle = (id) => updating(() => (fields.want.value = (train.includes(id) ? train.filter((other) => other !== id) : [...train, id]).join(", ")));
  const wagon = (id) => button(id, toggle(id), { "aria-pressed": String(train.includes(id)) });
  put($("#wagons"), wagonsOf(state.now).map(([name, ids]) => [h("dt", null, name), h("dd", null, ids.map(wagon))]));
  put($("#train-end"), diagram.line(track) ? `its ${diagram.sideOf(track)} end` : "the start of its track");
}

function setEnd(field, id) {
  field.value = typed(id);
  whyNot = [];
  update();
}

diagram.onPick = (id, at, wantsMenu) => {
  if (!wantsMenu) diagram.layer("found");
  if (!id || job() === "tables") return;
  const [name, links, isTrack] = [nameOf(id), drawn.style === "graph", kindOf(id) === "track"];
  const thing = { ...diagram.things[id], side: isTrack && diagram.sideOf(id) };
  const canEnd = job() === "marshal" ? isTrack : kindOf(id) !== "node" || links;
  const lacking = [fields.from, fields.to].find((field) => !field.value.trim());
  if (canEnd && lacking && !wantsMenu) return setEnd(lacking, id);
  const canAsk = !lacking && job() !== "marshal" && (isTrack || links);
  const canFetch = job() === "shunt" && isTrack && state.now.occupied?.[name] && !fetched.includes(name);
  const { layout, now: before } = state;
  const changing = ([label, change]) => [label, async () => {
    const after = await change();
    if (after && layout === state.layout) state.change(after, before);
  }];
  const [start, goal] = job() === "marshal" ? ["The locomotive stands here", "Make up the train here"] : ["Start here", "Go here"];
  openMenu(diagram, at, `${thing.kind} ${name}`, thing.about, [
    canAsk && ["Why not here?", updating(() => (whyNot = [name]))],
    canAsk && whyNot.length > 0 && [`Why not ${whyNot.join(", ")}, then here?`, updating(() => (whyNot = [...whyNot, name]))],
    canEnd && [start, () => setEnd(fields.from, id)],
    canEnd && [goal, () => setEnd(fields.to, id)],
    canFetch && ["Fetch these wagons", updating(() => (fetched = [...fetched, name]))],
    ...changesFor(before, id, thing).map(changing),
    thing.guesses && !state.layout.startsWith("decision:") && ["Confirm or correct a guess…", () => (location.hash = `layout/${encodeURIComponent(id)}`)],
  ].filter(Boolean));
};

/** A remedy is only ever tried privately: it must not unblock a track, or lift a rule, for everyone. */
function tryRemedy(remedy) {
  if (remedy.length_m) fields.length_m.value = remedy.length_m;
  if (remedy.now || remedy.cleared) state.setPrivate(true);
  if (remedy.now) state.now = { ...state.now, now: remedy.now };
  for (const [key, items] of Object.entries(remedy.cleared ?? {})) {
    for (const name of items) state.now = cleared(state.now, key, name);
  }
  const { without, set, date } = tried();
  if (!(remedy.without || remedy.set || remedy.date)) return update();
  changeTrial({ without: [...without, ...(remedy.without ?? [])], set: { ...set, ...remedy.set }, date: remedy.date ?? date });
}

async function markDone() {
  const [before, after] = [state.now, afterPlan];
  if (after && (await question("Stand the wagons, and lay the points, as the last move leaves them?", ["Yes, it is done"]))) state.change(after, before);
}

/** Do it now if the view is in front, and otherwise on coming back. Drawing again includes asking again. */
function whenInFront(action) {
  asked = null;
  if (form.offsetParent) action();
  else if (outdated !== drawAgain) outdated = action;
}

async function drawAgain() {
  if (await failing(async () => (await draw(drawn.layout, drawn.style, true)) ?? true)) await update();
}

onSubmit(form, () => update(true));
form.onchange = ({ target }) => {
  if (target === fields.layout) return newLayout();
  if (target === fields.now) return state.change({ ...state.now, now: target.value.trim() || undefined });
  if (target === fields.from || target === fields.to) whyNot = [];
  arrangeForm();
  if (job() !== "marshal" || decision || target.name === "job") update();
  else showWagons();
};
$("#swap").onclick = updating(() => ([fields.from.value, fields.to.value, whyNot] = [fields.to.value, fields.from.value, []]));
$("#clear-job").onclick = updating(() => ([fields.from.value, fields.to.value, fields.want.value, fetched, whyNot] = ["", "", "", [], []]));
$("#styles").onchange = ({ target }) =>
  failing(async () => {
    await draw(drawn.layout, target.value);
    memory.set(`style/${drawn.layout}`, drawn.style);
    if (decision) show({ state_after: afterPlan, ...(await view("reopen", { decision, style: drawn.style })) });
    else await ask();
  });
$("#answer").addEventListener("click", ({ target }) => {
  if (target.dataset.remedy) tryRemedy(JSON.parse(target.dataset.remedy));
  if ("done" in target.dataset) markDone();
  if ("download" in target.dataset) failing(async () => download(await view("route_file", tableAsked(), { label: "Writing the workbook" })));
});
addEventListener("rules-changed", () => drawn.layout && whenInFront(update));
onChanged(() => [drawn.layout, `${drawn.layout}.corrections.yaml`], () => whenInFront(drawAgain));
onChanged(() => [`${drawn.layout}.state.yaml`], async () => {
  const shared = await state.shared().catch(() => null);
  if (!state.isPrivate && JSON.stringify(shared) !== JSON.stringify(state.now)) whenInFront(update);
});
