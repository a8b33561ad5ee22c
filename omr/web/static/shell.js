// What every screen has: the reviewer's name, the queue's length, messages and dialogs.
import { get, post } from "./server.js";

const NAME_COOKIE = "omr-reviewer"; // lasts until the browser closes, so the next shift is asked again
const TOAST_MS = 6000;

export const byId = (id) => document.getElementById(id);
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

let toastTimer;
export function toast(text, { stays = false } = {}) {
  byId("toast").textContent = text;
  clearTimeout(toastTimer);
  if (!stays) toastTimer = setTimeout(() => byId("toast").replaceChildren(), TOAST_MS + 40 * text.length);
}

export function showWaiting(count) {
  if (byId("waiting")) Object.assign(byId("waiting"), { textContent: count, hidden: !count });
}

export function showAlerts(count) {
  if (!byId("alerts")) return;
  byId("alerts").hidden = !count;
  byId("alerts").querySelector(".count").textContent = count;
  const banner = byId("unseen-alerts");
  if (!banner) return;
  banner.hidden = !count;
  banner.querySelector("b span").textContent = counted(count, "form");
}

/** Resolves with the dialog's return value once it closes. */
export function opened(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue), { once: true }));
}

export function reviewer() {
  return document.body.dataset.account || decodeURIComponent(document.cookie.match(new RegExp(`(?:^|; )${NAME_COOKIE}=([^;]*)`))?.[1] ?? "");
}

export function showReviewer() {
  if (reviewer() && byId("who-name")) byId("who-name").textContent = reviewer();
}

export async function askName() {
  const field = byId("name-dialog").querySelector("input");
  field.value = reviewer();
  field.select();
  if (!(await opened(byId("name-dialog")))) return "";
  document.cookie = `${NAME_COOKIE}=${encodeURIComponent(field.value.trim())}; SameSite=Strict; Path=/`;
  showReviewer();
  return reviewer();
}

/** Asks for one line of text, such as a reason. Null if the person backs out. */
export async function askText({ title, label, value = "", offers = [], optional = false }) {
  const dialog = byId("ask-dialog");
  const field = Object.assign(dialog.querySelector("input"), { value, required: !optional, pattern: ".*\\S.*" });
  byId("ask-title").textContent = title;
  byId("ask-label").textContent = label;
  byId("ask-offers").replaceChildren(...offers.map((offer) => Object.assign(document.createElement("button"), {
    type: "button", className: "slim", textContent: offer,
    onclick() {
      field.value = offer;
      dialog.close("ok");
    },
  })));
  return (await opened(dialog)) ? field.value.trim() : null;
}

export async function decide(decision, seen = 0) {
  const by = reviewer() || (await askName());
  if (!by) throw new Error("Nothing was stored: a decision needs your name or initials.");
  return post("/api/decide", { ...decision, by, seen: Number(seen) });
}

/** Calls `show` with the answer to the latest call only, whichever order the answers come in. */
export function latest(path, show, fail = (error) => toast(error.message)) {
  let calls = 0;
  return async (query) => {
    const call = ++calls;
    try {
      const answer = await get(path, query);
      if (call === calls) show(answer);
    } catch (error) {
      if (call === calls) fail(error);
    }
  };
}

/** The id of the form that the person picks, or "". */
export async function chooseForm(query) {
  const [dialog, field, list] = ["chooser", "chooser-text", "chooser-list"].map(byId);
  const search = latest("/api/forms", ({ html }) => (list.innerHTML = html));
  field.value = "";
  field.oninput = () => search({ ...query, q: field.value });
  list.onclick = ({ target }) => {
    const button = target.closest("[data-chosen]");
    if (button) dialog.close(button.dataset.chosen);
  };
  dialog.onkeydown = (event) => moveAmong([field, ...list.querySelectorAll("button")], event);
  await search(query);
  return opened(dialog);
}

export function moveAmong(elements, event) {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step || !elements.includes(event.target)) return;
  event.preventDefault();
  elements[elements.indexOf(event.target) + step]?.focus();
}

/** The decision that a button stands for, with any form or text that it needs. Null if the person backs out. */
export async function decisionOf(button) {
  const decision = JSON.parse(button.dataset.decide);
  if (button.dataset.ask) {
    const { into, ...question } = JSON.parse(button.dataset.ask);
    const text = await askText(question);
    return text === null ? null : { ...decision, [into]: text };
  }
  if (!button.dataset.choose) return decision;
  const { into, ...query } = JSON.parse(button.dataset.choose);
  const form = await chooseForm(query);
  return form ? { ...decision, [into]: form } : null;
}

export function view(template) {
  const pages = byId("viewer-pages");
  pages.replaceChildren(template.content.cloneNode(true));
  byId("viewer").showModal();
  pages.scrollTop = 0;
  pages.querySelector(".pointed")?.scrollIntoView({ block: "center" });
}
