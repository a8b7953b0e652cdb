// The sky plot and the signal bars.

import { byId, html, svg, update } from "./dom.js";

// The letters are those of RINEX. The order is that of the bars.
const LETTERS = new Map([["GPS", "G"], ["Galileo", "E"], ["BeiDou", "C"], ["GLONASS", "R"], ["QZSS", "J"], ["NavIC", "I"], ["SBAS", "S"]]);

const RADIUS = 140;
const FULL_SIGNAL = 55; // dB-Hz

export function showSky(satellites) {
  // A receiver that does not know where a satellite is reports 0 for both angles.
  const placed = satellites.filter((s) => s.elevation_deg > 0 || (s.elevation_deg === 0 && s.azimuth_deg !== 0));
  const description = `Sky plot of ${placed.length} satellites, with north at the top and the zenith in the middle`;
  update(byId("sky"), svg("svg", { viewBox: "-165 -165 330 330", role: "img", "aria-label": description },
    dome(), placed.sort((a, b) => a.used - b.used).map(marker)));

  const groups = [...LETTERS.keys(), "Other"].map((name) => group(name, satellites.filter((s) => groupOf(s) === name)));
  update(byId("signals"), satellites.length ? groups : html("p", { class: "quiet" }, "The receiver lists no satellites."));
}

const groupOf = (satellite) => (LETTERS.has(satellite.constellation) ? satellite.constellation : "Other");

const nameOf = (satellite) => `${LETTERS.get(satellite.constellation) ?? ""}${String(satellite.id).padStart(2, "0")}`;

function describe(s) {
  const signal = s.cn0_dbhz > 0 ? `${s.cn0_dbhz} dB-Hz` : "not tracked";
  return `${s.constellation} ${s.id}: ${signal}, elevation ${s.elevation_deg}°, azimuth ${s.azimuth_deg}°${s.used ? ", used" : ""}`;
}

const styleOf = (s) => ({ class: `satellite ${s.used ? "used" : s.cn0_dbhz > 0 ? "tracked" : "silent"}`, "data-constellation": groupOf(s) });

function project(azimuth, elevation) {
  const distance = (RADIUS * (90 - Math.min(elevation, 90))) / 90;
  const angle = (azimuth * Math.PI) / 180;
  return [distance * Math.sin(angle), -distance * Math.cos(angle)];
}

function dome() {
  return [
    svg("circle", { class: "dome", r: RADIUS }),
    svg("path", { class: "axis", d: `M${-RADIUS} 0H${RADIUS}M0 ${-RADIUS}V${RADIUS}` }),
    [30, 60].map((elevation) => {
      const [, y] = project(0, elevation);
      return [svg("circle", { class: "axis", r: -y }), svg("text", { x: 3, y: y - 3 }, `${elevation}°`)];
    }),
    [..."NESW"].map((point, i) => {
      const [x, y] = project(i * 90, -10);
      return svg("text", { x, y: y + 4, "text-anchor": "middle" }, point);
    }),
  ];
}

function marker(satellite) {
  const [x, y] = project(satellite.azimuth_deg, satellite.elevation_deg);
  return svg("g", { ...styleOf(satellite), transform: `translate(${x.toFixed(1)} ${y.toFixed(1)})` },
    svg("title", {}, describe(satellite)),
    svg("circle", { class: "mark", r: 11 }),
    svg("text", { class: "name", y: 3 }, nameOf(satellite)));
}

function group(name, satellites) {
  if (satellites.length === 0) return null;
  const used = satellites.filter((s) => s.used).length;
  return html("div", { "data-constellation": name },
    html("h4", {}, name, " ", html("span", { class: "quiet" }, `${used} of ${satellites.length} used`)),
    html("div", { class: "bars" }, satellites.sort((a, b) => a.id - b.id).map(bar)));
}

// Sized in per cent, so that the bars fill whatever room the card has.
function bar(satellite) {
  const height = Math.min(Math.max(satellite.cn0_dbhz, 0) / FULL_SIGNAL, 1) * 100;
  const top = `${100 - height}%`;
  return html("div", {}, svg("svg", { ...styleOf(satellite), role: "img" },
    svg("title", {}, describe(satellite)),
    svg("line", { class: "axis", x2: "100%", y1: "100%", y2: "100%" }),
    svg("rect", { class: "mark", x: "19%", width: "62%", y: top, height: `${height}%`, rx: 2 }),
    svg("text", { x: "50%", y: top, dy: -4 }, satellite.cn0_dbhz || "–"),
    svg("text", { x: "50%", y: "100%", dy: 14 }, String(satellite.id).padStart(2, "0"))));
}
