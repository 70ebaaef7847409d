// The user's name, which goes into the log as given and not verified. The page asks for it once.

import { $, memory, onSubmit, question } from "./dom.js";

function setName(name) {
  if (name !== undefined) memory.set("user", name.replace(/[\p{C}\s]+/gu, " ").trim().slice(0, 80));
  $("#naming").hidden = memory.get("user") !== null;
  $("#user").textContent = memory.get("user") ? `Working as ${memory.get("user")}` : "Give your name";
}

async function askName() {
  const name = await question("Your name, for the log. It is marked as given, and not verified.", ["Use it"], memory.get("user") ?? "");
  if (name) setName(name);
  return name;
}

/** For what must not be done by nobody in particular. Gives nothing if the user will not say. */
export const needName = () => memory.get("user") || askName();

onSubmit($("#naming"), ({ name }) => setName(name));
$("#no-name").onclick = () => setName("");
$("#user").onclick = askName;
setName();
