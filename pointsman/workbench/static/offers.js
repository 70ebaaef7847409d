// The routes of an answer: which one is drawn, and stepping through its moves.

import { $, $$, counted, h, put } from "./dom.js";

const FRAMED = ["route", "consist", "overlap", "other", "loco", "wagon wanted"];

export function offers(diagram) {
  const [list, stepper] = [$("#answer"), $("#stepper")];
  let [scenes, chosen, step] = [[], 0, 0];

  const moves = () => $$("li.chosen [data-move]", list);
  const routeLines = (scene) => scene.lines.filter((line) => line.kind === "route");

  function draw() {
    for (const [index, item] of $$(".offers > li", list).entries()) {
      item.classList.toggle("chosen", index === chosen);
      $("button", item).setAttribute("aria-pressed", index === chosen);
    }
    for (const move of $$("[data-move]", list)) move.classList.toggle("now", move === moves()[step - 1]);
    const scene = scenes[chosen];
    diagram.layer("route", scene && step ? oneMove(scene, step) : scene);
    diagram.layer("preview");
    const count = moves().length;
    const item = $(".offers > li.chosen > button", list);
    for (const button of $$("button", stepper)) button.disabled = !count && scenes.length < 2;
    put($("p", stepper), step
      ? [h("strong", null, `Move ${step} of ${count}. `), [...moves()[step - 1].children].map((part) => `${part.textContent} `)]
      : count
        ? [h("strong", null, `Route ${chosen + 1}: ${counted(count, "move")}. `), "Step through them with the arrows, or with [ and ]."]
        : item
          ? [h("strong", null, `${item.firstElementChild.textContent}. `), item.children[1]?.textContent ?? "Step through the moves with the arrows, or with [ and ]."]
          : h("span", { class: "muted" }, "Drag to pan, and scroll to zoom. Right-click a track, signal or points for what can be done."));
    if (scene) diagram.bringIn(scene.lines.filter(({ kind }) => FRAMED.includes(kind)).map((line) => line.points));
  }

  /** Through the moves of a route. Where the options have none, as in a switch list or a table, through the options. */
  function stepBy(change) {
    const count = moves().length + 1;
    if (count > 1) step = (step + change + count) % count;
    else if (scenes.length) chosen = (chosen + change + scenes.length) % scenes.length;
    draw();
    if (count === 1) $(".offers > li.chosen", list)?.scrollIntoView({ block: "nearest" });
  }

  list.addEventListener("click", ({ target }) => {
    const [option, move] = [target.closest("[data-option]"), target.closest("[data-move]")];
    if (option) [chosen, step] = [Number(option.dataset.option), 0];
    if (move) step = step === Number(move.dataset.move) ? 0 : Number(move.dataset.move);
    if (option || move) draw();
  });
  list.addEventListener("input", ({ target }) => {
    if (!target.matches(".filter")) return;
    for (const item of $$(".offers > li", list)) item.hidden = !item.textContent.toLowerCase().includes(target.value.trim().toLowerCase());
  });
  list.onpointerover = list.onpointerleave = ({ target }) => {
    const scene = scenes[target.closest(".offers > li:not(.chosen)")?.firstElementChild.dataset.option];
    diagram.layer("preview", scene && { lines: routeLines(scene).map((line) => ({ ...line, kind: "preview" })), marks: [] });
  };
  for (const button of $$("button", stepper)) button.onclick = () => stepBy(Number(button.dataset.step));
  addEventListener("keydown", ({ key, target }) => {
    if (stepper.offsetParent && "[]".includes(key) && !target.matches("input, textarea")) stepBy(key === "]" ? 1 : -1);
  });

  return (given) => {
    [scenes, chosen, step] = [given, 0, 0];
    draw();
  };
}

/** A route with one move picked out: where the consist stood, its run, and where it then stands. */
function oneMove({ lines, marks }, step) {
  const kindNow = (line) => {
    const move = line.move ?? 0;
    if (line.kind === "route") return move === step ? "route running" : "other";
    return move === step ? "consist" : move === step - 1 && "consist before";
  };
  const shown = lines.map((line) => ({ ...line, kind: kindNow(line) })).filter((line) => line.kind);
  return {
    lines: [...shown.filter((line) => line.kind === "other"), ...shown.filter((line) => line.kind !== "other")],
    marks: marks.filter((mark) => mark.move === step),
  };
}
