// Starts what every page has. Pages can be read without it.

import "./changes.js";
import "./live.js";
import { localiseTimes } from "./times.js";

const YEAR_S = 365 * 86400;
const root = document.documentElement;

// A cookie, so that the next page arrives in the chosen theme and does not flash.
function switchTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const chosen = (root.dataset.theme ?? system) === "dark" ? "light" : "dark";
  const lifeS = chosen === system ? 0 : YEAR_S;
  root.dataset.theme = chosen;
  document.cookie = `lumenwatch_theme=${chosen}; path=/; max-age=${lifeS}; samesite=lax`;
  dispatchEvent(new Event("themechange"));
}

// Only Android knows what to do with a geo: address.
function pointToNavigation(link) {
  const position = link.pathname;
  if (/Android/.test(navigator.userAgent)) return (link.href = `geo:${position}?q=${position}`);
  const isApple = /iPhone|iPad|Macintosh/.test(navigator.userAgent);
  const service = isApple ? "https://maps.apple.com/?daddr=" : "https://www.openstreetmap.org/directions?route=;";
  Object.assign(link, { href: service + position, target: "_blank", rel: "noreferrer" });
}

function localiseLinks() {
  document.querySelectorAll('a[href^="geo:"]').forEach(pointToNavigation);
}

document.addEventListener("click", ({ target }) => {
  if (target.closest("#theme")) switchTheme();
  if (target.closest("#print")) print();
});

localiseTimes(document);
localiseLinks();
addEventListener("refreshed", localiseLinks);
