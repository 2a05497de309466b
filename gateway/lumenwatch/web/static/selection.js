// What is selected, wherever it was ticked. It outlasts updates, searches and paging.
//
//   <input type="checkbox" data-luminaire="site/node" data-alert="7">  either, or both
//   <input type="checkbox" data-every>                                 all the boxes in its card
//   <section data-matches="300" data-search="zone=North">              offers to select them all

import { counted, toast } from "./ui.js";

const MOST = 1000; // their names must fit one request
const NAMES_SHOWN = 4;
const BOXES = "input[data-luminaire], input[data-alert]";

const chosen = new Map(); // by alert if it has one, else by luminaire
let lastTicked, searchSelected;

const keyOf = ({ luminaire, alert }) => alert ?? luminaire;
const each = (kind) => [...new Set([...chosen.values()].map((item) => item[kind]).filter(Boolean))];

export const has = (luminaire) => chosen.has(luminaire);
export const isEmpty = () => chosen.size === 0;

export function set(items, isChosen) {
  const added = isChosen ? items.filter((item) => !chosen.has(keyOf(item))) : [];
  if (chosen.size + added.length > MOST) toast(`At most ${MOST.toLocaleString("en")} can be selected at once.`);
  else if (isChosen) for (const item of added) chosen.set(keyOf(item), { ...item });
  else for (const item of items) chosen.delete(keyOf(item));
  if (!isChosen) searchSelected = undefined;
  show();
}

export function clear() {
  set([...chosen.values()], false);
}

/** Adds every luminaire that this query finds. */
export async function addMatches(query) {
  const response = await fetch(`/selection.json?${query}`).catch(() => null);
  const answer = await response?.json().catch(() => null);
  if (!response?.ok) return toast(`Not selected: ${answer?.detail ?? "the gateway did not answer"}.`);
  if (!answer.length) toast("There is none to select.");
  searchSelected = query;
  set(answer.map((luminaire) => ({ luminaire })), true);
}

/** Alerts that were ticked stand for themselves, and luminaires for their new alerts. */
export function body(kind) {
  const alerts = each("alert").map(Number);
  return kind === "alerts" && alerts.length ? { alerts } : { luminaires: each("luminaire") };
}

export function inWords(kind) {
  const { alerts, luminaires } = body(kind);
  if (alerts) return counted(alerts.length, "alert");
  const nodes = luminaires.slice(0, NAMES_SHOWN).map((name) => name.split("/")[1]);
  return `${counted(luminaires.length, "luminaire")}: ${nodes.join(", ")}${luminaires.length > NAMES_SHOWN ? ", …" : ""}`;
}

const boxesBeside = (box) => [...box.closest(".card").querySelectorAll(BOXES)];

function show() {
  for (const box of document.querySelectorAll(BOXES)) box.checked = chosen.has(keyOf(box.dataset));
  for (const every of document.querySelectorAll("[data-every]")) {
    const boxes = boxesBeside(every);
    every.checked = boxes.length > 0 && boxes.every((box) => box.checked);
    every.indeterminate = !every.checked && boxes.some((box) => box.checked);
  }
  showBar(document.getElementById("selection"));
  dispatchEvent(new Event("selected"));
}

function showBar(bar) {
  if (!bar) return;
  bar.hidden = isEmpty();
  bar.querySelector("b").textContent = `${chosen.size.toLocaleString("en")} selected`;
  for (const button of bar.querySelectorAll("[data-needs]")) button.disabled = !each("luminaire").length;
  const list = document.querySelector("[data-matches]");
  const [offer, matches] = [bar.querySelector("#select-matches"), Number(list?.dataset.matches)];
  const hasMore = list?.querySelector("[data-every]")?.checked && matches > list.querySelectorAll(BOXES).length;
  offer.hidden = !hasMore || matches > MOST || searchSelected === list.dataset.search;
  offer.textContent = `Select all ${matches.toLocaleString("en")}`;
}

/** With Shift, all from the box that was ticked before. */
function tick(box, isRange) {
  const boxes = [...document.querySelectorAll(BOXES)];
  const from = isRange && boxes.includes(lastTicked) ? lastTicked : box;
  const [first, last] = [boxes.indexOf(from), boxes.indexOf(box)].sort((a, b) => a - b);
  lastTicked = box;
  set(boxes.slice(first, last + 1).map((each) => each.dataset), box.checked);
}

document.addEventListener("click", ({ target, shiftKey }) => {
  if (target.matches(BOXES)) tick(target, shiftKey);
  else if (target.matches("[data-every]")) set(boxesBeside(target).map((box) => box.dataset), target.checked);
  else if (target.matches("#select-matches")) addMatches(document.querySelector("[data-matches]").dataset.search);
  else if (target.matches("#select-none")) clear();
});

addEventListener("refreshed", show);
addEventListener("pageshow", show); // a browser may tick boxes again on its way back
