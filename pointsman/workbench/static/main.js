// Shows the view that the address names, such as #why/12. Each view is a module with an `enter` function.

import * as audit from "./audit.js";
import { $, $$, note } from "./dom.js";
import { refreshFiles } from "./files.js";
import { loadInForce } from "./in-force.js";
import * as layout from "./layout.js";
import "./mending.js";
import * as rules from "./rules.js";
import * as station from "./station.js";
import * as timetable from "./timetable.js";
import * as traffic from "./traffic.js";
import { watchFolder } from "./watch.js";
import * as why from "./why.js";

const VIEWS = { station, layout, why, rules, timetable, traffic, audit };

async function route() {
  const [asked, ...rest] = location.hash.slice(1).split("/");
  const name = Object.hasOwn(VIEWS, asked) ? asked : "station";
  for (const view of Object.keys(VIEWS)) {
    $(`#view-${view}`).hidden = view !== name;
    $(`nav a[href="#${view}"]`).ariaCurrent = view === name ? "page" : null;
  }
  document.title = `${$("nav [aria-current]").textContent} · Pointsman`;
  await VIEWS[name].enter(...rest.map(decodeURIComponent));
  dispatchEvent(new Event("entered"));
}

function go(...parts) {
  const hash = `#${parts.map(encodeURIComponent).join("/")}`;
  if (hash === location.hash) route();
  else location.hash = hash;
}

// A report's links lead within its own page. Here they lead to the rule in its file, and to the live diagram.
addEventListener("click", (event) => {
  const link = event.target.closest("a[data-rule], a[data-place]");
  if (!link) return;
  event.preventDefault();
  if (link.dataset.rule) go("rules", link.dataset.rule);
  else go("station", link.closest("[data-decision]")?.dataset.decision ?? "", link.dataset.place);
});

addEventListener("keydown", (event) => {
  const search = $$(".find").find((field) => field.offsetParent);
  if (event.key !== "/" || !search || event.target.matches("input, textarea")) return;
  event.preventDefault();
  search.focus();
});

await watchFolder();
await refreshFiles().catch((error) => note(error.message));
await loadInForce();
addEventListener("hashchange", route);
route();
