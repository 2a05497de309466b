// <line-chart data-plot="…"> draws a Plot of pages/plots.py with uPlot.

const BAND_OPACITY = 0.16;
const STYLES = {
  measured: { colour: "--link", width: 1.75 },
  steps: { colour: "--link", width: 1.75, paths: uPlot.paths.stepped({ align: 1 }) },
  peak: { colour: "--edge", width: 1 },
  judged: { colour: "--bad", width: 1, paths: () => null },
  forecast: { colour: "--link", width: 1.5, dash: [5, 4] },
  reference: { colour: "--quiet", width: 1.25, dash: [2, 3] },
  limit: { colour: "--bad", width: 1.25, dash: [6, 4] },
  service: { colour: "--good", width: 1.25 },
};
const FONT = getComputedStyle(document.body).fontFamily;
const DAY = { day: "numeric", month: "short", year: "numeric", timeZone: "UTC" };
const YEAR_S = 365 * 86400;
const MONTH_S = 28 * 86400;

class LineChart extends HTMLElement {
  static observedAttributes = ["data-plot"];
  #chart;
  #resizes = new ResizeObserver(() => this.#chart?.setSize(this.#size()));

  connectedCallback() {
    this.draw();
    this.#resizes.observe(this);
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
    this.#chart?.destroy();
    this.#chart = null;
  }

  attributeChangedCallback() {
    if (this.#chart) this.draw();
  }

  draw() {
    const plot = JSON.parse(this.dataset.plot);
    const readout = document.createElement("output");
    readout.ariaLive = "off";
    this.#chart?.destroy();
    this.replaceChildren(readout);
    this.#chart = new uPlot({ ...this.#size(), ...options(plot, readout) }, aligned(plot), this);
  }

  #size() {
    return { width: this.clientWidth, height: this.clientHeight };
  }
}

// A canvas cannot read light-dark(), so the browser resolves it on an element.
function colour(name) {
  const probe = document.body.appendChild(document.createElement("i"));
  probe.style.color = `var(${name})`;
  const { color } = getComputedStyle(probe);
  probe.remove();
  return color;
}

function aligned({ lines }) {
  const xs = [...new Set(lines.flatMap((line) => line.points.map(([x]) => x)))].sort((a, b) => a - b);
  const byX = lines.map((line) => new Map(line.points));
  return [xs, ...byX.map((values) => xs.map((x) => values.get(x) ?? null))];
}

function options(plot, readout) {
  const axis = { stroke: colour("--quiet"), font: `11px ${FONT}`, ticks: { show: false } };
  const labels = plot.x_unit ? (_, xs) => xs.map((x) => xText(plot, x)) : dateLabels;
  return {
    legend: { show: false },
    cursor: { y: false, points: { show: false } },
    padding: [12, 16, 0, 0],
    tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), "Etc/UTC"),
    scales: { x: { time: !plot.x_unit, range: (_, from, to) => xRange(plot, from, to) }, y: { range: plot.y_range } },
    axes: [
      { ...axis, size: 26, space: plot.x_unit ? 90 : 64, grid: { show: false }, values: labels },
      { ...axis, size: 50, space: 34, grid: { stroke: colour("--line"), width: 1 }, values: (_, ys) => ys.map(plain) },
    ],
    series: [{}, ...plot.lines.map(series)],
    hooks: {
      drawAxes: [(chart) => drawBand(chart, plot)],
      draw: [(chart) => drawRules(chart, plot)],
      setCursor: [(chart) => (readout.value = describe(chart, plot))],
    },
  };
}

function xRange(plot, from, to) {
  const shortest = plot.x_unit ? 1 : MONTH_S / 4;
  return [Math.min(from, to - shortest), to];
}

function series({ kind, points }) {
  const { colour: name, dash, ...style } = STYLES[kind];
  const stroke = colour(name);
  const isJudged = kind === "judged";
  const dots = { show: isJudged || (kind === "measured" && points.length < 15), size: isJudged ? 8 : 5, fill: stroke };
  return { ...style, stroke, dash: scaled(dash), spanGaps: true, points: dots };
}

