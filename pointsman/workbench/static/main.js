// Shows the view that the address names, such as #why/12. Each view is a module with an `enter` function.

import { $, $$, toast } from "./dom.js";
import { refreshFiles } from "./files.js";
import "./in-force.js";
import "./why.js"; // it must hear of decisions made before it is first shown

const views = $$(".view").map((section) => section.id.replace("view-", ""));

async function route() {
  const [asked, ...rest] = location.hash.slice(1).split("/");
  const name = views.includes(asked) ? asked : views[0];
  for (const view of views) {
    $(`#view-${view}`).hidden = view !== name;
    $(`nav a[href="#${view}"]`).ariaCurrent = view === name ? "page" : null;
  }
  document.title = `${$("nav [aria-current]").textContent} · Pointsman`;
  await (await import(`./${name}.js`)).enter(...rest.map(decodeURIComponent));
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

addEventListener("hashchange", route);
await refreshFiles().catch((error) => toast(error.message));
route();
