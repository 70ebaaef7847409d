// One moment of a simulation or of a PRT plan, as a scene. diagram/mimic.py draws a report's one moment alike,
// and diagram/svg.py says why there are two.

const HAIR_M = 0.002;
const AROUND = [[0, -12], [0, 12], [-14, -10], [-14, 10], [0, -30], [0, 30]];
const MOST_NAMED = 30; // vehicles

/** The index of the last row that has begun by `at`, or -1. */
function begun(rows, at, start = (row) => row[0]) {
  let [low, high] = [0, rows.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (start(rows[middle]) <= at) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

const between = (a, b, share) => [a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share];

function wayOf(points) {
  const end = points.at(-1);
  const before = points.findLast((point) => Math.hypot(point[0] - end[0], point[1] - end[1]) > 1e-6);
  return before ? [end[0] - before[0], end[1] - before[1]] : [1, 0];
}

/** Where each train on the layout is, and what it is doing. */
export function trainsAt(film, time) {
  const present = film.trains.filter((train) => train.appears_s <= time && time < (train.gone_s ?? Infinity));
  return present.map((train) => {
    const [since, from, speed, rate, mode] = train.motion[Math.max(0, begun(train.motion, time))];
    const moving = Math.min(time, train.motion.at(-1)[0]) - since;
    return { train, mode, place: from + moving * (speed + (rate * moving) / 2), speed: Math.max(0, speed + rate * moving) };
  });
}

export function mimicAt(film, time) {
  const [routes, bodies, marks] = [[], [], []];
  for (const { train, place } of trainsAt(film, time)) {
    const { strides } = train.headings[Math.max(0, begun(train.headings, place + HAIR_M, (one) => one.start_m))];
    const body = lineOf(film, strides, place - train.length_m, place);
    const reach = train.routes[begun(train.routes, time)]?.[1] ?? 0;
    if (reach > place + HAIR_M) routes.push({ kind: "reserved", points: lineOf(film, strides, place - 2 * HAIR_M, reach) });
    bodies.push({ kind: "train", points: body });
    marks.push({ kind: "note train", at: body.at(-1), way: wayOf(body), symbol: "head", text: train.id, id: `train:${train.id}`, spots: AROUND });
  }
  const incidents = film.incidents.filter((one) => one.from_s <= time && time < (one.until_s ?? Infinity)).map((one) => one.scene);
  const lamps = film.lamps.map((lamp) => {
    const changes = film.signals[lamp.id.slice("signal:".length)] ?? [];
    const aspect = changes[begun(changes, time)]?.[1] ?? "stop";
    // The same object each time, so that its element is kept.
    return ((lamp.lit ??= {})[aspect] ??= { ...lamp, lit: null, kind: `signal ${aspect}`, symbol: aspect });
  });
  return {
    lines: [...incidents.flatMap((scene) => scene.lines), ...routes, ...bodies],
    marks: [...marks, ...incidents.flatMap((scene) => scene.marks), ...lamps],
  };
}

/** The line between two places on a train's odometer. */
function lineOf(film, strides, start, end) {
  const first = Math.max(0, begun(strides, start + HAIR_M, (stride) => stride[1]));
  const last = Math.max(first, begun(strides, end - HAIR_M, (stride) => stride[1]));
  return strides.slice(first, last + 1).flatMap(([course, near], index) => {
    const { before, body, metres, after } = film.courses[course];
    const at = (place) => {
      const bend = Math.min(Math.max(0, begun(metres, place, (value) => value)), body.length - 2);
      return between(body[bend], body[bend + 1], Math.min(1, Math.max(0, (place - metres[bend]) / (metres[bend + 1] - metres[bend] || 1))));
    };
    const bends = body.filter((_, bend) => start - near < metres[bend] && metres[bend] < end - near);
    return [...(index ? before : [at(start - near)]), ...bends, ...(first + index < last ? after : [at(end - near)])];
  });
}

export function vehiclesAt(film, tick) {
  const moving = film.vehicles.filter(({ ticks, arcs }) => arcs.length && ticks[0] <= tick && tick <= ticks.at(-1));
  const marks = moving.map(({ id, empty, ticks, arcs }) => {
    const index = Math.min(begun(ticks, tick, (value) => value), arcs.length - 1);
    const line = film.arcs[arcs[index]];
    const lengths = line.slice(1).map((point, bend) => Math.hypot(point[0] - line[bend][0], point[1] - line[bend][1]));
    let [run, bend] = [(lengths.reduce((a, b) => a + b) * (tick - ticks[index])) / (ticks[index + 1] - ticks[index]), 0];
    while (bend < lengths.length - 1 && run > lengths[bend]) run -= lengths[bend++];
    const [at, way] = [between(line[bend], line[bend + 1], run / (lengths[bend] || 1)), wayOf(line.slice(bend, bend + 2))];
    const named = moving.length <= MOST_NAMED && { text: id, spots: AROUND };
    return { kind: `note train ${empty ? "empty" : ""}`, at, way, symbol: "vehicle", room: named ? 0 : 1e-3, ...named };
  });
  return { lines: [], marks };
}
