// The state of the track in the Station view. It is the folder's, which everyone sees, unless this page tries its own.

import { conditionsOf } from "./conditions.js";
import { $, chip, question, toast, trying } from "./dom.js";
import { saveAsking } from "./files.js";
import { api, view } from "./server.js";

const privately = $("#privately");

export class TrackState {
  layout = null;
  now = {}; // as in a state file
  text = "";
  #onChange;

  constructor(onChange) {
    this.#onChange = onChange;
    privately.onchange = () => {
      this.setPrivate(privately.checked);
      onChange();
    };
    $("#share-state").onclick = () => this.#attempt(() => this.#share());
    $("#state-file").onchange = ({ target }) => this.#open(target, (state) => view("routes", { layout: this.layout, state }));
    $("#wagon-file").onchange = ({ target }) => this.#open(target, null);
    $("#save-state").onclick = () =>
      trying($("#station-error"), async () => {
        const name = await question("Save a copy of this state as", ["Save"], "state.yaml");
        if (name && (await saveAsking(name, this.text || "format: state/2\n"))) toast(`Saved as ${name}.`);
      });
  }

  get isPrivate() {
    return privately.checked;
  }

  /** For a request. The server reads the folder's own state itself. */
  get given() {
    return this.isPrivate ? this.now : null;
  }

  reset(layout) {
    [this.layout, this.now, this.text] = [layout, {}, ""];
    privately.disabled = Boolean(layout?.startsWith("decision:")); // a logged decision has no place in the folder
    this.setPrivate(privately.disabled);
  }

  setPrivate(wanted) {
    privately.checked = wanted;
    $("#private-state").hidden = !wanted;
    $("#share-state").hidden = privately.disabled;
  }

  /** Change it from what was `before`. What others have changed meanwhile is kept. */
  change(after, before = this.now) {
    return this.#attempt(async () => {
      this.now = this.isPrivate ? (await view("routes", { layout: this.layout, state: after })).state : await this.#send(before, after);
    });
  }

  chips() {
    return conditionsOf(this.now).map(([text, without]) => chip(text, async () => {
      await this.change(without);
      $("#conditions summary").focus();
    }));
  }

  async #attempt(action) {
    const isDone = await trying($("#station-error"), async () => (await action()) ?? true);
    if (isDone) await this.#onChange();
  }

  async #send(before, after) {
    const asked = { layout: this.layout, before, after };
    try {
      return await api("state", asked);
    } catch (error) {
      if (error.status !== 412) throw error;
      const force = await question(`${error.problems[0].cause}. Replace that with yours?`, ["Replace it"]);
      return force ? api("state", { ...asked, force: true }) : this.shared();
    }
  }

  shared() {
    return api(`state?${new URLSearchParams({ layout: this.layout })}`);
  }

  async #share() {
    const shared = await this.shared();
    const kept = new Set(conditionsOf(this.now).map(([text]) => text));
    const lost = conditionsOf(shared).map(([text]) => text).filter((text) => !kept.has(text));
    if (lost.length && !(await question(`For everyone, this takes away: ${lost.slice(0, 12).join("; ")}.`, ["Take that away"]))) return;
    this.now = await this.#send(shared, this.now);
    this.setPrivate(false);
  }

  /** A state file is tried privately at first. The wagons of a list go on their tracks, in place of what stood there. */
  #open(picker, read) {
    const name = picker.value;
    picker.value = "";
    if (!name) return;
    this.#attempt(async () => {
      if (!this.layout) throw Object.assign(new Error(`Choose a layout first, and then open ${name}.`), { status: 422 });
      if (read) {
        this.now = (await read(name)).state;
        return this.setPrivate(true);
      }
      const { occupied } = await view("wagon_list", { layout: this.layout, name });
      const after = { ...this.now, occupied: { ...this.now.occupied, ...occupied } };
      this.now = this.isPrivate ? after : await this.#send(this.now, after);
    });
  }
}
