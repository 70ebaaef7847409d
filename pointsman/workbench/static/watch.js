// Notices what others change in the folder. The event `folder-changed` has the names of those files.

import { $, oneAtATime } from "./dom.js";
import { refreshFiles } from "./files.js";
import { api } from "./server.js";

const EVERY_MS = 1500;
let known = null;

export const lookForChanges = oneAtATime(async () => {
  const stamps = await api("changes");
  const changed = known ? Object.keys({ ...known, ...stamps }).filter((name) => known[name] !== stamps[name]) : [];
  const listed = changed.some((name) => !(name in known && name in stamps));
  known = stamps;
  if (listed) await refreshFiles();
  if (changed.length) dispatchEvent(new CustomEvent("folder-changed", { detail: changed }));
});

export async function watchFolder() {
  try {
    await lookForChanges();
    $("#offline").hidden = true;
  } catch (error) {
    if (!error.status) throw error;
    $("#offline").hidden = false;
  } finally {
    setTimeout(watchFolder, EVERY_MS);
  }
}

/** Call `action` when one of the files that `names` gives has changed. */
export function onChanged(names, action) {
  addEventListener("folder-changed", ({ detail }) => names().some((name) => detail.includes(name)) && action());
}
