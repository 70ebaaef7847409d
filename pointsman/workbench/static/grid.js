// A decision table as a grid: a row is a rule, and a column that names a field is a condition.

import { $, $$, askForm, button, field, h, put } from "./dom.js";

const FORMULA = /^'*[=+\-@]/; // a spreadsheet would run it, so CSV has an apostrophe before it
const KEYS = ["title", "for", "source", "valid_from", "valid_until", "penalty", "speed_kmh", "extra_s", "overrides"];
const HINTS = new Map([["id", "W-1"], ["then", "forbid"], ["because", "The reason, as the answer gives it"]]);
const letters = (column) => (column >= 26 ? letters(Math.floor(column / 26) - 1) : "") + String.fromCharCode(65 + (column % 26));

export class Grid {
  #table = { rows: [[]], above: [], delimiter: "," };

  /** `fieldNames` gives the fields that a new column can test. */
  constructor(box, onChange, fieldNames) {
    Object.assign(this, { box, onChange, fieldNames });
  }

  get text() {
    const { rows, above, delimiter } = this.#table;
    const guarded = (text) => (FORMULA.test(text) ? `'${text}` : text);
    const cell = (text) => (text.includes(delimiter) || /["\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
    return [...above, ...rows.map((row) => row.map(guarded).map(cell).join(delimiter)), ""].join("\n");
  }

  open(table) {
    const width = Math.max(...table.rows.map((row) => row.length));
    this.#table = { ...table, rows: table.rows.map((row) => Array.from({ length: width }, (_, column) => row[column] ?? "")) };
    this.#draw();
  }

  /** Each problem marks its cell, or else its row. */
  mark(problems) {
    for (const input of $$("input", this.box)) {
      const { line, column } = input.dataset;
      const fault = problems.find((one) => String(one.line) === line && [undefined, column].includes(one.cause.match(/^Cell ([A-Z]+)/)?.[1]));
      Object.assign(input, { className: fault?.severity ?? "", title: fault?.cause ?? "" });
    }
  }

  goTo(line) {
    ($(`input[data-line="${line}"][title]:not([title=""])`, this.box) ?? $(`input[data-line="${line}"]`, this.box))?.focus();
  }

  #change(change) {
    change(this.#table.rows);
    this.#draw();
    this.onChange();
  }

  async #addColumn() {
    const given = await askForm("Add a column", "Add it", field("The field that it tests, or a key of the rule", "heading", "", { options: [...this.fieldNames(), ...KEYS] }));
    const before = this.#table.rows[0].findIndex((heading) => heading.toLowerCase() === "then");
    const at = given?.heading?.includes(".") && before >= 0 ? before : Infinity;
    if (given) this.#change((rows) => rows.forEach((row, index) => row.splice(at, 0, index ? "" : given.heading)));
  }

  #draw() {
    const { rows, above } = this.#table;
    const line = (index) => above.length + index + 1;
    const input = (index, column) => h("input", {
      value: rows[index][column], spellcheck: "false", "data-line": line(index), "data-column": letters(column),
      "aria-label": index ? `${rows[0][column]}, row ${line(index)}` : `Heading ${letters(column)}`,
      placeholder: index && (HINTS.get(rows[0][column]) ?? (rows[0][column].includes(".") ? "any" : "")) || null,
      oninput: ({ target }) => {
        rows[index][column] = target.value;
        this.onChange();
      },
      onkeydown: ({ key }) => {
        const step = { ArrowDown: 1, Enter: 1, ArrowUp: -1 }[key];
        if (step) $(`input[data-line="${line(index + step)}"][data-column=${letters(column)}]`, this.box)?.focus();
      },
    });
    const remove = (what, change) => button("×", () => this.#change(change), { class: "quiet", "aria-label": `Remove ${what}` });
    const heading = (text, column) => h("th", null, h("div", null, h("small", null, letters(column)), input(0, column),
      remove(`the column ${text}`, (all) => all.forEach((row) => row.splice(column, 1)))));
    const rule = (row, index) => h("tr", null, h("th", null, line(index + 1)), row.map((_, column) => h("td", null, input(index + 1, column))),
      h("td", null, remove(`row ${line(index + 1)}`, (all) => all.splice(index + 1, 1))));
    const addRow = () => {
      this.#change((all) => all.push(all[0].map(() => "")));
      this.goTo(line(rows.length - 1));
    };
    put(this.box,
      h("table", null, h("thead", null, h("tr", null, h("th"), rows[0].map(heading))), h("tbody", null, rows.slice(1).map(rule))),
      h("div", { class: "buttons" }, button("Add a rule", addRow), button("Add a column…", () => this.#addColumn())),
      h("p", { class: "muted" }, "A row is a rule. Under a field, write a value, a list such as 2T, 3T, a comparison such as > 50, or nothing for any. Under then, write forbid, warn or penalty: 10."));
  }
}
