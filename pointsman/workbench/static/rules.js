// The Rules view: write rules, see their faults as they are typed, and try them before saving.

import { $, $$, button, counted, h, oneAtATime, put, question, toast, trying } from "./dom.js";
import { Editor } from "./editor.js";
import { choose, saveAsking } from "./files.js";
import { Grid } from "./grid.js";
import { changeTrial, isInForce, putInForce, tried } from "./in-force.js";
import { ruleForm } from "./rule-form.js";
import { api, view } from "./server.js";
import { openLayout } from "./station.js";
import { needName } from "./user.js";

const BLANK = { name: "", version: null, text: "# Our local instructions.\nformat: rules/2\nrules:\n" };
const BLANK_TABLE = { name: "", version: null, grid: { above: [], delimiter: ",", rows: [["id", "track.id", "consist.length_m", "then", "because"], []] } };
const PAUSE_MS = 200;
const textEditor = new Editor($("#view-rules .editor"), changed);
const grid = new Grid($("#grid"), changed, () => jobs.find(({ job }) => job === $("#rule-job").value).facts.flatMap((fact) => fact.fields.map(({ name }) => name)));
const showJob = ruleForm(textEditor);
const failing = (action) => trying($("#rules-error"), action);

let editor = textEditor;
let file = null;
let listed = []; // the rules in force
let jobs = []; // each with the facts that its rules can read
let timer = 0;

const isChanged = () => file && editor.text !== file.text;
// A workbook's other sheets and its formats could not be kept, so its table is saved as CSV.
const usualName = () => file.name.replace(/\.xlsx$/i, ".csv") || (file.grid ? "rules.csv" : "rules.yaml");
const draft = () => ({ name: file.name || usualName(), text: editor.text, beside: tried().rules });
const verdict = (good, ...content) => h("div", { class: `verdict ${good ? "good" : "bad"}` }, content);

export async function enter(id) {
  if (!file) await show(BLANK);
  await failing(loadHelp);
  if (!id) return;
  const rule = listed.find((one) => one.id === id);
  if (!rule) return toast(`Rule ${id} is not among the rules now in force. The report shows it as it was written.`);
  if (!rule.jobs.includes($("#rule-job").value)) $("#rule-job").value = rule.jobs[0];
  chooseHelp("list");
  $(`#rule-list [data-listed="${CSS.escape(id)}"]`)?.scrollIntoView({ block: "center" });
  if (file.name === rule.file || (await openFile(rule.file, rule.shipped))) editor.goTo(rule.line);
}

async function openFile(name, shipped = false, blank = BLANK) {
  const dropping = isChanged() && (await question("Your changes are not saved. Drop them?", ["Drop them"]));
  const opened = (dropping || !isChanged()) && (name ? await failing(() => view("open_rules", { name, shipped })) : blank);
  if (opened) await show({ ...opened, name, shipped });
  else choose($("#rule-file"), file.name);
  return Boolean(opened);
}

function show(opened) {
  editor = opened.grid ? grid : textEditor;
  [$("#grid").hidden, $("#view-rules .editor").hidden, $("[name=help][value=form]").disabled] = [!opened.grid, Boolean(opened.grid), Boolean(opened.grid)];
  editor.open(opened.grid ?? opened.text, opened.shipped);
  file = { ...opened, text: editor.text };
  if (opened.grid && jobs.length && $("[name=help][value=form]").checked) chooseHelp("fields");
  choose($("#rule-file"), file.name, `${file.name} (shipped)`);
  for (const one of $$("#view-rules .actions button:not(#new-table), #rule-form .primary")) one.disabled = Boolean(file.shipped);
  put($("#trial"));
  showState();
  return check();
}

function changed() {
  showState();
  put($("#trial"));
  clearTimeout(timer);
  timer = setTimeout(check, PAUSE_MS);
}

function showState() {
  const isTried = tried().rules.includes(file.name);
  const use = button("Put it in force", () => failing(() => putInForce(file.name)), { class: "link" });
  const trial = button("Try it here", () => changeTrial({ rules: [...tried().rules, file.name] }), { class: "link" });
  const standing = isInForce(file.name) ? "Saved, and in force for everyone" : isTried ? ["Tried in this browser only. ", use] : ["Not in force. ", trial, " · ", use];
  if (file.shipped) put($("#rule-state"), "Read only. A rule of your own with the same id replaces one that is not locked.");
  else put($("#rule-state"), isChanged() ? "● Not saved" : file.name && standing);
}

const check = oneAtATime(async () => {
  if (file.shipped) return put($("#problems"));
  const asked = { ...draft(), layout: openLayout() };
  const result = await failing(() => view("check_rules", asked));
  if (!result || asked.text !== editor.text) return;
  const own = (problem) => problem.file === asked.name;
  editor.mark(result.problems.filter(own));
  const entry = (problem) => h("li", { class: problem.severity },
    own(problem) && problem.line
      ? h("button", { type: "button", class: "link", onclick: () => editor.goTo(problem.line) }, `Line ${problem.line}`)
      : problem.file,
    ` ${problem.severity}: ${problem.cause}. `, h("span", { class: "muted" }, problem.remedy));
  const against = asked.layout && h("p", { class: "muted small" }, `Names are checked against ${asked.layout}, which is open in the Station view.`);
  const found = result.problems.length
    ? h("ul", { class: "problems" }, result.problems.map(entry))
    : verdict(true, `${counted(result.rule_count, "rule")} and no problems.`);
  put($("#problems"), found, against);
});

