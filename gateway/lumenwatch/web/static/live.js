// Keeps the page current, and follows its filters, sorting and paging without reloading it.

import { morph } from "./morph.js";
import { localiseTimes } from "./times.js";

const EVERY_MS = 10_000;
const WHILE_BUSY_MS = 1000; // the page shows the progress of some work
const PATIENCE_MS = 20_000;
const TYPING_PAUSE_MS = 250;

const isLive = "live" in document.body.dataset;
let newest = 0; // an answer to any earlier request is dropped
let currentAt = new Date();
let poll, typing;

/** False if the gateway did not answer with this page. */
export async function refresh() {
  const request = ++newest;
  clearTimeout(poll);
  const answer = await fetchPage().catch(() => ({ trouble: "The gateway does not answer." }));
  if (request !== newest) return true;
  if (answer.page) show(answer.page);
  sayIfStale(answer.trouble);
  if (isLive) pollLater();
  return !answer.trouble;
}

async function fetchPage() {
  const response = await fetch(location.href, { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (response.redirected || response.status === 401) {
    return { trouble: "You are signed out: reload to sign in." };
  }
  if (!response.ok) return { trouble: `The gateway answers with error ${response.status}.` };
  return { page: new DOMParser().parseFromString(await response.text(), "text/html") };
}

function show(page) {
  localiseTimes(page);
  document.title = page.title;
  for (const id of ["sections", "main"]) {
    morph(document.getElementById(id), page.getElementById(id));
  }
  currentAt = new Date();
  dispatchEvent(new Event("refreshed"));
}

function sayIfStale(trouble) {
  const time = currentAt.toLocaleTimeString("en-GB", { timeStyle: "short" });
  const words = trouble ? `${trouble} This page is from ${time}.` : "";
  const notice = document.getElementById("stale");
  if (notice.textContent !== words) notice.textContent = words;
}

function pollLater() {
  const pauseMs = document.querySelector("[data-busy]") ? WHILE_BUSY_MS : EVERY_MS;
  poll = setTimeout(() => document.hidden || refresh(), pauseMs);
}

async function go(url, { replace = false } = {}) {
  history[replace ? "replaceState" : "pushState"](null, "", url);
  if (!(await refresh())) return;
  document.getElementById(location.hash.slice(1))?.scrollIntoView();
}

function applyFilters(form) {
  clearTimeout(typing);
  const query = new URLSearchParams([...new FormData(form)].filter(([, value]) => value));
  go(query.size ? `?${query}` : location.pathname, { replace: true });
}

function followWithinPage(event) {
  const href = event.target.closest("a")?.getAttribute("href");
  if (href?.startsWith("?") && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
    event.preventDefault();
    go(href);
  }
}

if (isLive) {
  pollLater();
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
  document.addEventListener("click", followWithinPage);
  addEventListener("popstate", refresh);
}

document.addEventListener("input", ({ target: { form } }) => {
  if (!form?.matches(".filters")) return;
  clearTimeout(typing);
  typing = setTimeout(applyFilters, TYPING_PAUSE_MS, form);
});

document.addEventListener("submit", (event) => {
  if (!event.target.matches(".filters")) return;
  event.preventDefault();
  applyFilters(event.target);
});
