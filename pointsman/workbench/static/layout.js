// The Layout view: confirm or correct what an importer guessed, change a layout, or draw one from nothing.

import { Diagram, nameOf } from "./diagram.js";
import { $, $$, askForm, button, field, h, memory, numberField, oneAtATime, put, trying } from "./dom.js";
import { choose, filesOf } from "./files.js";
import { controlsFor } from "./layout-forms.js";
import { abandon, save, view } from "./server.js";
import { lookForChanges, onChanged } from "./watch.js";

const MOST_FAULTS = 40;
const picker = $("#edited");
const diagram = new Diagram($("#view-layout .canvas"), ["guesses", "chosen"]);
const failing = (action) => trying($("#layout-error"), action);
let opened = null; // the layout's name, and what the server last said of it
let chosen = null; // the id of the thing in the panel
let marked = null; // the guess that is marked on the diagram, if only one is
let isStale = false;

export async function enter(id) {
  const offered = [...picker.options].map((option) => option.value);
  picker.value = [memory.get("layout"), picker.value].find((name) => offered.includes(name)) ?? "";
  if (picker.value !== opened?.layout || isStale) await open();
  if (id && id in diagram.things) select(id, true);
}

function open() {
  const layout = picker.value;
  if (layout !== opened?.layout) close();
  if (!layout) return;
  return failing(async () => {
    const shown = await view("open_layout", { layout, style: memory.get(`style/${layout}`) }, { label: "Drawing the layout", shownIn: diagram });
    memory.set("layout", layout);
    show({ ...shown, layout });
  });
}

/** Take the layout away at once, so that nothing is done to it in the belief that it is the next one. */
function close() {
  [chosen, marked] = [null, null];
  abandon(diagram);
  show(null);
}

function show(shown) {
  diagram.show(shown ?? {}, Boolean(opened));
  [opened, isStale] = [shown, false];
  for (const part of $$("#view-layout [data-opened]")) part.hidden = !opened;
  $("#no-layout").hidden = Boolean(picker.value);
  if (!opened) return;
  $("#undo").disabled = !opened.corrections.length;
  select(chosen in diagram.things ? chosen : null);
  showGuesses();
  showCorrections();
  check();
}

function select(id, reveal = false) {
  chosen = id;
  const seen = opened; // a dialog can outlast what it was opened on
  const thing = id ? { ...diagram.things[id], side: diagram.line(id) && diagram.sideOf(id) } : { values: opened.values };
  const confirm = (text) => button("It is right", () => correct({ add: [{ [id.split(":")[0]]: nameOf(id), confirm: text }] }));
  put($("#thing"),
    h("h2", null, id ? `${thing.kind} ${nameOf(id)}` : "The whole layout"),
    !id && h("p", { class: "muted" }, "Click a track, a signal, points or a line's end to change it, or to draw on from it."),
    thing.guesses?.map((text) => h("div", { class: "guess" }, h("span", null, `Guessed: ${text}`), confirm(text))),
    controlsFor(id, thing, diagram.things, (add, next = id) => correct({ add }, next, seen)));
  diagram.layer("chosen", diagram.line(id) && { lines: [{ kind: "other", points: diagram.line(id) }], marks: [] });
  if (id && (reveal || !diagram.line(id))) diagram.reveal(id);
  else diagram.layer("found");
}

/** Make a change, and then show the thing `next`. Where someone else has got in first, show what they did. */
function correct(change, next = chosen, { layout, version, style } = opened) {
  return failing(async () => {
    try {
      const shown = await view("correct", { layout, version, style, ...change }, { label: "Correcting the layout" });
      if (layout === opened?.layout) {
        chosen = next;
        abandon(diagram);
        show({ ...shown, layout });
      }
      dispatchEvent(new CustomEvent("folder-changed", { detail: [`${layout}.corrections.yaml`] }));
    } catch (error) {
      if (error.status === 412) await open();
      throw error;
    }
  });
}

