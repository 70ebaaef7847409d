// Symbols and labels, which keep their size. Each label takes its first free spot, as in diagram/svg.py.

import { s } from "./dom.js";

const FULL_SIZE_ROOM = 36;
const HALF_HEIGHT = 7.5;
const WIDE = /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff00-\uff60]/;

const textWidth = (text) => [...text].reduce((width, letter) => width + (WIDE.test(letter) ? 12 : /\p{Ll}/u.test(letter) ? 6.5 : 7.8), 0);
const offset = ([x, y], [dx, dy], along, across) => [x + dx * along - dy * across, y + dy * along + dx * across];
const overlap = (a, b) => Math.abs(a[0] - b[0]) < a[2] + b[2] && Math.abs(a[1] - b[1]) < a[3] + b[3] - 1;

const [symbolOf, labelOf] = [new WeakMap(), new WeakMap()];

/** Show, in the two groups, the marks that are in view and have room. Elements are kept, since styling them is slow. */
export function drawMarks([symbolGroup, labelGroup], marks, camera, width, height) {
  const [project, [a, b, c, d], room] = [camera.projection(), camera.matrix, camera.room];
  const size = Math.min(1, Math.max(0.6, room / FULL_SIZE_ROOM));
  const shown = [];
  for (const mark of marks) {
    if (mark.room > room) continue;
    const at = project(mark.at);
    if (at[0] < -20 || at[1] < -20 || at[0] > width + 20 || at[1] > height + 20) continue;
    const way = [a * mark.way[0] + c * mark.way[1], b * mark.way[0] + d * mark.way[1]];
    const scale = Math.hypot(...way);
    shown.push({ mark, at, way: [way[0] / scale, way[1] / scale], scale, own: mark.room ? size : 1 });
  }
  const [symbols, labels, taken, named] = [[], [], [], new Set()];
  for (const { mark, at, way, own } of shown.toReversed()) {
    if (!mark.symbol) continue;
    const [along, across] = mark.centre ?? [0, 0];
    const solid = mark.centre || !(mark.room || mark.symbol === "ring");
    if (solid) taken.push([...offset(at, way, along * own, across * own), 7 * own, 5 * own]);
    const transform = `translate(${at}) rotate(${(Math.atan2(way[1], way[0]) * 180) / Math.PI}) scale(${own})`;
    symbols.push(placed(symbolOf, mark, transform, () => s("use", { class: mark.kind, href: `#symbol-${mark.symbol}`, "data-id": mark.id })));
  }
  for (const { mark, at, way, scale, own } of shown) {
    if (!mark.text || mark.text_room > room || (mark.room && named.has(mark.id))) continue;
    const half = textWidth(mark.text) / 2 + (mark.room ? 2 : 5);
    const spare = mark.span ? (mark.span * scale) / 2 - half : Infinity;
    const spots = (mark.spots ?? [[0, 0]]).filter(([along]) => (along && Math.abs(along) + half) <= spare);
    const boxes = spots.map((spot) => boxAt(at, way, spot, half, own));
    const box = boxes.find((one) => !taken.some((other) => overlap(one, other))) ?? (!mark.room && boxes[0]);
    if (!box) continue;
    taken.push(box);
    if (mark.id) named.add(mark.id);
    labels.push(placed(labelOf, mark, `translate(${box[0]} ${box[1]})`, () => label(mark, half)));
  }
  keepOnly(symbolGroup, symbols);
  keepOnly(labelGroup, labels);
}

function label(mark, half) {
  const plate = s("rect", { x: -half, y: -HALF_HEIGHT, width: 2 * half, height: 2 * HALF_HEIGHT, rx: 4 });
  return s("g", { class: `label ${mark.kind}`, "data-id": mark.id }, plate, s("text", { y: 4 }, mark.text));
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
  for (const child of [...group.children]) if (!wanted.has(child)) child.remove();
  let next = group.firstChild;
  for (const element of elements) {
    if (element === next) next = next.nextSibling;
    else group.insertBefore(element, next);
  }
}

/** A level label, pushed out from its spot by its own extent in that direction. */
function boxAt(at, way, spot, half, size) {
  const [dx, dy] = way.map(Math.abs);
  const extents = [half * dx + HALF_HEIGHT * dy, half * dy + HALF_HEIGHT * dx];
  const [along, across] = spot.map((far, axis) => far * size + Math.sign(far) * extents[axis]);
  return [...offset(at, way, along, across), half, HALF_HEIGHT];
}
