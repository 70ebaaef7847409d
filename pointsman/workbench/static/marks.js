// Symbols and labels, which keep their size. diagram/svg.py places a report's labels alike, and says why there are two.

import { s } from "./dom.js";

const FULL_SIZE_ROOM = 36;
const ROOM_TO_LIFT = 22; // between tracks, for a name to stand above its own
const HALF_HEIGHT = 7.5;
const WIDE = /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff00-\uff60]/;

const textWidth = (text) => [...text].reduce((width, letter) => width + (WIDE.test(letter) ? 12 : /\p{Ll}/u.test(letter) ? 6.5 : 7.8), 0);
const offset = ([x, y], [dx, dy], along, across) => [x + dx * along - dy * across, y + dy * along + dx * across];

/** The area that two boxes share. Each is its centre, half width and half height. One pixel of height does not count. */
function overlap(a, b) {
  const wide = a[2] + b[2] - Math.abs(a[0] - b[0]);
  const high = a[3] + b[3] - 1 - Math.abs(a[1] - b[1]);
  return wide > 0 && high > 0 ? wide * high : 0;
}

const [symbolOf, labelOf] = [new WeakMap(), new WeakMap()];

/** Show, in the two groups, the marks that are in view and have room. Elements are kept, since styling them is slow. */
export function drawMarks([symbolGroup, labelGroup], marks, camera, width, height) {
  const shown = inView(marks, camera, width, height);
  keepOnly(symbolGroup, shown.filter(({ mark }) => mark.symbol).reverse().map(symbol));
  keepOnly(labelGroup, placedLabels(shown, camera.room, width).map(label));
}

function inView(marks, camera, width, height) {
  const [project, [a, b, c, d], room] = [camera.projection(), camera.matrix, camera.room];
  const size = Math.min(1, Math.max(0.6, room / FULL_SIZE_ROOM));
  const shown = [];
  for (const mark of marks) {
    if (mark.room > room) continue;
    const at = project(mark.at);
    if (at[0] < -20 || at[1] < -20 || at[0] > width + 20 || at[1] > height + 20) continue;
    const way = [a * mark.way[0] + c * mark.way[1], b * mark.way[0] + d * mark.way[1]];
    const scale = Math.hypot(...way);
    shown.push({ mark, at, way: [way[0] / scale, way[1] / scale], lifted: room >= ROOM_TO_LIFT && mark.kind.startsWith("name"), size: mark.room ? size : 1, span: mark.span ? mark.span * scale : Infinity });
  }
  return shown;
}

/** Each takes its first free spot. With none it is left out or, if it must show, takes the least crowded. */
function placedLabels(shown, room, width) {
  const taken = shown.filter(({ mark }) => isSolid(mark)).map(symbolBox);
  const [labels, named] = [[], new Set()];
  const inside = ([x, , half]) => half <= x && x <= width - half;
  const isFree = (box) => inside(box) && !taken.some((other) => overlap(box, other));
  const crowding = (box) => (inside(box) ? taken.reduce((area, other) => area + overlap(box, other), 0) : Number.MAX_VALUE);
  for (const one of shown) {
    const { mark } = one;
    if (!mark.text || mark.text_room > room || (mark.room && named.has(mark.id))) continue;
    const boxes = labelBoxes(one);
    const box = boxes.find(isFree) ?? (!mark.room && boxes.sort((a, b) => crowding(a) - crowding(b))[0]);
    if (!box) continue;
    taken.push(box);
    if (mark.id) named.add(mark.id);
    labels.push({ mark, box });
  }
  return labels;
}

/** Labels keep clear of a symbol that stands beside its track, or that always shows. A ring is hollow. */
const isSolid = (mark) => mark.symbol && (mark.centre || !(mark.room || mark.symbol === "ring"));

function symbolBox({ mark, at, way, size }) {
  const [along, across] = mark.centre ?? [0, 0];
  return [...offset(at, way, along * size, across * size), 7 * size, 5 * size];
}

/** At each spot that fits in its span: a level label, pushed out by its own extent in that direction. */
function labelBoxes({ mark, at, way, size, span, lifted }) {
  const half = textWidth(mark.text) / 2 + (mark.room ? 2 : 5);
  const [dx, dy] = way.map(Math.abs);
  const extents = [half * dx + HALF_HEIGHT * dy, half * dy + HALF_HEIGHT * dx];
  const spots = (mark.spots ?? [[0, 0]]).filter(([along]) => (along && Math.abs(along) + half) <= span / 2 - half);
  return spots.map((spot) => {
    const [along, across] = [spot[0], spot[1] || (lifted ? (way[0] < 0 ? 2 : -2) : 0)].map((far, axis) => far * size + Math.sign(far) * extents[axis]);
    return [...offset(at, way, along, across), half, HALF_HEIGHT];
  });
}

function symbol({ mark, at, way, size }) {
  const transform = `translate(${at}) rotate(${(Math.atan2(way[1], way[0]) * 180) / Math.PI}) scale(${size})`;
  return placed(symbolOf, mark, transform, () => s("use", { class: mark.kind, href: `#symbol-${mark.symbol}`, "data-id": mark.id }));
}

function label({ mark, box: [x, y, half] }) {
  return placed(labelOf, mark, `translate(${x} ${y})`, () =>
    s("g", { class: `label ${mark.kind}`, "data-id": mark.id },
      s("rect", { x: -half, y: -HALF_HEIGHT, width: 2 * half, height: 2 * HALF_HEIGHT, rx: 4 }),
      s("text", { y: 4 }, mark.text)));
}

function placed(made, mark, transform, make) {
  if (!made.has(mark)) made.set(mark, make());
  const element = made.get(mark);
  if (element.getAttribute("transform") !== transform) element.setAttribute("transform", transform);
  return element;
}

/** Make these a group's children, and leave alone those that are there already. */
function keepOnly(group, elements) {
  const wanted = new Set(elements);
  for (const child of Array.from(group.children)) if (!wanted.has(child)) child.remove();
  let next = group.firstChild;
  for (const element of elements) {
    if (element === next) next = next.nextSibling;
    else group.insertBefore(element, next);
  }
}