function scaled(lengths = []) {
  return lengths.map((length) => length * devicePixelRatio);
}

function dateLabels(_chart, times, _axis, _space, stepS) {
  const month = stepS >= MONTH_S ? { month: "short", year: "numeric" } : { day: "numeric", month: "short" };
  const format = { ...(stepS >= YEAR_S ? { year: "numeric" } : month), timeZone: "UTC" };
  return times.map((time) => (time % 86400 ? "" : new Date(time * 1000).toLocaleDateString("en-GB", format)));
}

function plain(number) {
  return number.toLocaleString("en-GB", { maximumSignificantDigits: 6 });
}

function xText({ x_unit }, x) {
  return x_unit ? `${plain(x)} ${x_unit}` : new Date(x * 1000).toLocaleDateString("en-GB", DAY);
}

function describe({ cursor: { idx }, data: [xs, ...columns] }, plot) {
  if (idx == null) return "";
  const text = (y) => `${y.toFixed(plot.digits)} ${plot.unit}`.trim();
  const values = plot.lines.flatMap(({ label }, n) =>
    columns[n][idx] == null ? [] : `${label} ${text(columns[n][idx])}`,
  );
  const [, low, high] = plot.band.find(([x]) => x === xs[idx]) ?? [];
  return `${xText(plot, xs[idx])}: ${values.join(", ")}${low == null ? "" : ` (${text(low)} to ${text(high)})`}`;
}

function withinPlot({ ctx, bbox }, draw) {
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, 0, bbox.width, bbox.top + bbox.height);
  ctx.clip();
  draw(ctx);
  ctx.restore();
}

function drawBand(chart, { band }) {
  const outline = [...band.map(([x, low]) => [x, low]), ...band.map(([x, , high]) => [x, high]).reverse()];
  const top = chart.bbox.top;
  withinPlot(chart, (ctx) => {
    ctx.beginPath();
    for (const [x, y] of outline) {
      ctx.lineTo(chart.valToPos(x, "x", true), Math.max(top, chart.valToPos(y, "y", true)));
    }
    Object.assign(ctx, { fillStyle: colour("--link"), globalAlpha: BAND_OPACITY }).fill();
  });
}

function drawRules(chart, { rules, events }) {
  const { left, top, width, height } = chart.bbox;
  withinPlot(chart, (ctx) => {
    for (const time of events) {
      const x = chart.valToPos(time, "x", true);
      stroke(ctx, "service", [x, top], [x, top + height]);
    }
    for (const { kind, label, value } of rules) {
      const y = chart.valToPos(value, "y", true);
      const isBelow = rules.some((other) => other.value > value); // the data runs between them
      stroke(ctx, kind, [left, y], [left + width, y]);
      if (kind === "limit") write(ctx, label, left, y, "left", isBelow);
      else write(ctx, label, left + width, y, "right", isBelow);
    }
  });
}

function stroke(ctx, kind, from, to) {
  const style = STYLES[kind];
  ctx.strokeStyle = ctx.fillStyle = colour(style.colour);
  ctx.lineWidth = style.width * devicePixelRatio;
  ctx.setLineDash(scaled(style.dash));
  ctx.beginPath();
  ctx.moveTo(...from);
  ctx.lineTo(...to);
  ctx.stroke();
}

function write(ctx, text, x, y, textAlign, isBelow) {
  const [size, halo, gap] = scaled([11, 3, isBelow ? -15 : 3]);
  Object.assign(ctx, { font: `500 ${size}px ${FONT}`, textAlign, textBaseline: "bottom" });
  Object.assign(ctx, { strokeStyle: colour("--card"), lineWidth: halo, lineJoin: "round" });
  ctx.setLineDash([]);
  ctx.strokeText(text, x, y - gap);
  ctx.fillText(text, x, y - gap);
}

function redrawAll() {
  for (const chart of document.querySelectorAll("line-chart")) chart.draw();
}

customElements.define("line-chart", LineChart);
addEventListener("themechange", redrawAll);
for (const query of ["(prefers-color-scheme: dark)", "print"]) {
  matchMedia(query).addEventListener("change", redrawAll);
}
