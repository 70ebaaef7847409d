// The menu of what can be done with a thing on the diagram.

import { $, $$, h, put } from "./dom.js";

const menu = $("#menu");
let opener = null;

function closeMenu() {
  const hadFocus = menu.contains(document.activeElement);
  menu.hidden = true;
  if (hadFocus) opener?.focus({ preventScroll: true });
}

function item([label, action]) {
  function onclick() {
    closeMenu();
    action();
  }
  return h("button", { type: "button", role: "menuitem", onclick }, label);
}

/** `actions` are pairs of a label and a function. */
export function openMenu(diagram, [x, y], title, about, actions) {
  diagram.canvas.append(menu);
  if (menu.hidden) opener = document.activeElement;
  put(menu, h("header", null, h("strong", null, title), about && h("small", null, about)), actions.map(item)).hidden = false;
  menu.setAttribute("aria-label", title);
  const { clientWidth: width, clientHeight: height } = menu.parentElement;
  menu.style.left = `${Math.max(4, Math.min(x + 14, width - menu.offsetWidth - 8))}px`;
  menu.style.top = `${Math.max(4, Math.min(y + 14, height - menu.offsetHeight - 8))}px`;
  setTimeout(() => $("button", menu)?.focus());
}

menu.onkeydown = (event) => {
  const [items, step] = [$$("button", menu), { ArrowDown: 1, ArrowUp: -1 }[event.key]];
  if (event.key === "Escape" || event.key === "Tab") closeMenu();
  if (!step) return;
  event.preventDefault();
  items.at((items.indexOf(document.activeElement) + step) % items.length).focus();
};
addEventListener("moved", closeMenu, true);
addEventListener("pointerdown", (event) => menu.contains(event.target) || closeMenu());
