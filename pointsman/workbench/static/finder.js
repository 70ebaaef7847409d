// The search box of a diagram. It is also how things are reached by keyboard.

import { h, put } from "./dom.js";

const MOST = 12;
const folded = (text) => text.normalize("NFC").toLowerCase();
let count = 0;

export function finder(diagram, field) {
  const list = h("ul", { class: "matches", role: "listbox", id: `matches-${++count}`, hidden: true });
  let [matches, chosen] = [[], 0];
  field.after(list);
  for (const [name, value] of Object.entries({ role: "combobox", "aria-controls": list.id, "aria-expanded": false })) {
    field.setAttribute(name, value);
  }

  function search() {
    const wanted = folded(field.value.trim());
    const ranked = [[], [], [], []]; // the name itself, its start, any part of it, and what is said of it
    for (const [id, thing] of wanted ? Object.entries(diagram.things) : []) {
      const name = id.slice(id.indexOf(":") + 1);
      const own = folded(name);
      const rank = [own === wanted, own.startsWith(wanted), own.includes(wanted), folded(thing.about ?? "").includes(wanted)].indexOf(true);
      ranked[rank]?.push({ id, name, ...thing });
    }
    [matches, chosen] = [ranked.flat().slice(0, MOST), 0];
    draw(Boolean(wanted));
  }

  function draw(open) {
    const row = (match, index) =>
      h("li", { role: "option", id: `${list.id}-${index}`, "aria-selected": String(index === chosen), onpointerdown: (event) => pick(match, event) },
        h("strong", null, match.name), ` ${match.kind}`, match.about && h("small", null, match.about));
    put(list, matches.map(row), !matches.length && h("li", null, "Nothing has that name."));
    list.hidden = !open;
    field.setAttribute("aria-expanded", open);
    field.setAttribute("aria-activedescendant", open ? `${list.id}-${chosen}` : "");
  }

  function pick(match, event) {
    event.preventDefault();
    field.value = "";
    search();
    diagram.pick(match.id, match.kind === "station" ? null : diagram.reveal(match.id), true);
  }

  field.oninput = field.onfocus = search;
  field.onblur = () => draw(false);
  field.onkeydown = (event) => {
    if (event.isComposing || !matches.length) return;
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Enter") pick(matches[chosen], event);
    if (!step) return;
    event.preventDefault();
    chosen = (chosen + step + matches.length) % matches.length;
    draw(true);
  };
}
