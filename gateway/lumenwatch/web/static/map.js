// <fleet-map>: Leaflet, with the marks that the gateway gathers for the view. The page's updates
// renew the marks and leave the view alone; only a new search moves it.

import * as selection from "./selection.js";
import { counted, element } from "./ui.js";

const CLOSEST_ZOOM = 21; // as in pages/site_map.py
const CLOSEST_TILES = 19;
const FITTED = { padding: [30, 30], maxZoom: 18 };
const MARK_PX = 44;
const WORLD = [[-90, -180], [90, 180]];

const boundsOf = ([south, west, north, east]) => L.latLngBounds([south, west], [north, east]);
const nameOf = (mark) => `${mark.site}/${mark.node}`;
const short = (count) => new Intl.NumberFormat("en", { notation: "compact" }).format(count);

function areaOf(bounds) {
  const within = (degrees, limit) => Math.max(-limit, Math.min(limit, degrees)).toFixed(7);
  const edges = [bounds.getSouth(), bounds.getWest(), bounds.getNorth(), bounds.getEast()];
  return edges.map((degrees, index) => within(degrees, index % 2 ? 180 : 90)).join();
}

function shapeOf(condition) {
  const [svg, use] = ["svg", "use"].map((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));
  use.setAttribute("href", `#i-${condition}`);
  svg.append(use);
  return svg;
}

function titleOf({ luminaires, failed, name, node, label }) {
  return luminaires > 1 ? `${counted(luminaires, "luminaire")}, ${failed} failed` : `${name ?? node}: ${label}`;
}

function iconOf(mark, isSearching) {
  const { condition, luminaires, matches, failed } = mark;
  const face = element("span", { className: `pin ${condition}`, title: titleOf(mark) });
  if (isSearching) face.classList.add(matches ? "found" : "passed");
  if (luminaires === 1) {
    face.append(shapeOf(condition));
    face.dataset.name = nameOf(mark);
  } else {
    face.append(element("b", {}, short(isSearching && matches ? matches : luminaires)));
    if (failed > 1) face.append(element("i", { className: "count" }, short(failed)));
    else if (!["ok", "waiting"].includes(condition)) face.append(shapeOf(condition));
  }
  return L.divIcon({ html: face, className: "", iconSize: [MARK_PX, MARK_PX] });
}

function popupOf(mark) {
  if (mark.luminaires > 1) {
    const href = `?area=${areaOf(boundsOf(mark.edges.map((edge, index) => edge + (index < 2 ? -1e-7 : 1e-7))))}#list`;
    return element("a", { href }, `List these ${mark.luminaires}`);
  }
  const link = element("a", { href: `/luminaires/${nameOf(mark)}` }, element("bdi", {}, mark.name ?? mark.node));
  const popup = element("div", {}, element("h3", {}, link), element("small", {}, `${mark.label} · ${nameOf(mark)}`));
  if (!document.getElementById("selection")) return popup;
  const box = element("input", { type: "checkbox", checked: selection.has(nameOf(mark)) });
  box.onchange = () => selection.set([{ luminaire: nameOf(mark) }], box.checked);
  popup.append(element("label", { className: "option" }, box, "Select"));
  return popup;
}

class FleetMap extends HTMLElement {
  #map;
  #dots;
  #marks = new Map(); // by all that is drawn of them, so that an unchanged one stays
  #search;
  #loading;

