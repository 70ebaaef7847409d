// What can be changed of each kind of thing in the Layout view. Every form gives entries for the file of corrections.

import { kindOf, nameOf } from "./diagram.js";
import { askForm, button, field, filled, h, names, numberField } from "./dom.js";

const REQUIRED = { required: true };
const SIGNAL_KINDS = [["main", "Main"], ["shunt", "Shunt"], ["block", "Block"]];
const row = (...parts) => h("div", { class: "row" }, parts);
const tenths = (metres) => Math.round(metres * 10) / 10;

function spare(things, kind, stem) {
  let number = 1;
  while (`${kind}:${stem}${number}` in things) number++;
  return `${stem}${number}`;
}

/** `send` takes the corrections, and the id of the thing to be shown after them. */
export function controlsFor(id, thing, things, send) {
  const kind = id ? kindOf(id) : "layout";
  const about = id ? { [kind]: nameOf(id) } : {};
  const { fields, actions = [] } = { layout: ofLayout, track: ofTrack, signal: ofSignal, node: ofNode }[kind]({ ...thing, about, things, send, name: id && nameOf(id) });
  const form = h("form", { autocomplete: "off" }, id && field("Name", "rename", nameOf(id), REQUIRED), fields,
    h("div", { class: "buttons wrap" }, h("button", { class: "primary" }, "Apply"), actions));
  const before = filled(form);
  form.onsubmit = (event) => {
    event.preventDefault();
    const now = filled(form);
    const changed = Object.keys({ ...before, ...now }).filter((key) => key !== "rename" && now[key] !== before[key]);
    const set = Object.fromEntries(changed.map((key) => [key, key === "tags" ? names(now.tags) : (now[key] ?? null)]));
    const rename = now.rename !== before.rename && now.rename;
    if (changed.length || rename) send([changed.length && { ...about, set }, rename && { ...about, rename }].filter(Boolean), rename ? `${kind}:${rename}` : id);
  };
  return form;
}

/** A button that asks in a dialog, and then acts on the answers. */
const asking = (title, action, fields, act) => button(`${title}…`, async () => {
  const given = await askForm(title, action, fields());
  if (given) act(given);
});

function ofLayout({ values }) {
  const options = [["signals", "Only behind a signal"], ["anywhere", "Beyond any points"]];
  return {
    fields: [field("Name", "name", values.name), row(field("A consist reverses", "reverse_at", values.reverse_at, { options }),
      numberField("Usual clearance, m", "clearance_m", values.clearance_m, { placeholder: "not known" }))],
  };
}

function ofTrack({ name, values, ends, side, about, things, send }) {
  const length = values.length_m;
  const far = { left: "right", right: "left", upper: "lower", lower: "upper" }[side];
  const directions = [[ends[1], `The ${far} end (${ends[1]})`], [ends[0], `The ${side} end (${ends[0]})`]];
  const along = (label, key, value) => numberField(label, key, value, { required: true, max: length });
  const measured = () => h("p", { class: "muted" }, `${name} is ${tenths(length)} m long. Measure from its ${side} end.`);
  const newTrack = (stem, metres) => row(field("Its name", "id", spare(things, "track", stem), REQUIRED), numberField("Length, m", "length_m", metres, REQUIRED));
  const [quarter, platform] = [Math.round(length / 4), values.platform];
  return {
    fields: [
      row(numberField("Length, m", "length_m", tenths(length), REQUIRED), numberField("Speed, km/h", "speed_kmh", tenths(values.speed_kmh), { required: true, min: 1 })),
      row(field("Trains usually run toward", "normal_toward", values.normal_toward ?? "", { options: [["", "Either end"], ...directions] }),
        field("Tags", "tags", values.tags.join(", "), { placeholder: "none" })),
    ],
    actions: [
      asking("Platform", "Set it", () => [measured(), row(field("Number", "number", platform?.number), field("Station", "station", platform?.station)),
        row(along("From, m", "from_m", tenths(platform?.from_m ?? quarter)), along("To, m", "to_m", Math.min(length, tenths(platform?.to_m ?? 3 * quarter))))],
      (given) => send([{ ...about, platform: given }])),
      platform && button("No platform", () => send([{ ...about, set: { platform: false } }])),
      asking("Add a signal", "Add it", () => [row(field("Its name", "id", spare(things, "signal", "S"), REQUIRED), field("Kind", "kind", "main", { options: SIGNAL_KINDS })),
        row(field("For moves toward", "toward", ends[1], { options: directions }), along("Back from that end, m", "offset_m", 0))],
      ({ id, ...set }) => send([{ signal: id, set: { track: name, ...set } }])),
      asking("Add a loop", "Draw it", () => [measured(), newTrack("Loop", 2 * quarter), row(along("Leaves at, m", "at_m", quarter), along("Joins again at, m", "joins_at_m", 3 * quarter))],
        (given) => send([{ ...about, branch: { ...given, joins: name, backward: given.joins_at_m < given.at_m } }], `track:${given.id}`)),
      asking("Add a siding", "Draw it", () => [measured(), newTrack("Siding", 200), row(along("Its points are at, m", "at_m", quarter), field("It leads toward", "toward", ends[1], { options: directions }))],
        ({ toward, ...given }) => send([{ ...about, branch: { ...given, backward: toward === ends[0] } }], `track:${given.id}`)),
      button("Remove", () => send([{ ...about, remove: true }], null)),
    ],
  };
}

