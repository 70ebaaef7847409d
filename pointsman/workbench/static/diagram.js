// A diagram that can be panned, zoomed, searched and pointed at. It shows scenes, in layers over a base.

import { Camera, bounds } from "./camera.js";
import { $, $$, h, put, s } from "./dom.js";
import { finder } from "./finder.js";
import { gestures } from "./gestures.js";
import { drawMarks } from "./marks.js";

const EMPTY = { lines: [], marks: [] };
const REACH = 12; // pixels from a track within which it is pointed at
const READABLE_ROOM = 14;

export const nameOf = (id) => id.slice(id.indexOf(":") + 1);
export const kindOf = (id) => id.slice(0, id.indexOf(":"));

export class Diagram {
  camera = new Camera();
  things = {};
  /** Called with a thing's id, or null for a click on nothing; the point on the screen; and whether to offer a menu. */
  onPick = (_id, _at, _wantsMenu) => {};
  #glow = s("path", { class: "glow" });
  #ground = s("g");
  #marks = [s("g"), s("g")]; // symbols, and labels over them
  #world = s("g");
  #base = EMPTY;
  #style = "schematic";
  #credit = "";
  #layers = new Map();
  #lines = new Map();
  #fitted = false;
  #frame = 0;
  #size = null;

  /** `layers` are the names of the scenes that lie over the base, from the bottom. */
  constructor(canvas, layers) {
    this.canvas = canvas;
    this.svg = $("svg", canvas);
    for (const name of [...layers, "found"]) this.#layers.set(name, { scene: EMPTY, group: s("g", { "data-layer": name }) });
    put(this.#world, this.#glow, this.#ground, [...this.#layers.values()].map((layer) => layer.group));
    put(this.svg, this.#world, this.#marks);
    gestures(this);
    finder(this, $(".find", canvas));
    for (const button of $$("[data-zoom]", canvas)) button.onclick = () => this.command(button.dataset.zoom);
    new ResizeObserver(() => {
      this.#size = null;
      if (this.#fitted) this.fit();
      else this.redraw();
    }).observe(this.svg);
  }

  get size() {
    if (!this.#size?.[0]) this.#size = [this.svg.clientWidth, this.svg.clientHeight]; // reading them forces a layout
    return this.#size;
  }

  get middle() {
    return this.size.map((extent) => extent / 2);
  }

  /** With `stay`, the camera is left where the user has put it. */
  show({ scene = EMPTY, style = "schematic", credit = "", things = {} }, stay = false) {
    [this.#base, this.#style, this.#credit, this.things] = [scene, style, credit, things];
    this.#lines = new Map(scene.lines.filter((line) => line.id).map((line) => [line.id, line.points]));
    this.#size = null;
    put(this.#ground, paths(scene.lines));
    for (const name of this.#layers.keys()) this.layer(name);
    $("[data-zoom=straighten]", this.canvas).hidden = style !== "map";
    if (stay && !this.#fitted) this.redraw();
    else this.fit();
  }

  layer(name, scene = EMPTY) {
    const layer = Object.assign(this.#layers.get(name), { scene });
    put(layer.group, paths(scene.lines));
    this.#frame ||= requestAnimationFrame(() => this.redraw());
  }

  line(id) {
    return this.#lines.get(id);
  }

  /** Whether a track's `from` end is the left or the right one on the screen, or else the upper or the lower. */
  sideOf(id) {
    const [[x, y], [toX, toY]] = [this.line(id)[0], this.line(id).at(-1)].map(this.camera.projection());
    return Math.abs(toX - x) >= Math.abs(toY - y) ? (x <= toX ? "left" : "right") : y <= toY ? "upper" : "lower";
  }

  placeOf(id) {
    return this.#base.marks.find((mark) => mark.id === id)?.at;
  }

  fit() {
    if (this.#base.lines.length && this.size[0]) {
      this.camera.frame(this.#base.lines.map((line) => line.points), this.#style, ...this.size);
      this.camera.least = this.camera.scale / 2;
    }
    this.redraw();
    this.#fitted = true;
  }

  /** Bring these lines into view, unless they can be read where they are. */
  bringIn(lines) {
    if (!lines.length || !this.size[0]) return;
    const [width, height] = this.size;
    const [left, top, right, bottom] = bounds(lines.flat().map(this.camera.projection()));
    const inside = left >= 0 && top >= 0 && right <= width && bottom <= height;
    if (inside && (this.camera.room >= READABLE_ROOM || right - left > width / 2)) return;
    this.camera.frame(lines, this.#style, width, height, 3);
    this.moved();
  }

  /** The user has chosen a thing. A station is zoomed to, and the rest are for `onPick`. */
  pick(id, at, wantsMenu) {
    const tracks = this.things[id]?.tracks;
    if (tracks) this.zoomTo(tracks);
    else this.onPick(id, at, wantsMenu);
  }

  zoomTo(tracks) {
    this.camera.frame(tracks.map((name) => this.line(`track:${name}`)), this.#style, ...this.size, 3);
    this.moved();
  }

  /** Ring a thing, and bring it into view. Gives its place on the screen. */
  reveal(id) {
    const at = this.placeOf(id);
    if (!at) return null;
    const [[x, y], [width, height]] = [this.camera.projection()(at), this.size];
    const cramped = this.camera.room < READABLE_ROOM;
    if (cramped) {
      this.camera.spread = Math.min(this.camera.spread, 1);
      this.camera.zoom(READABLE_ROOM / this.camera.room, this.middle);
    }
    if (cramped || x < 40 || y < 60 || x > width - 40 || y > height - 60) {
      this.camera.hold(at, this.middle);
      if (cramped && this.#style === "map") this.command("straighten");
      this.moved();
    }
    this.layer("found", { lines: [], marks: [{ kind: "ring found", at, way: [1, 0], symbol: "ring" }] });
    return this.camera.projection()(at);
  }

  keepInView(point) {
    const [[x, y], [width, height]] = [this.camera.projection()(point), this.size];
    if (x < 30 || y < 30 || x > width - 30 || y > height - 30) this.camera.hold(point, this.middle);
  }

  command(name) {
    if (name === "fit") return this.fit();
    if (name === "straighten") this.camera.straighten(this.#near(Math.min(...this.middle) / 2), this.#near(this.middle[0]), this.middle);
    else this.camera.zoom(name === "in" ? 1.6 : 1 / 1.6, this.middle);
    this.moved();
  }

  /** Call after changing the camera. */
  moved() {
    this.#fitted = false;
    this.#frame ||= requestAnimationFrame(() => this.redraw());
    this.canvas.dispatchEvent(new Event("moved"));
  }

  redraw() {
    cancelAnimationFrame(this.#frame);
    this.#frame = 0;
    const { camera } = this;
    this.#world.setAttribute("transform", `matrix(${camera.matrix})`);
    this.#ground.style.setProperty("--rail", `${Math.min(3, Math.max(0.8, camera.room / 7)).toFixed(1)}px`);
    const scenes = [...[...this.#layers.values()].map((layer) => layer.scene).reverse(), this.#base];
    drawMarks(this.#marks, scenes.flatMap((scene) => scene.marks), camera, ...this.size);
    const turned = Math.round((camera.angle * 180) / Math.PI);
    const stretched = this.#style === "map" && camera.stretch > 1.05 && `stretched ${camera.stretch.toFixed(1)}× across`;
    const notes = [turned && `turned ${Math.abs(turned)}° ${turned > 0 ? "left" : "right"}`, stretched, this.#credit];
    put($(".credit", this.canvas), notes.filter(Boolean).join(" · "));
  }

  /** The id of the thing at a point of the screen: a symbol or label if one is near, and otherwise a track. */
  thingAt(point, target) {
    const direct = target.closest?.("[data-id]")?.dataset.id;
    if (direct) return direct;
    const [project, room] = [this.camera.projection(), this.camera.room];
    let best = { id: null, distance: REACH };
    for (const [id, line] of this.#lines) {
      const points = line.map(project);
      for (let index = 1; index < points.length; index++) {
        const distance = fromSegment(point, points[index - 1], points[index]);
        if (distance < best.distance) best = { id, distance };
      }
    }
    const near = (mark) => mark.id?.startsWith("node:") && mark.room <= room && apart(project(mark.at), point) < 7;
    return this.#base.marks.find(near)?.id ?? best.id;
  }

  /** Say what is being pointed at. */
  hover(id, [x, y] = []) {
    const [tip, thing] = [$(".tip", this.canvas), this.things[id]];
    this.#glow.setAttribute("d", this.line(id) ? `M${this.line(id).join(" ")}` : "");
    this.svg.classList.toggle("pointing", Boolean(thing));
    tip.hidden = !thing;
    if (!thing) return;
    put(tip, h("strong", null, `${thing.kind} ${nameOf(id)}`), thing.about && h("span", null, thing.about), thing.guesses?.map((text) => h("span", { class: "guessed" }, `Guessed: ${text}`)));
    Object.assign(tip.style, { left: `${Math.min(x + 14, this.size[0] - tip.offsetWidth - 8)}px`, top: `${y + 18}px` });
  }

  /** The stretches of line within so many pixels of the middle of the screen. */
  #near(reach) {
    const [project, middle] = [this.camera.projection(), this.middle];
    const stretches = [...this.#lines.values()].flatMap((line) => line.slice(1).map((end, index) => [line[index], end]));
    return stretches.filter((ends) => fromSegment(middle, ...ends.map(project)) < reach);
  }
}

/** One path for each run of lines that look alike: a region has thousands of them. */
function paths(lines) {
  const runs = new Map();
  for (const { kind, width, points } of lines) {
    const key = `${kind}/${width}`;
    if (!runs.has(key)) runs.set(key, { kind, width, parts: [] });
    runs.get(key).parts.push(`M${points.join(" ")}`);
  }
  const path = ({ kind, width, parts }) => s("path", { class: kind, d: parts.join(""), style: width && `stroke-width:${width}px` });
  return [...runs.values()].map(path);
}

const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

function fromSegment(point, [ax, ay], [bx, by]) {
  const [dx, dy] = [bx - ax, by - ay];
  const share = Math.max(0, Math.min(1, ((point[0] - ax) * dx + (point[1] - ay) * dy) / (dx * dx + dy * dy || 1)));
  return apart(point, [ax + dx * share, ay + dy * share]);
}