  async connectedCallback() {
    await import("/static/leaflet.js");
    if (!this.isConnected || this.#map) return;
    this.#start();
    this.#follow();
  }

  #start() {
    const canvas = element("div", { ariaLabel: "Map of the luminaires, which are also in the list" });
    this.replaceChildren(canvas);
    // The wheel scrolls the page until the map has been chosen.
    const options = { maxZoom: CLOSEST_ZOOM, maxBounds: WORLD, scrollWheelZoom: false, attributionControl: false };
    const map = (this.#map = L.map(canvas, { ...options, zoomSnap: 0.25, preferCanvas: true }).fitWorld());
    map.on({ focus: () => map.scrollWheelZoom.enable(), blur: () => map.scrollWheelZoom.disable() });
    map.on("moveend", () => this.#load());
    this.#dots = L.layerGroup().addTo(map);
    L.control.scale({ imperial: false }).addTo(map);
    if (this.dataset.tiles) this.#addStreets(this.dataset);
    new ResizeObserver(() => map.invalidateSize()).observe(this);
    addEventListener("refreshed", () => this.isConnected && this.#follow());
    addEventListener("selected", () => this.#showSelected());
  }

  #addStreets({ tiles, attribution = "", licence }) {
    // Public tile servers want to know which site is asking. They are not told the page.
    const options = { maxZoom: CLOSEST_ZOOM, maxNativeZoom: CLOSEST_TILES, noWrap: true, referrerPolicy: "origin" };
    L.tileLayer(tiles, { ...options, bounds: WORLD }).addTo(this.#map);
    const credit = licence ? element("a", { href: licence, rel: "noreferrer" }, attribution) : attribution;
    L.control.attribution({ prefix: element("span", {}, credit).innerHTML || false }).addTo(this.#map);
  }

  #follow() {
    const { search, edges } = this.dataset;
    const isNew = search !== this.#search;
    this.#search = search;
    if (isNew && edges) this.#map.fitBounds(boundsOf(JSON.parse(edges)), { ...FITTED, animate: false });
    else this.#load();
  }

  async #load() {
    this.#loading?.abort();
    const { signal } = (this.#loading = new AbortController());
    const view = `view=${areaOf(this.#map.getBounds().pad(0.1))}&zoom=${this.#map.getZoom()}`;
    const drawing = await fetch(`/map.json?${view}&${this.#search}`, { signal })
      .then((response) => response.ok && response.json())
      .catch(() => null); // the page says so when the gateway does not answer
    if (drawing && !signal.aborted) this.#draw(drawing);
  }

  #draw({ marks, dots }) {
    const isSearching = this.#search !== "";
    const wanted = new Map(marks.map((mark) => [JSON.stringify([mark, isSearching]), mark]));
    for (const [key, marker] of this.#marks) {
      if (!wanted.has(key) && this.#marks.delete(key)) marker.remove();
    }
    for (const [key, mark] of wanted) {
      if (!this.#marks.has(key)) this.#marks.set(key, this.#marker(mark, isSearching));
    }
    const dot = { radius: 2, stroke: false, fillColor: "#808591", fillOpacity: 0.7, interactive: false };
    this.#dots.clearLayers();
    for (const position of dots) L.circleMarker(position, dot).addTo(this.#dots);
    this.#showSelected();
  }

  #marker(mark, isSearching) {
    const marker = L.marker([mark.lat, mark.lon], { icon: iconOf(mark, isSearching), keyboard: false });
    return marker.on("click", () => this.#choose(mark)).addTo(this.#map);
  }

  /** Once something is selected, a tap adds to it, as in a gallery of photographs. */
  #choose(mark) {
    const [map, bounds, luminaire] = [this.#map, boundsOf(mark.edges), nameOf(mark)];
    const isSpread = !bounds.getNorthEast().equals(bounds.getSouthWest());
    if (isSpread && map.getZoom() < CLOSEST_ZOOM) {
      const fitting = map.getBoundsZoom(bounds, false, L.point(2 * MARK_PX, 2 * MARK_PX));
      map.setView(bounds.getCenter(), Math.max(map.getZoom() + 1, Math.min(fitting, FITTED.maxZoom)));
    } else if (mark.luminaires === 1 && !selection.isEmpty()) {
      map.closePopup();
      selection.set([{ luminaire }], !selection.has(luminaire));
    } else {
      map.openPopup(popupOf(mark), [mark.lat, mark.lon], { offset: [0, -6], closeButton: false });
    }
  }

  #showSelected() {
    for (const pin of this.querySelectorAll("[data-name]")) {
      pin.classList.toggle("selected", selection.has(pin.dataset.name));
    }
  }

  selectView() {
    selection.addMatches(`view=${areaOf(this.#map.getBounds())}&${this.#search}`);
  }
}

customElements.define("fleet-map", FleetMap);

document.addEventListener("click", ({ target }) => {
  if (target.matches("#select-view")) document.querySelector("fleet-map").selectView();
});
