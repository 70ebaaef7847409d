// A plain text area over a painted copy of its text, which has the line numbers, the colours and the faults.

import { $, h, put } from "./dom.js";

const TOKENS = /((?:^|\s)#.*$)|("(?:[^"\\]|\\.)*")|(^\s*(?:- )?[\w.-]+:(?=\s|$))/g;

export class Editor {
  #problems = [];

  constructor(box, onChange) {
    this.area = $("textarea", box);
    this.painted = $(".painted", box);
    this.area.oninput = () => {
      this.#paint();
      onChange();
    };
    this.area.onscroll = () => this.#follow();
    this.area.onkeydown = (event) => {
      if (event.key !== "Enter" || event.isComposing || this.area.readOnly) return;
      event.preventDefault();
      const line = this.text.slice(0, this.area.selectionStart).split("\n").at(-1);
      const [indent, dash] = [line.match(/^ */)[0], /^ *- [\w.-]+:/.test(line)];
      this.type(`\n${indent}${dash ? "  " : ""}${line.trimEnd().endsWith(":") ? "  " : ""}`);
    };
  }

  get text() {
    return this.area.value;
  }

  open(text, readOnly = false) {
    Object.assign(this.area, { value: text, readOnly, selectionEnd: 0, scrollTop: 0 });
    this.mark([]);
  }

  mark(problems) {
    this.#problems = problems;
    this.#paint();
  }

  /** Put text in as if it were typed, so that it can be undone. */
  type(text, start = this.area.selectionStart, end = this.area.selectionEnd) {
    this.area.focus();
    this.area.setSelectionRange(start, end);
    if (document.execCommand("insertText", false, text) || this.area.readOnly) return;
    this.area.setRangeText(text, start, end, "end");
    this.area.dispatchEvent(new Event("input"));
  }

  goTo(number) {
    const lines = this.text.split("\n");
    const start = lines.slice(0, number - 1).reduce((count, line) => count + line.length + 1, 0);
    this.area.focus();
    this.area.setSelectionRange(start, start + (lines[number - 1]?.length ?? 0));
    this.area.scrollTop = (this.painted.children[number - 1]?.offsetTop ?? 0) - this.area.clientHeight / 3;
  }

  #paint() {
    const faults = Map.groupBy(this.#problems, (problem) => problem.line);
    put(this.painted, this.text.split("\n").map((line, index) => {
      const fault = faults.get(index + 1)?.[0];
      return h("div", { class: fault?.severity, "data-line": index + 1 }, coloured(line), fault && h("em", null, fault.cause));
    }));
    this.#follow();
  }

  #follow() {
    this.painted.style.translate = `${-this.area.scrollLeft}px ${-this.area.scrollTop}px`;
  }
}

function coloured(line) {
  const parts = [];
  let at = 0;
  for (const found of line.matchAll(TOKENS)) {
    parts.push(line.slice(at, found.index), h("span", { class: found[1] ? "comment" : found[2] ? "quoted" : "key" }, found[0]));
    at = found.index + found[0].length;
  }
  return [...parts, line.slice(at)];
}
