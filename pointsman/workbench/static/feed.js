// Cuts a timetable out of a feed. The date and the stations are picked from what the feed has.

import { counted, fillList, note, onSubmit, oneAtATime } from "./dom.js";
import { refreshFiles } from "./files.js";
import { view } from "./server.js";

const dayText = (day) => new Date(`${day}T12:00`).toLocaleDateString("en-GB", { weekday: "short", day: "numeric", month: "long", year: "numeric" });

/** `onMade` is given the new timetable's name. Gives a function that fills the lists, if they are still empty. */
export function feedForm(form, failing, onMade) {
  const fields = form.elements;
  const offer = oneAtATime((kept) =>
    failing(async () => {
      const feed = fields.feed.value;
      if (!feed) return;
      form.ariaBusy = "true";
      const asked = { feed, ...(kept && { date: fields.date.value, origin: fields.from.value }) };
      const { days, day, stations, origin, goals, goal } = await view("feed_choices", asked, { label: "Reading the feed" }).finally(() => (form.ariaBusy = "false"));
      fillList(fields.date, days.map((one) => [one, dayText(one)]), day);
      fillList(fields.from, stations, origin);
      const chosen = kept && goals.some(([name]) => name === fields.to.value) ? fields.to.value : goal;
      fillList(fields.to, goals.map(([name, trains]) => [name, `${name} (${counted(trains, "train")})`]), chosen);
    }));

  form.onchange = ({ target }) => ["feed", "date", "from"].includes(target.name) && offer(target !== fields.feed);
  onSubmit(form, ({ feed, ...asked }) =>
    failing(async () => {
      const { name, warnings } = await view("cut_feed", { feed, asked }, { label: "Cutting out the line" });
      await refreshFiles();
      await onMade(name);
      warnings.forEach((text) => note(text));
    }));
  return () => fields.date.value || offer(false);
}
