// The state of the track, as in a state file: what can be done to it by pointing, and how it reads as a list.

import { kindOf, nameOf } from "./diagram.js";
import { askForm, counted, field, h, names, numberField } from "./dom.js";

const LISTS = { blocked: "blocked", failed_points: "stuck", failed_signals: "failed" };
const lieText = (lie) => (Array.isArray(lie) ? `for ${lie.join("/")}` : lie);
const rakeText = (rake) => (rake.wagons ? counted(rake.wagons.length, "wagon") : `${Math.round(rake.length_m)} m of wagons`);
const has = (state, key, name) => (Array.isArray(state[key]) ? state[key].includes(name) : Object.hasOwn(state[key] ?? {}, name));

export function cleared(state, key, name) {
  const kept = Array.isArray(state[key])
    ? state[key].filter((other) => other !== name)
    : Object.fromEntries(Object.entries(state[key] ?? {}).filter(([other]) => other !== name));
  return { ...state, [key]: kept };
}

/** Each condition, as its words and the state without it. */
export function conditionsOf(state) {
  const entries = (key) => Object.entries(state[key] ?? {});
  return [
    ...Object.entries(LISTS).flatMap(([key, word]) => (state[key] ?? []).map((name) => [`${name} ${word}`, cleared(state, key, name)])),
    ...entries("occupied").map(([name, wagons]) => [`${[wagons].flat().map(rakeText).join(" and ")} on ${name}`, cleared(state, "occupied", name)]),
    ...(state.reserved ?? []).map((one) => [`${one.track} booked ${one.from}–${one.until}`, cleared(state, "reserved", one)]),
    ...entries("points").map(([name, lie]) => [`${name} ${lieText(lie)}`, cleared(state, "points", name)]),
  ];
}

/** What can be done to a thing: each a label, and a function that gives the new state, or nothing. */
export function changesFor(state, id, thing) {
  const name = nameOf(id);
  const toggle = (key, on, off) =>
    has(state, key, name) ? [off, () => cleared(state, key, name)] : [on, () => ({ ...state, [key]: [...(state[key] ?? []), name] })];
  if (kindOf(id) === "signal") return [toggle("failed_signals", "Fail the signal", "Repair the signal")];
  const changes = [toggle("blocked", "Block it", "Unblock it")];
  if (kindOf(id) === "track" && has(state, "occupied", name)) changes.push(["Take the wagons away", () => cleared(state, "occupied", name)]);
  if (kindOf(id) === "track" && thing.length_m >= 1) changes.push(["Stand wagons…", () => withWagons(state, name, thing)]);
  if (!thing.lies) return changes;
  const key = (lie) => String([lie].flat().sort());
  const now = key(has(state, "points", name) ? state.points[name] : thing.lies[0]);
  const lay = (lie) => [`Lay them ${lieText(lie)}`, () => ({ ...state, points: { ...state.points, [name]: lie } })];
  return [toggle("failed_points", "Fail the points", "Repair the points"), ...thing.lies.filter((lie) => key(lie) !== now).map(lay), ...changes];
}

/** Each track that has wagons with ids, and those ids from its `from` end. */
export function wagonsOf(state) {
  const inOrder = (rakes) => [rakes].flat().toSorted((a, b) => a.offset_m - b.offset_m);
  const tracks = Object.entries(state.occupied ?? {}).map(([name, rakes]) => [name, inOrder(rakes).flatMap((rake) => rake.wagons ?? []).map(({ id }) => id)]);
  return tracks.filter(([, ids]) => ids.length);
}

async function withWagons(state, name, { length_m: room, ends: [start], side }) {
  const given = await askForm(`Stand wagons on ${name}`, "Stand them",
    h("p", { class: "muted" }, `It is ${Math.floor(room)} m long. Measure and list them from its end at ${start}, the ${side} one in the diagram.`),
    field("Their ids, with commas between. Without ids they are never moved", "ids", "", { placeholder: "W1, W2, W3" }),
    h("div", { class: "row" },
      numberField("Length of each, m", "each", 14, { required: true, min: 0.1 }),
      numberField("Or how many metres", "metres", Math.min(60, Math.ceil(room / 2)), { min: 0.1 })),
    h("div", { class: "row" }, numberField("From that end, m", "offset_m", "", { placeholder: "in the middle" }), field("Tags", "tags", "", { placeholder: "dangerous" })));
  if (!given) return null;
  const wagons = names(given.ids).map((id) => ({ id, length_m: given.each, tags: names(given.tags) }));
  const rake = { offset_m: given.offset_m, ...(wagons.length ? { wagons } : { length_m: given.metres }) };
  return { ...state, occupied: { ...state.occupied, [name]: has(state, "occupied", name) ? [state.occupied[name], rake].flat() : rake } };
}