function showGuesses() {
  const pairs = Object.entries(diagram.things).flatMap(([id, thing]) => (thing.guesses ?? []).map((text) => [text, id]));
  const places = Map.groupBy(pairs, ([text]) => text);
  if (!places.has(marked)) marked = null;
  const ids = new Set((places.get(marked) ?? pairs).map(([, id]) => id));
  const mark = ({ id, at }) => ({ kind: "guess", id, at, way: [1, 0], symbol: "guess", room: marked ? 1e-3 : 13 });
  diagram.layer("guesses", { lines: [], marks: opened.scene.marks.filter(({ id }) => ids.has(id)).map(mark) });
  const next = (text, own) => () => {
    marked = text;
    showGuesses();
    select(own[(own.findIndex(([, id]) => id === chosen) + 1) % own.length][1], true);
  };
  const entry = ([text, own]) => h("li", null, button(`${own.length.toLocaleString("en")} × ${text}`, next(text, own), { class: "link", "aria-pressed": String(text === marked) }));
  put($("#guesses"), [...places].map(entry), !places.size && h("li", { class: "muted" }, "Nothing is guessed."));
}

function showCorrections() {
  const drop = (text, index) => button("×", () => correct({ drop: index }), { class: "quiet", "aria-label": `Take back: ${text}` });
  const entry = ({ text, misfit }, index) => h("li", null, h("span", null, text, misfit && h("strong", null, ` Left out: ${misfit}.`)), drop(text, index));
  put($("#corrections"), opened.corrections.map(entry).reverse(), !opened.corrections.length && h("li", { class: "muted" }, "None yet. The file itself is never changed."));
}

const check = oneAtATime(async () => {
  if (!opened) return;
  const { layout, version } = opened;
  $("#faults").ariaBusy = "true";
  const { summary, faults } = await view("check", { layout }).catch((error) => ({ summary: error.message, faults: [] }));
  if (layout !== opened?.layout || version !== opened.version) return;
  const entry = ([id, text]) => h("li", null, button(text, () => select(id, true), { class: "link" }));
  put($("#faults"), h("li", null, summary), faults.slice(0, MOST_FAULTS).map(entry)).ariaBusy = "false";
});

async function drawNew() {
  const given = await askForm("Draw a new station", "Begin",
    h("p", { class: "muted" }, "It begins as one track, open at both ends. Click that to add loops, sidings, platforms and signals."),
    field("The station's name", "name", "", { required: true }),
    h("div", { class: "row" }, field("Its first track", "track", "Main", { required: true }), numberField("Length, m", "length_m", 1200, { required: true, min: 1 })));
  if (!given) return;
  const [name, quoted] = [`${given.name.replace(/[^\p{L}\p{N} -]+/gu, " ").trim() || "station"}.yaml`, JSON.stringify];
  const track = `  ${quoted(given.track)}: {from: west, to: east, length_m: ${given.length_m}}`;
  close();
  try {
    await save(name, ["format: layout/2", `name: ${quoted(given.name)}`, "reverse_at: anywhere", "tracks:", track, "boundaries: [west, east]", ""].join("\n"));
  } catch (error) {
    await open();
    throw error;
  }
  await lookForChanges(); // or the new file, when noticed, would be opened again over what is being typed
  choose(picker, name);
  await open();
  if (opened?.layout === name) select(`track:${given.track}`);
}

async function takeOver() {
  const options = filesOf("corrections").map((name) => name.replace(/\.corrections\.yaml$/, "")).filter((name) => name !== opened.layout);
  const given = await askForm("Take over corrections", "Take them over",
    h("p", { class: "muted" }, "A newer map that is uploaded under the same name keeps its corrections. Under another name, it can take them over here."),
    options.length ? field("Those of", "take_from", "", { options }) : h("p", null, "No other layout has any."));
  if (given?.take_from) correct(given);
}

const undo = () => opened?.corrections.length && correct({ drop: opened.corrections.length - 1 });

picker.onchange = open;
diagram.onPick = (id) => opened && select(id);
$("#undo").onclick = undo;
$("#take-over").onclick = takeOver;
for (const one of $$("[data-new-layout]")) one.onclick = () => failing(drawNew);
addEventListener("keydown", ({ key, ctrlKey, metaKey, target }) => key === "z" && (ctrlKey || metaKey) && picker.offsetParent && !target.matches("input, textarea") && undo());
onChanged(() => [opened?.layout], () => (picker.offsetParent ? open() : (isStale = true)));
onChanged(() => [`${opened?.layout}.corrections.yaml`], async () => {
  const { layout } = opened;
  const { version } = await view("corrections_version", { layout }).catch(() => ({}));
  if (layout !== opened?.layout || version === opened.version) return;
  if (picker.offsetParent) open();
  else isStale = true;
});
