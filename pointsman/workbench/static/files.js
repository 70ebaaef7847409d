// The folder: its pickers, and saving into it.

import { $, $$, h, note, put, question, toast } from "./dom.js";
import { api, save } from "./server.js";

let files = [];
let uploaded = null; // the last file, until its first fault has been opened

// A feed that is not zipped is offered as its stop_times.txt, and a layout's own state is not one to be opened.
const HIDDEN = { feed: /(?<!stop_times)\.txt$/, state: /\.state\.yaml$/ };

export const filesOf = (...kinds) => files.filter(({ name, kind }) => kinds.includes(kind) && !HIDDEN[kind]?.test(name)).map((file) => file.name);
export const isInFolder = (name) => files.some((file) => file.name === name);

export function wasJustUploaded(name) {
  const was = name === uploaded;
  if (was) uploaded = null;
  return was;
}

/** Fill each `select[data-kinds]` with the files of those kinds, keeping what was chosen. */
export async function refreshFiles() {
  ({ files } = await api("files"));
  for (const picker of $$("select[data-kinds]")) {
    const chosen = picker.selectedOptions[0];
    const names = picker.dataset.kinds.split(" ").flatMap((kind) => filesOf(kind));
    const blank = picker.dataset.blank ?? (names.length ? "" : "None yet: upload one");
    put(picker, blank && h("option", { value: "" }, blank), names.map((name) => h("option", { value: name }, name.replace("/stop_times.txt", ""))));
    if (chosen?.value) choose(picker, chosen.value, chosen.textContent);
  }
}

/** Select a name, whether or not it is among the folder's files. */
export function choose(picker, name, label = name) {
  if (![...picker.options].some((option) => option.value === name)) picker.append(h("option", { value: name }, label));
  picker.value = name;
}

/** Save, and ask before replacing anything but `version`. Gives the new version, or nothing if the user declines. */
export async function saveAsking(name, content, version) {
  let saved;
  try {
    saved = await save(name, content, version);
  } catch (error) {
    if (![409, 412].includes(error.status)) throw error;
    const cause = error.status === 409 ? `${name} exists already.` : `${name} has been changed since you opened it.`;
    if (!(await question(`${cause} Replace it with yours?`, ["Replace it"]))) return null;
    saved = await save(name, content, "*");
  }
  await refreshFiles();
  return saved.version;
}

/** The picker for a file: one that is in sight, or else the one that its kind is at home in. */
function pickerFor(name) {
  const kind = files.find((file) => file.name === name)?.kind || "layout"; // reading it as that says what is wrong
  const fitting = $$("select[data-kinds]").filter((picker) => picker.dataset.kinds.split(" ").includes(kind));
  const home = fitting.find((picker) => picker.dataset.home?.split(" ").includes(kind));
  return fitting.find((picker) => !picker.closest("[hidden]")) ?? home;
}

/** Bring a picker's view to the front, and the job that it belongs to. */
async function bringUp(picker) {
  const [section, job] = [picker.closest(".view"), picker.closest("[data-job]")?.dataset.job.split(" ")[0]];
  if (section.hidden) {
    const entered = new Promise((resolve) => addEventListener("entered", resolve, { once: true }));
    location.hash = section.id.replace("view-", "");
    await entered;
  }
  if (picker.closest("[hidden]")) $(`[type=radio][value=${job}]`, section).click();
}

/** Upload files. The first goes to the view that can use it, and so does each other one that has a picker there. */
async function upload(given) {
  let hasMoved = false;
  for (const file of given) {
    const name = file.name.normalize("NFC");
    try {
      if (!(await saveAsking(name, file))) continue;
    } catch (error) {
      note(`${name} was not uploaded. ${error.message}`);
      continue;
    }
    toast(`${name} is in the folder.`);
    const picker = pickerFor(name);
    if (!picker) note(`${name} is in the folder, but no view reads a file of its kind.`);
    if (!picker || (hasMoved && picker.closest(".view").hidden)) continue;
    [hasMoved, uploaded] = [true, name];
    await bringUp(picker);
    choose(picker, name);
    picker.dispatchEvent(new Event("change", { bubbles: true }));
  }
}

addEventListener("click", ({ target }) => target.closest("[data-upload]") && $("#upload").click());
$("#upload").onchange = async ({ target }) => {
  await upload([...target.files]);
  target.value = "";
};
addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  upload([...event.dataTransfer.files]);
});
