// The plots against time, which share one cursor, and the Allan deviation.

import { byId, svg } from "./dom.js";
import * as format from "./format.js";
import { Plot, decadeScale, linearScale, multiples, pathThrough } from "./plot.js";

// leastSpan, in the field's own unit, keeps a steady value from being magnified into noise.
const QUANTITIES = [
  {
    title: "Offset", field: "offset_ns", spread: ["offset_min_ns", "offset_max_ns"], leastSpan: 10, fromZero: true,
    unit: format.unitFor, write: (ns) => format.signed(format.interval(ns)), absent: "Not locked in this span",
  },
  {
    title: "Error bound", field: "error_bound_ns", leastSpan: 10, fromZero: true, spansDecades: true,
    unit: format.unitFor, write: format.bound, absent: "Not synchronised in this span",
  },
  {
    title: "Frequency", field: "frequency_ppb", leastSpan: 10,
    unit: () => ({ name: "ppm", size: 1000 }), write: format.ppm, absent: "Not synchronised in this span",
  },
  {
    title: "Temperature", field: "temperature_c", leastSpan: 1,
    unit: () => ({ name: "°C", size: 1 }), write: format.celsius, absent: "No sensor",
  },
  {
    title: "NTP requests", field: "ntp_requests_per_s", leastSpan: 1, fromZero: true,
    unit: () => ({ name: "per second", size: 1 }), write: format.rate, absent: "No data yet",
  },
];

// The seconds between the labels of the time axis, and the fewest seconds that it shows.
const TIME_STEPS = [15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600];
const LEAST_TIME = 60;

const plots = QUANTITIES.map((quantity) => new Plot(byId("plots"), quantity.title));
const allanPlot = new Plot(byId("plots"), "Allan deviation");

let history = { points: [], step_s: 1 };
let newest = 0; // the server's time at age 0, in seconds
let allan = [];
let cursorAge = null;

export function showHistory(series, serverTime) {
  history = series;
  newest = serverTime / 1000;
  drawHistory();
}

export function showAllan(points) {
  allan = points.filter((point) => point.tau_s > 0 && point.deviation > 0);
  drawAllan();
}

new ResizeObserver(() => {
  drawHistory();
  drawAllan();
}).observe(byId("plots"));

for (const plot of plots) {
  plot.area.addEventListener("pointermove", (event) => {
    if (!plot.box) return;
    const x = event.clientX - plot.area.getBoundingClientRect().left;
    cursorAge = ((plot.box.right - x) / (plot.box.right - plot.box.left)) * shownSeconds();
    drawHistory();
  });
  plot.area.addEventListener("pointerleave", () => {
    cursorAge = null;
    drawHistory();
  });
}

// A young history fills the width, rather than huddling at its end.
const shownSeconds = () => Math.max(LEAST_TIME, (history.points[0]?.age_s ?? 0) + history.step_s);

function timeScale() {
  const low = newest - shownSeconds();
  const step = TIME_STEPS.find((s) => shownSeconds() / s <= (s < 60 ? 4 : 5)) ?? TIME_STEPS.at(-1);
  const label = (seconds) => format.timeOfDay(seconds * 1000).slice(0, step < 60 ? 8 : 5);
  const ticks = multiples(Math.ceil(low / step), Math.floor(newest / step)).map((n) => ({ value: n * step, label: label(n * step) }));
  return { low, high: newest, ticks };
}

function drawHistory() {
  const distance = (point) => Math.abs(point.age_s - cursorAge);
  const cursor = cursorAge === null ? null : history.points.reduce((a, b) => (a && distance(a) <= distance(b) ? a : b), null);
  QUANTITIES.forEach((quantity, i) => drawQuantity(plots[i], quantity, cursor));
}

