// Polls the daemon, and hands its answers to the parts of the page.

import { showAllan, showHistory } from "./charts.js";
import { showDetails } from "./details.js";
import { byId } from "./dom.js";
import { showSky } from "./sky.js";
import { showStale, showSummary, showTime } from "./summary.js";

// In milliseconds. An answer slower than PATIENCE marks the page as stale.
const POLL = 1000;
const PATIENCE = 3000;
const HISTORY_POLL = 2000;
const CLIENTS_POLL = 5000;
const RATE_WINDOW = 30000;
const CLIENT_ROWS = 8;

let report = null;
let stale = false;
let clockShift = 0; // the server's time minus performance.now()
let clients = [];
let recent = []; // the request counts within RATE_WINDOW
let nextTick = 0;

const serverTime = () => performance.now() + clockShift;
const chosenSpan = () => byId("span").querySelector(":checked").value;

// Returns null if there is no good answer in time.
async function get(path) {
  try {
    const response = await fetch(path, { signal: AbortSignal.timeout(PATIENCE) });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

async function pollStatus() {
  const asked = performance.now();
  const answer = await get("api/status");
  stale = answer === null;
  if (stale) {
    showStale(report && Date.parse(report.time));
  } else {
    report = answer;
    clockShift = Date.parse(report.time) - (asked + performance.now()) / 2;
    showSummary(report, requestRate());
    showAllan(report.clock.allan_deviation);
    showSky(report.receiver.satellites);
    showDetails(report, clients);
  }
  tick();
}

// Redraws the time now, and again as the server's next second begins.
function tick() {
  clearTimeout(nextTick);
  showTime(stale ? null : serverTime());
  if (!stale) nextTick = setTimeout(tick, 1005 - (serverTime() % 1000));
}

function requestRate() {
  const now = { at: report.uptime_ns / 1e6, requests: report.ntp.requests };
  // Those from before a restart lie in the future.
  recent = [...recent.filter((old) => old.at < now.at && now.at - old.at <= RATE_WINDOW && old.requests <= now.requests), now];
  return recent.length < 2 ? null : ((now.requests - recent[0].requests) * 1000) / (now.at - recent[0].at);
}

const worthAsking = () => report !== null && !stale && !document.hidden;

async function pollHistory() {
  if (!worthAsking()) return;
  const span = chosenSpan();
  const series = await get(`api/history?span=${span}`);
  if (series && span === chosenSpan()) showHistory(series, serverTime());
}

async function pollClients() {
  if (!worthAsking() || report.ntp.clients_withheld) return;
  clients = (await get(`api/clients?limit=${CLIENT_ROWS}`)) ?? clients;
}

async function repeat(poll, pause) {
  try {
    await poll();
  } finally {
    setTimeout(() => repeat(poll, pause), pause);
  }
}

byId("span").addEventListener("change", pollHistory);
repeat(pollStatus, POLL).finally(() => {
  repeat(pollHistory, HISTORY_POLL);
  repeat(pollClients, CLIENTS_POLL);
});
