// Requests. One that takes a while shows its progress, and can be cancelled.

import { $, OVERTAKEN, h, memory, note, put, toast } from "./dom.js";

const POLL_S = 0.4;
const noted = new Set();
const awaited = new Map(); // for each part of the page, the last request whose answer is to go there

export const api = (path, body, options) => ask(`/api/v1/${path}`, body, options);
export const view = (name, body, options) => ask(`/view/${name}`, body, options);
const filePath = (name) => `/api/v1/files/${name.split("/").map(encodeURIComponent).join("/")}`;

/** No answer that is still on its way is wanted in this part of the page. */
export const abandon = (part) => awaited.delete(part);

/** Answers come in any order. Of the requests that are `shownIn` one part of the page, only the last gets its own. */
async function ask(url, body, { shownIn = null, ...options } = {}) {
  const request = exchange(url, body, options);
  if (!shownIn) return request;
  awaited.set(shownIn, request);
  await Promise.allSettled([request]);
  if (awaited.get(shownIn) !== request) throw OVERTAKEN;
  return request;
}

/** GET, or with a body, POST. With a `label`, a long wait is shown under it; `watch` hears of each step. */
async function exchange(url, body, { label = "", watch = null }) {
  const headers = { "content-type": "application/json", ...(label && { prefer: `respond-async, wait=${POLL_S}` }) };
  let response = await send(url, { method: body ? "POST" : "GET", headers, body: body && JSON.stringify(body) });
  if (response.status === 202) response = await follow(response, label, watch);
  for (const text of JSON.parse(response.headers.get("pointsman-notes") ?? "[]")) {
    if (!noted.has(text)) note(text);
    noted.add(text);
  }
  return answerOf(response);
}

/** Save a new file, or replace the version named. */
export async function save(name, content, version) {
  return answerOf(await send(filePath(name), { method: "PUT", body: content, headers: version ? { "if-match": version } : {} }));
}

async function follow(response, label, watch) {
  const url = response.headers.get("location");
  const [bar, figures] = [h("progress"), h("span", { class: "muted", "aria-hidden": "true" })];
  const cancel = h("button", { type: "button" }, "Cancel");
  cancel.onclick = () => {
    cancel.disabled = true;
    send(url, { method: "DELETE" }).catch((error) => toast(error.message));
  };
  const box = h("div", { class: "toast working" }, h("strong", null, label), bar, figures, cancel);
  $("#toasts").append(box);
  try {
    // The server ends every task at its time limit.
    while (response.status === 202) {
      const { elapsed_s: elapsed, progress } = await response.json();
      if (progress?.total) Object.assign(bar, { max: progress.total, value: progress.done });
      put(figures, `${Math.round(elapsed)} s`, progress && ` · ${inWords(progress)}`);
      if (progress) watch?.(progress, elapsed);
      response = await send(`${url}?wait=${POLL_S}`);
    }
    return response;
  } finally {
    box.remove();
  }
}

function inWords(progress) {
  if (progress.total) return `${Math.round((100 * progress.done) / progress.total)}%`;
  const plain = Object.entries(progress).filter(([name, value]) => typeof value === "number" && !["step", "gap", "elapsed_s", "weighted_delay_s"].includes(name));
  return plain.slice(0, 2).map(([name, value]) => `${name.replaceAll("_", " ")} ${Math.round(value).toLocaleString("en")}`).join(", ");
}

async function send(url, options) {
  try {
    const headers = { ...options?.headers, "pointsman-user": encodeURIComponent(memory.get("user") ?? "") };
    return await fetch(url, { ...options, headers });
  } catch {
    throw Object.assign(new Error("The server does not answer. Start it again with: pointsman serve"), { status: -1 });
  }
}

async function answerOf(response) {
  const body = await response.json().catch(() => ({ error: `The server answered ${response.status}.` }));
  if (!response.ok) throw Object.assign(new Error(body.error), { status: response.status, problems: body.problems });
  return body;
}