function ofSignal({ values, about, send }) {
  return {
    fields: row(field("Kind", "kind", values.kind, { options: SIGNAL_KINDS }), field("Faces", "toward", values.toward, { options: values.ends }),
      numberField("Back by, m", "offset_m", tenths(values.offset_m), REQUIRED)),
    actions: [button("Remove", () => send([{ ...about, remove: true }], null))],
  };
}

function ofNode({ kind, values, about, things, send, name }) {
  if (kind === "buffer stop" || kind === "boundary") {
    const loose = Object.keys(things).filter((id) => ["buffer stop", "boundary"].includes(things[id].kind) && nameOf(id) !== name);
    const tracks = Object.keys(things).filter((id) => kindOf(id) === "track");
    const options = [["", "Buffers"], ...loose.map((id) => [id, `The end ${nameOf(id)}`]), ...tracks.map((id) => [id, `New points on ${nameOf(id)}`])];
    const joining = ({ joins, joins_at_m: at }) => joins && { joins: nameOf(joins), joins_at_m: kindOf(joins) === "track" ? (at ?? 0) : null };
    return {
      actions: [
        button(kind === "boundary" ? "It ends in buffers" : "The line goes on", () => send([{ ...about, set: { boundary: kind !== "boundary" } }])),
        asking("Draw on", "Draw it", () => [row(field("The new track", "id", spare(things, "track", "Track"), REQUIRED), numberField("Length, m", "length_m", 200, REQUIRED)),
          row(field("It ends in", "joins", "", { options }), numberField("Those points are at, m", "joins_at_m", ""))],
        (given) => send([{ ...about, extend: { id: given.id, length_m: given.length_m, ...joining(given) } }], `track:${given.id}`)),
      ],
    };
  }
  if (kind === "joint") return {};
  const { toe, normal, reverse } = values;
  const legs = (label, set) => button(label, () => send([{ ...about, set }]));
  return {
    fields: [
      toe && h("p", null, `Its toe is on ${toe}. Normal leads to ${normal}, and reverse to ${reverse}.`),
      row(numberField("Clearance, m", "clearance_m", values.clearance_m && tenths(values.clearance_m), { placeholder: "the usual" }),
        numberField("Speed on the curve, km/h", "speed_kmh", values.speed_kmh, { min: 1, placeholder: "no limit" })),
    ],
    actions: toe && [
      legs("Swap normal and reverse", { normal: reverse, reverse: normal }),
      legs(`The toe is on ${normal}`, { toe: normal, normal: toe }),
      legs(`The toe is on ${reverse}`, { toe: reverse, reverse: toe }),
    ],
  };
}