async function loadHelp() {
  const { rules, without, params, set, date } = tried();
  const help = { shownIn: $("#rule-list") };
  const answers = [await api("rules/list", { rules, without, params, set, date }, help), await api("rules/fields", { rules, set }, help)];
  [listed, jobs] = [answers[0].rules, answers[1].jobs];
  const chosen = $("#rule-job").value || "shunt";
  put($("#rule-job"), jobs.map(({ job }) => h("option", { selected: job === chosen }, job)));
  chooseHelp($("[name=help]:checked").value);
}

function chooseHelp(name) {
  const job = $("#rule-job").value;
  $(`[name=help][value=${name}]`).checked = true;
  for (const part of $$("[data-help]")) part.hidden = part.dataset.help !== name;
  showJob(jobs.find((one) => one.job === job));
  const entry = (rule) => h("section", { "data-listed": rule.id },
    h("a", { class: "rule", href: `#rules/${encodeURIComponent(rule.id)}` }, rule.id), " ", h("strong", null, rule.title),
    h("p", null, rule.sentence),
    h("small", { class: "muted" }, [rule.locked && "Locked", !rule.in_force && "Not in force today", rule.source, rule.file].filter(Boolean).join(" · ")));
  put($("#rule-list"), listed.filter((rule) => rule.jobs.includes(job)).sort((a, b) => a.shipped - b.shipped).map(entry));
}

async function store(name) {
  if (name !== usualName()) name = await question("Save these rules as", ["Save"], usualName());
  if (!name) return;
  if (Boolean(file.grid) !== /\.[ct]sv$/i.test(name)) throw Object.assign(new Error(`End the name in ${file.grid ? ".csv" : ".yaml"}.`), { status: 422 });
  if (isInForce(name) && !(await question(`${name} is in force, so saving it changes the rules for everyone.`, ["Save it"]) && await needName())) return;
  const { text } = editor;
  const { ok } = await view("check_rules", { ...draft(), name });
  if (!ok && !(await question("These rules have errors, and no decision can be made while they are in force.", ["Save anyway"]))) return;
  const version = await saveAsking(name, file.crlf ? text.replaceAll("\n", "\r\n") : text, name === file.name && file.version);
  if (!version) return;
  file = { ...file, name, text, version };
  choose($("#rule-file"), name);
  dispatchEvent(new Event("rules-changed"));
}

$("#rule-file").onchange = ({ target }) => openFile(target.value, target.selectedOptions[0].textContent.endsWith("(shipped)"));
$("#new-table").onclick = () => openFile("", false, BLANK_TABLE);
$("#save-rules").onclick = () => failing(() => store(file.name));
$("#save-rules-as").onclick = () => failing(() => store(null));
$("#view-rules aside").onchange = ({ target }) => {
  if (target.name === "help" || target.id === "rule-job") chooseHelp($("[name=help]:checked").value);
};

$("#test-rules").onclick = () =>
  failing(async () => {
    const { ok, passed, failed, examples, unreached } = await view("try_rules", draft(), { label: "Running the examples" });
    const fault = (example) => h("li", null,
      h("button", { type: "button", class: "link", onclick: () => editor.goTo(example.line) }, example.title), `: ${example.faults.join(" ")}`);
    put($("#trial"), verdict(ok && examples.length,
      examples.length ? `${counted(examples.length, "example")}: ${passed} passed, ${failed} failed.` : "This file has no examples to run.",
      unreached.length > 0 && ` No example reaches ${unreached.join(", ")}.`,
      failed > 0 && h("ul", null, examples.filter((example) => !example.passed).map(fault))));
  });

$("#weigh-rules").onclick = () =>
  failing(async () => {
    const { replayed, changed: changes, undecided } = await view("weigh_rules", { ...draft(), last: $("#weighed").valueAsNumber || 1 }, { label: "Deciding the logged jobs again" });
    const entry = (change) => h("li", null, h("a", { href: `#audit/${change.id}` }, `Decision ${change.id}`), ` (${change.command})`,
      change.error ? h("div", null, `It could not be decided: ${change.error}`) : [
        change.advice_changed
          ? [h("div", null, `Was: ${change.before.advice}`), h("div", null, `Now: ${change.after.advice}`)]
          : h("div", null, `The first choice stays, but ${change.differences[0].text}.`),
        change.rules.map((cause) => h("div", { class: "muted" }, `By rule ${cause.rule} (${cause.change})${cause.because && `: ${cause.because}`}.`)),
      ]);
    put($("#trial"), h("div", { class: "verdict" },
      `${changes.length} of the last ${counted(replayed, "logged decision")} would change.`, h("ul", null, [...changes, ...undecided].map(entry))));
  });

addEventListener("rules-changed", () => {
  if (!file) return;
  showState();
  failing(loadHelp);
});
addEventListener("beforeunload", (event) => isChanged() && event.preventDefault());
$("#view-rules").addEventListener("keydown", (event) => {
  if (event.key !== "s" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  $("#save-rules").click();
});
