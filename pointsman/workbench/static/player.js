// Plays one film, or two in step: play, pause and a time slider. Choosing a train follows it, and shows its speeds.

import { chart } from "./chart.js";
import { Diagram, kindOf, nameOf } from "./diagram.js";
import { $, $$, clock, h, put } from "./dom.js";
import { mimicAt, trainsAt, vehiclesAt } from "./film.js";
import { addLate, incidentsAt } from "./incidents.js";
import { openMenu } from "./menu.js";

// The colours of charts/running.py.
const PENS = {
  accelerate: { colour: "#d55e00", dash: "14 2" },
  approach: { colour: "#e69f00", dash: "9 3" },
  hold: { colour: "#0072b2" },
  coast: { colour: "#009e73", dash: "3 2" },
  ease: { colour: "#56b4e9", dash: "9 3 2 3" },
  brake: { colour: "#cc79a7", dash: "5 2" },
};
const [slider, button, pace] = [$("#time"), $("#play"), $("#pace")];
const screens = $$("#player .stage").map((stage) => ({ stage, diagram: new Diagram($(".canvas", stage), ["moving"]) }));
let films = [];
let time = 0;
let frame = 0; // the animation frame that is asked for, while it plays
let followed = null; // a train's id
let moveCursor = null; // of the chart of that train's speeds

const trainIds = () => films[0].trains.map(({ id }) => id);

export function load(given) {
  pause();
  [films, followed] = [given, null];
  $("#player").hidden = !films.length;
  $("#speeds").hidden = true;
  $("#late-train").hidden = !films[0]?.trains;
  put($("#running"));
  screens.forEach(({ stage }, index) => (stage.hidden = index >= films.length));
  if (!films.length) return;
  $("#player").className = films[0].vehicles ? "tall" : "";
  $("#mimic-key").hidden = Boolean(films[0].vehicles);
  films.forEach((film, index) => {
    put($("h2", screens[index].stage), films.length > 1 && film.title);
    screens[index].diagram.show(film);
    if (film.opens_on?.length) screens[index].diagram.zoomTo(film.opens_on);
  });
  slider.min = Math.floor(Math.min(...films.map((film) => film.start_s)));
  slider.max = Math.ceil(Math.max(...films.map((film) => film.end_s)));
  pace.value = films[0].vehicles ? 5 : 60;
  seek(Math.max(...films.map((film) => film.start_s)));
}

export function pause() {
  cancelAnimationFrame(frame);
  [frame, button.textContent] = [0, "Play"];
}

function play() {
  let last = null;
  if (time >= slider.max) seek(Number(slider.min));
  button.textContent = "Pause";
  frame = requestAnimationFrame(function step(now) {
    seek(Math.min(Number(slider.max), time + (Math.min(now - (last ?? now), 200) / 1000) * pace.value));
    last = now;
    if (time >= slider.max || !slider.offsetParent) pause();
    else frame = requestAnimationFrame(step);
  });
}

function seek(to) {
  slider.value = time = to;
  $("#now").value = slider.ariaValueText = films[0].vehicles ? `tick ${Math.floor(time)}` : clock(time);
  films.forEach((film, index) => {
    const [{ diagram }, scene] = [screens[index], (film.vehicles ? vehiclesAt : mimicAt)(film, time)];
    const head = scene.marks.find((mark) => mark.id === `train:${followed}`);
    if (head) diagram.keepInView(head.at);
    diagram.layer("moving", scene);
    diagram.redraw();
  });
  if (films[0].trains) listTrains(trainsAt(films.at(-1), time));
}

/** Rows are kept while their trains are, so that one can be clicked while the film plays. */
function listTrains(present) {
  const list = $("#running");
  const rows = new Map([...list.children].map((row) => [row.dataset.train, row]));
  for (const { train, speed, mode } of present) {
    const row = rows.get(train.id) ?? list.appendChild(h("li", { "data-train": train.id },
      h("button", { type: "button", onclick: () => follow(train.id) }, h("strong", null, train.id), h("span"), h("span"))));
    const [, doing, figure] = row.firstChild.children;
    [doing.textContent, figure.textContent, row.firstChild.ariaPressed] = [mode, `${Math.round(speed * 3.6)} km/h`, train.id === followed];
    rows.delete(train.id);
  }
  for (const row of rows.values()) row.remove();
  const shown = present.find(({ train }) => train.id === followed);
  moveCursor?.(shown && (shown.place - shown.train.motion[0][1]) / 1000);
}

function follow(id) {
  followed = followed === id ? null : id;
  const train = films.at(-1).trains.find((one) => one.id === followed);
  $("#speeds").hidden = true;
  if (train) moveCursor = chart($("#speeds"), { title: `Train ${id}`, x: "km run", y: "km/h", series: speedsOf(train) });
  seek(time);
}

function speedsOf({ motion }) {
  const pieces = motion.slice(0, -1).map((row, index) => [...row, motion[index + 1][0] - row[0]]).filter(([, , speed, rate]) => speed || rate);
  const line = ([, place, speed, rate, , lasts]) => Array.from({ length: 7 }, (_, part) => (part * lasts) / 6)
    .map((t) => [(place + t * (speed + (rate * t) / 2) - motion[0][1]) / 1000, Math.max(0, speed + rate * t) * 3.6]);
  return [...Map.groupBy(pieces, (piece) => piece[4])].map(([name, own]) => ({ name, colour: "#1f2933", ...PENS[name], lines: own.map(line) }));
}

button.onclick = () => (frame ? pause() : play());
slider.oninput = () => seek(slider.valueAsNumber);
$("#late-train").onclick = () => addLate(trainIds(), followed);
for (const { diagram } of screens) {
  diagram.onPick = (id, at) => {
    if (!id || !films[0].trains) return;
    const [thing, name] = [diagram.things[id], nameOf(id)];
    const following = kindOf(id) === "train" ? [[followed === name ? "Stop following it" : "Follow it", () => follow(name)]] : [];
    const actions = [...following, ...incidentsAt(id, thing, time, trainIds())];
    if (!actions.length) return;
    pause();
    openMenu(diagram, at, `${thing?.kind ?? "train"} ${name}`, thing?.about, actions);
  };
}
