// The helps beside the editor: a form that writes a simple rule, and the fields that a rule can read.

import { $, $$, h, onSubmit, put } from "./dom.js";

const TESTS = {
  number: { "is more than": ">", "is at least": ">=", "is less than": "<", "is at most": "<=", is: "==", "is not": "!=" },
  time: { "is at or after": ">=", "is before": "<" },
  text: { is: "==", "is not": "!=", "is one of": "in", "is none of": "not in" },
  list: { includes: "in", "does not include": "not in" },
  flag: { "is true": "", "is false": "not " },
};
const quoted = (text) => JSON.stringify(text.trim());
/** As YAML: bare if nothing in it could be taken for YAML's own marks. */
const scalar = (text) => (/^\p{L}[^:#]*$/u.test(text) && !/^null$/i.test(text) ? text : `'${text.replaceAll("'", "''")}'`);

function kindOf({ type, choices }) {
  if (choices.length || type === "text") return "text";
  return type === "list of text" ? "list" : type.includes("true") ? "flag" : ["number", "time"].find((kind) => type.startsWith(kind));
}

export function ruleForm(editor) {
  const form = $("#rule-form");
  let job = { facts: [] };
  const fieldNamed = (name) => job.facts.flatMap((fact) => fact.fields).find((field) => field.name === name);

  function addTest() {
    const groups = job.facts.map((fact) =>
      h("optgroup", { label: fact.name }, fact.fields.filter(kindOf).map(({ name }) => h("option", { selected: name === "track.id" }, name))));
    const [field, test] = [h("select", { "aria-label": "Field" }, groups), h("select", { "aria-label": "Test" })];
    const [value, meaning] = [h("input", { "aria-label": "Value", spellcheck: "false" }), h("small", { class: "muted" })];
    const remove = h("button", { type: "button", class: "quiet", "aria-label": "Remove this condition", onclick: () => row.remove() }, "×");
    const row = h("div", { class: "test" }, h("div", { class: "row" }, field, test, value, remove), meaning);
    field.onchange = () => {
      const chosen = fieldNamed(field.value);
      const kind = kindOf(chosen);
      put(test, Object.entries(TESTS[kind]).map(([words, sign]) => h("option", { value: sign }, words)));
      Object.assign(value, { hidden: kind === "flag", required: kind !== "flag", placeholder: kind === "time" ? "HH:MM" : chosen.unit });
      put(meaning, chosen.meaning.replaceAll("`", ""), chosen.choices.length > 0 && ` One of ${chosen.choices.join(", ")}.`);
    };
    field.onchange();
    $("#tests").append(row);
  }

  function condition(row) {
    const [name, sign, value] = $$("select, input", row).map((part) => part.value);
    const kind = kindOf(fieldNamed(name));
    if (kind === "flag") return sign + name;
    if (kind === "list") return `${quoted(value)} ${sign} ${name}`;
    if (kind !== "text") return `${name} ${sign} ${value.trim()}`;
    return `${name} ${sign} ${sign.endsWith("in") ? `[${value.split(",").map(quoted).join(", ")}]` : quoted(value)}`;
  }

  onSubmit(form, ({ id = "", title, then, amount = 0, because = "", source }) => {
    const conditions = $$(".test", form).map(condition);
    addRule(editor, [
      `- id: ${scalar(id)}`,
      title && `  title: ${scalar(title)}`,
      `  for: ${job.job}`,
      conditions.length && "  when:",
      ...conditions.map((text) => `    - ${scalar(text)}`),
      `  then: ${then === "penalty" ? `{penalty: ${amount}}` : then}`,
      `  because: ${quoted(because)}`,
      source && `  source: ${scalar(source)}`,
    ].filter(Boolean));
  });
  form.elements.then.onchange = ({ target }) => ($("#amount").hidden = target.value !== "penalty");
  $("#add-test").onclick = addTest;
  $("#field-filter").oninput = () => showFields(job, editor);

  return (chosen) => {
    const changed = chosen.job !== job.job;
    job = chosen;
    showFields(job, editor);
    if (!changed) return;
    put($("#tests"));
    addTest();
  };
}

/** Add a rule's lines at the end of `rules`, indented as the rules there are. The rest of the text is not touched. */
function addRule(editor, rule) {
  const lines = editor.text.split("\n");
  const head = lines.findIndex((line) => /^rules\s*:/.test(line));
  const after = lines.findIndex((line, index) => index > head && /^[^\s#-]/.test(line));
  const own = head < 0 ? [] : lines.slice(head + 1, after < 0 ? undefined : after);
  const indent = own.find((line) => /^\s*- /.test(line))?.match(/^\s*/)[0] ?? "  ";
  const last = head < 0 ? lines.length - 1 : head + 1 + own.findLastIndex((line) => line.trim() && !line.startsWith("#"));
  const end = lines.slice(0, last + 1).join("\n").length;
  const empty = last === head ? (lines[head].match(/\s*\[\s*\]\s*$/)?.[0].length ?? 0) : 0;
  const lead = head < 0 ? "\nrules:\n" : last === head ? "\n" : "\n\n";
  editor.type(lead + rule.map((line) => line && indent + line).join("\n"), end - empty, end);
  editor.goTo(last + lead.split("\n").length);
}

function showFields(job, editor) {
  const wanted = $("#field-filter").value.trim().toLowerCase();
  const entry = ({ name, type, unit, choices, meaning }) =>
    h("li", null, h("button", { type: "button", class: "link", title: "Put it in at the cursor", onclick: () => editor.type(name) }, name),
      h("small", { class: "muted" }, ` ${choices.join(" | ") || type}${unit && `, ${unit}`}`), h("div", null, meaning.replaceAll("`", "")));
  put($("#fields"), job.facts.map((fact) => {
    const fields = fact.fields.filter((field) => `${field.name} ${field.meaning}`.toLowerCase().includes(wanted));
    const about = h("p", { class: "muted" }, fact.meaning.replaceAll(/[`*]/g, ""));
    return fields.length > 0 && h("details", { open: Boolean(wanted) }, h("summary", null, fact.name), about, h("ul", null, fields.map(entry)));
  }));
}