function valueAxis(quantity, lowest, highest) {
  // One start or holdover would otherwise flatten all the rest.
  if (quantity.spansDecades && lowest > 0 && highest > 20 * lowest) {
    const label = (decade) => format.interval(10 ** decade).replace(/\.0+/, "");
    return { yScale: decadeScale([lowest, highest].map(Math.log10), label, Math.ceil), unit: "logarithmic", toScale: Math.log10 };
  }
  const [low, high] = quantity.fromZero ? [Math.min(lowest, 0), Math.max(highest, 0)] : [lowest, highest];
  const { name, size } = quantity.unit(Math.max(-low, high));
  return { yScale: linearScale(low / size, high / size, quantity.leastSpan / size), unit: name, toScale: (value) => value / size };
}

function drawQuantity(plot, quantity, cursor) {
  const { field, spread, write } = quantity;
  const measured = history.points.filter((point) => point[field] !== null);
  if (measured.length === 0) return plot.drawEmpty(history.points.length ? quantity.absent : "No data yet");

  const values = measured.flatMap((point) => (spread ?? [field]).map((name) => point[name]));
  const [lowest, highest] = [Math.min(...values), Math.max(...values)];
  const { yScale, unit, toScale } = valueAxis(quantity, lowest, highest);
  const axes = {
    xScale: timeScale(),
    yScale,
    unit,
    readout: cursor && `${format.timeOfDay((newest - cursor.age_s) * 1000)} · ${cursor[field] === null ? cursor.state : write(cursor[field])}`,
    description: `from ${write(lowest)} to ${write(highest)}`,
  };
  plot.draw(axes, (x, y, box) => {
    const at = (name) => (point) => [x(newest - point.age_s), y(toScale(point[name]))];
    return [
      periods(x, box),
      runs(measured).map((run) => [
        spread && svg("path", { class: "spread", d: pathThrough([...run.map(at(spread[0])), ...run.map(at(spread[1])).reverse()]) }),
        // The empty stroke at the end makes a lone point visible.
        svg("path", { class: "trace", d: `${pathThrough(run.map(at(field)))}h0` }),
      ]),
      cursor && svg("path", { class: "cursor", d: `M${x(newest - cursor.age_s)} ${box.top}V${box.bottom}` }),
    ];
  });
}

// Splits points where time is missing between them, or where the state changes if byState is set.
function runs(points, byState) {
  const all = [];
  points.forEach((point, i) => {
    const last = points[i - 1];
    if (!last || last.age_s - point.age_s > history.step_s || (byState && last.state !== point.state)) all.push([]);
    all.at(-1).push(point);
  });
  return all;
}

// Shades the times without a lock.
function periods(x, box) {
  return runs(history.points.filter((point) => point.state !== "locked"), true).map((run) => {
    const left = x(newest - run[0].age_s - history.step_s);
    const width = Math.max(1, x(newest - run.at(-1).age_s) - left);
    return svg("rect", { class: `period ${run[0].state}`, x: left, width, y: box.top, height: box.bottom - box.top });
  });
}

const powerOfTen = (n) => `10${[...String(n)].map((c) => (c === "-" ? "⁻" : "⁰¹²³⁴⁵⁶⁷⁸⁹"[c])).join("")}`;

function drawAllan() {
  if (allan.length === 0) return allanPlot.drawEmpty("Needs more pulses");
  const logarithms = allan.map((point) => [Math.log10(point.tau_s), Math.log10(point.deviation)]);
  const best = allan.reduce((a, b) => (a.deviation <= b.deviation ? a : b));
  const readout = `${best.deviation.toExponential(1).replace("-", "−")} at ${best.tau_s} s`;
  const axes = {
    xScale: decadeScale(logarithms.map(([tau]) => tau), (n) => `${10 ** n} s`, (longest) => longest + 0.1),
    yScale: decadeScale(logarithms.map(([, deviation]) => deviation), powerOfTen, Math.ceil),
    unit: "",
    readout,
    description: `lowest ${readout}`,
  };
  allanPlot.draw(axes, (x, y) => {
    const pixels = logarithms.map(([tau, deviation]) => [x(tau), y(deviation)]);
    return [svg("path", { class: "trace", d: pathThrough(pixels) }), pixels.map(([cx, cy]) => svg("circle", { class: "dot", cx, cy, r: 2.5 }))];
  });
}
