// The folder: its pickers, and saving into it.

import { $, $$, h, put, question, toast } from "./dom.js";
import { api, save } from "./server.js";

let files = [];

export const filesOf = (...kinds) => files.filter((file) => kinds.includes(file.kind)).map((file) => file.name);

/** Fill each `select[data-kinds]` with the files of those kinds, keeping what was chosen. */
export async function refreshFiles() {
  ({ files } = await api("files"));
  for (const picker of $$("select[data-kinds]")) {
    const chosen = picker.selectedOptions[0];
    const names = picker.dataset.kinds.split(" ").flatMap((kind) => filesOf(kind));
    const blank = picker.dataset.blank ?? (names.length ? "" : "None yet: upload one");
    put(picker, blank && h("option", { value: "" }, blank), names.map((name) => h("option", { value: name }, name)));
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

/** Upload files, and offer each to the view in front if that has a picker for it. */
async function upload(given) {
  for (const file of given) {
    const name = file.name.normalize("NFC");
    try {
      if (!(await saveAsking(name, file))) continue;
    } catch (error) {
      toast(error.message);
      continue;
    }
    const fits = (picker) => !picker.closest("[hidden]") && [...picker.options].some((option) => option.value === name);
    // A file of no known kind is tried as a layout, which says what is wrong with it.
    const unknown = filesOf("").includes(name) && $("#view-station:not([hidden]) select[name=layout]");
    const picker = $$("select[data-kinds]").find(fits) ?? unknown;
    toast(`${name} is in the folder.`);
    if (picker) {
      choose(picker, name);
      picker.dispatchEvent(new Event("change", { bubbles: true }));
    }
  }
}

$("#upload-button").onclick = () => $("#upload").click();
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
