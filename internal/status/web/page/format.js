// Writes quantities for people.

export const NOTHING = "–";

const UNITS = [
  { name: "ns", size: 1 },
  { name: "µs", size: 1e3 },
  { name: "ms", size: 1e6 },
  { name: "s", size: 1e9 },
];

export const unitFor = (ns) => UNITS.find((unit) => Math.abs(ns) < 999.5 * unit.size) ?? UNITS.at(-1);

// Uses a true minus sign, and none for a value that rounds to zero.
export const fixed = (value, places) => value.toFixed(places).replace(/^-(?=[0.]*$)/, "").replace("-", "−");

export const signed = (text) => (text.startsWith("−") ? text : `+${text}`);

// Three digits of a time in nanoseconds.
export function interval(ns) {
  const unit = unitFor(ns);
  const size = Math.abs(ns / unit.size);
  const places = unit.size === 1 || size >= 99.95 ? 0 : size >= 9.995 ? 1 : 2;
  return `${fixed(ns / unit.size, places)} ${unit.name}`;
}

// Rounds up, since the figure is a promise.
export function bound(ns) {
  const step = 10 ** Math.max(0, String(Math.ceil(ns)).length - 3);
  return `±${interval(Math.ceil(ns / step) * step)}`;
}

export const ppm = (ppb) => `${signed(fixed(ppb / 1000, 3))} ppm`;

export const celsius = (degrees) => `${fixed(degrees, 1)} °C`;

export const count = (n) => n.toLocaleString("en");

export const rate = (perSecond) => `${perSecond < 10 ? fixed(perSecond, 2) : count(Math.round(perSecond))}/s`;

export function elapsed(ns) {
  const s = Math.round(ns / 1e9);
  const whole = Math.floor;
  if (s < 60) return `${s} s`;
  if (s < 3600) return `${whole(s / 60)} min ${s % 60} s`;
  if (s < 86400) return `${whole(s / 3600)} h ${whole((s % 3600) / 60)} min`;
  return `${whole(s / 86400)} d ${whole((s % 86400) / 3600)} h`;
}

export const timeOfDay = (ms) => new Date(ms).toISOString().slice(11, 19);

export const day = (ms) => new Date(ms).toLocaleDateString("en-GB", { timeZone: "UTC", dateStyle: "long" });

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

// Leaves alone a first word that is a name, such as pps.edge.
export const sentence = (text) => (/^[a-z]+[ :,]/.test(text) ? capitalised(text) : text) + (/[.!?]$/.test(text) ? "" : ".");
