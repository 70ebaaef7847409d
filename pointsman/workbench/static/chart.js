// A small line chart, for what changes as it is watched. Finished charts come from the server.

import { h, put, s } from "./dom.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [1000, 190, 62, 14, 10, 36];

function ticks(low, high, most) {
  const rough = (high - low) / most;
  const step = [1, 2, 5, 10].map((digit) => digit * 10 ** Math.floor(Math.log10(rough))).find((one) => one >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

/** Each series has a `name`, a `colour`, a `dash` and its `lines`. Gives a function that moves a cursor along x. */
export function chart(figure, { title, x: xLabel, y: yLabel, series }) {
  const points = series.flatMap((one) => one.lines.flat());
  const most = (axis) => points.reduce((high, point) => Math.max(high, point[axis]), 1e-6);
  const [xMost, yMost] = [most(0), most(1) * 1.08];
  const x = (value) => LEFT + (value / xMost) * (WIDTH - LEFT - RIGHT);
  const y = (value) => HEIGHT - BOTTOM - (value / yMost) * (HEIGHT - TOP - BOTTOM);
  const stroke = ({ colour, dash }, d) => s("path", { d, fill: "none", stroke: colour, "stroke-width": 2.2, "stroke-dasharray": dash });
  const figured = (value) => value.toLocaleString("en", { maximumFractionDigits: 3 });
  const cursor = s("path", { class: "cursor" });
  const key = (one) => h("li", null, s("svg", { width: 26, height: 10, "aria-hidden": "true" }, stroke(one, "M0 5H26")), one.name);
  put(figure,
    h("ul", { class: "legend" }, h("li", null, h("strong", null, title)), series.map(key)),
    s("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": title },
      ticks(0, yMost, 4).map((value) => [
        s("path", { class: "grid", d: `M${LEFT} ${y(value)}H${WIDTH - RIGHT}` }),
        s("text", { x: LEFT - 6, y: y(value) + 4, "text-anchor": "end" }, figured(value)),
      ]),
      ticks(0, xMost, 10).map((value) => s("text", { x: x(value), y: HEIGHT - 20, "text-anchor": "middle" }, figured(value))),
      s("text", { x: (WIDTH + LEFT) / 2, y: HEIGHT - 4, "text-anchor": "middle" }, xLabel),
      s("text", { transform: `translate(11 ${(HEIGHT - BOTTOM) / 2}) rotate(-90)`, "text-anchor": "middle" }, yLabel),
      series.map((one) => stroke(one, one.lines.map((line) => `M${line.map(([a, b]) => [x(a), y(b)]).join(" ")}`).join(""))),
      cursor)).hidden = false;
  return (at) => cursor.setAttribute("d", at == null ? "" : `M${x(at)} ${TOP}V${HEIGHT - BOTTOM}`);
}
