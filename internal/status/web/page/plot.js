// Scales, axes and the card that every plot sits in.

import { html, svg, update } from "./dom.js";
import { fixed } from "./format.js";

// A scale is { low, high, ticks: [{ value, label }] }.

// A scale with round ends that holds low to high, and is at least leastSpan long.
export function linearScale(low, high, leastSpan) {
  const padding = Math.max(0, leastSpan - (high - low)) / 2;
  const from = low >= 0 ? Math.max(0, low - padding) : low - padding;
  const to = Math.max(high + padding, from + leastSpan);
  const rough = (to - from) / 4;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((m) => m * decade).find((s) => s >= rough * 0.999);
  const places = Math.max(0, Math.ceil(-Math.log10(step) - 1e-9));
  const ticks = multiples(Math.floor(from / step), Math.ceil(to / step)).map((n) => ({ value: n * step, label: fixed(n * step, places) }));
  return { low: ticks[0].value, high: ticks.at(-1).value, ticks };
}

// A scale for the logarithms of values, with ticks at whole decades. roundUp picks its upper end.
export function decadeScale(logarithms, label, roundUp) {
  const low = Math.floor(Math.min(...logarithms));
  const high = Math.max(roundUp(Math.max(...logarithms)), low + 1);
  const stride = Math.ceil((high - low) / 5);
  return { low, high, ticks: multiples(low, Math.floor(high)).filter((n) => (n - low) % stride === 0).map((value) => ({ value, label: label(value) })) };
}

export const multiples = (first, last) => Array.from({ length: last - first + 1 }, (_, i) => first + i);

export const pathThrough = (points) => `M${points.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L")}`;

export class Plot {
  #heading = html("h3", {});
  #readout = html("span", { class: "quiet" });

  constructor(parent, title) {
    this.title = title;
    this.area = html("div", { class: "plot" });
    parent.append(html("figure", { class: "card" }, html("figcaption", {}, this.#heading, this.#readout), this.area));
  }

  // Draws the axes, and then whatever marks(x, y, box) returns; x and y turn values into pixels.
  draw({ xScale, yScale, unit, readout, description }, marks) {
    const widest = Math.max(4, ...yScale.ticks.map((tick) => tick.label.length));
    const box = { left: widest * 7 + 8, right: this.area.clientWidth - 4, top: 6, bottom: this.area.clientHeight - 20 };
    const x = (value) => box.left + ((value - xScale.low) / (xScale.high - xScale.low)) * (box.right - box.left);
    const y = (value) => box.bottom - ((value - yScale.low) / (yScale.high - yScale.low)) * (box.bottom - box.top);
    this.box = box;
    this.#show(unit, readout, description,
      yScale.ticks.map(({ value, label }) => [
        svg("path", { class: "rule", d: `M${box.left} ${Math.round(y(value)) + 0.5}H${box.right}` }),
        svg("text", { x: box.left - 7, y: y(value) + 4, "text-anchor": "end" }, label),
      ]),
      xScale.ticks.map(({ value, label }) => [
        svg("path", { class: "rule", d: `M${Math.round(x(value)) + 0.5} ${box.top}V${box.bottom + 4}` }),
        svg("text", { x: Math.min(x(value), box.right + 12 - label.length * 3.5), y: box.bottom + 17, "text-anchor": "middle" }, label),
      ]),
      marks(x, y, box));
  }

  drawEmpty(why) {
    this.box = null;
    this.#show("", "", why, svg("text", { class: "empty", x: "50%", y: "48%" }, why));
  }

  #show(unit, readout, description, ...shapes) {
    update(this.#heading, this.title, " ", html("span", { class: "quiet" }, unit));
    update(this.#readout, readout);
    this.area.replaceChildren(svg("svg", { width: "100%", height: "100%", role: "img", "aria-label": `${this.title}: ${description}` }, shapes));
  }
}
