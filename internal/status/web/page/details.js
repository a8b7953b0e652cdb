// The tables at the foot of the page.

import { byId, html, update } from "./dom.js";
import * as format from "./format.js";

const FIXES = { "2d": "2D", "3d": "3D", time: "time only" };
const ANTENNAS = { ok: "OK", open: "open circuit", short: "short circuit" };
const SOURCES = {
  pulses: "Receiver", messages: "Receiver's messages", earlier: "Receiver's earlier time",
  named_pulse: "Receiver's pulse, with the peers' second", peers: "Peers", system_clock: "System clock at the start",
};
const VOTES = { for: "agrees", against: "disagrees" };
const FOLLOWS = { pulse: "its own pulse", host: "the host's clock" };
const STAMPS = { hardware: "the card's", hardware_via_host: "the card's, by the host's clock", software: "the kernel's" };
const DAY = 86400e3;

export function showDetails(report, clients) {
  update(byId("sources"),
    wideCard("What each says", report.sources.length ? table(["Source", "Offset", "Evidence"], report.sources.map(sourceRow)) : note("Nothing offers a time yet.")),
    report.peers.length > 0 && wideCard("Peers", table(["Server", "Offset", "Vote"], report.peers.flatMap(peerRows))));
  update(byId("details"),
    card("Receiver", facts(receiverFacts(report.receiver))),
    card("Clock", facts(clockFacts(report))),
    card("Pulses and messages", facts(inputFacts(report))),
    card("Leap seconds", facts(leapFacts(report.leap, Date.parse(report.time)))),
    card("NTP server", facts(ntpFacts(report.ntp))),
    report.card && card("Network card", facts(networkCardFacts(report.card))),
    report.ptp && card("PTP grandmaster", facts(ptpFacts(report.ptp))),
    card("Busiest clients", clientTable(report.ntp, clients)),
    report.feeds.length > 0 && card("Feeds", table(["Feed", "Samples"], report.feeds.map(feedRow))));
}

const card = (title, body) => html("section", { class: "card" }, html("h3", {}, title), body);

const wideCard = (title, body) => html("section", { class: "card listing" }, html("h3", {}, title), body);

const note = (text) => html("p", { class: "quiet" }, text);

// Leaves out the rows without a value.
const facts = (rows) => html("table", {}, html("tbody", {},
  rows.filter(([, value]) => value).map(([name, value]) => html("tr", {}, html("th", { scope: "row" }, name), html("td", {}, value)))));

const table = (columns, rows) => html("table", {},
  html("thead", {}, html("tr", {}, columns.map((name) => html("th", { scope: "col" }, name)))),
  html("tbody", {}, rows.map((cells) => html("tr", {}, cells.map((cell) => html("td", {}, cell))))));

const countIfAny = (n) => n > 0 && format.count(n);

function byReason(counts) {
  const seen = Object.entries(counts).filter(([, n]) => n > 0);
  return seen.length ? seen.map(([reason, n]) => html("div", {}, `${format.count(n)} ${reason.replaceAll("_", " ")}`)) : "0";
}

function receiverFacts(receiver) {
  const { identity, position, survey } = receiver;
  const angle = (degrees, positive, negative) => `${Math.abs(degrees).toFixed(5)}°\u00a0${degrees < 0 ? negative : positive}`;
  return [
    ["Port", `${receiver.device}${receiver.connected || receiver.device === "none" ? "" : " (not connected)"}`],
    ["Speed", receiver.baud > 0 && `${receiver.baud} baud`],
    ["Model", receiver.model],
    ["Hardware", [identity.vendor, identity.hardware].filter(Boolean).join(" ")],
    ["Firmware", identity.firmware],
    ["Fix", `${FIXES[receiver.fix] ?? "none"}${receiver.hdop > 0 ? `, HDOP ${receiver.hdop.toFixed(1)}` : ""}`],
    ["Antenna", ANTENNAS[receiver.antenna] ?? "not reported"],
    ["Position", position ? `${angle(position.latitude_deg, "N", "S")} ${angle(position.longitude_deg, "E", "W")}` : receiver.position_withheld && "withheld"],
    ["Height", position && `${format.fixed(position.height_m, 1)} m`],
    ["Survey", survey && (survey.active || survey.done) &&
      `${survey.done ? "done" : "running"}, ` +
      (survey.percent ? `${survey.percent}%` : `${format.elapsed(survey.elapsed_s * 1e9)}, ±${survey.accuracy_m.toFixed(1)} m`)],
  ];
}

function clockFacts({ clock, synced }) {
  const coefficient = clock.temperature_coefficient_ppb_per_c;
  return [
    ["System clock", clock.mode === "system" ? "steered" : "left alone"],
    ["Its offset", synced && format.signed(format.interval(clock.system_offset_ns))],
    ["UTC confirmed by", clock.utc_confirmed_by || "nothing yet"],
    ["Steps", format.count(clock.steps)],
    ["Wander", synced && `${format.fixed(clock.wander_ppb, 1)} ppb a minute`],
    ["Thermal drift", coefficient !== null && `${format.signed(format.fixed(coefficient, 0))} ppb/°C`],
  ];
}

function latency({ measured, reason, median_ns, spread_ns }) {
  return measured ? `${format.interval(median_ns)} subtracted, spread ${format.interval(spread_ns)}` : `not measured: ${reason}`;
}

function inputFacts({ pps, messages, receiver }) {
  return [
    ["Pulse source", `${pps.source} ${pps.device}`.trim() || "none found"],
    ["Pulses used", format.count(pps.used)],
    ["Pulses rejected", byReason(pps.rejected)],
    ["Latency", pps.used > 0 && latency(pps.latency)],
    ["Allowance for latency", pps.used > 0 && format.bound(pps.latency.allowance_ns)],
    ["Messages used", format.count(messages.used)],
    ["Messages set aside", byReason(messages.rejected)],
    ["Frames", `${format.count(receiver.frames)} good, ${format.count(receiver.bad_frames)} bad`],
    ["Noise", receiver.noise_bytes > 0 && `${format.count(receiver.noise_bytes)} bytes`],
  ];
}

function leapFacts(leap, now) {
  const expires = Date.parse(leap.table_expires);
  return [
    ["TAI − UTC", `${leap.tai_offset_s} s`],
    ["Next", leap.next ? `${leap.change < 0 ? "removed" : "inserted"} at the end of ${format.day(Date.parse(leap.next) - DAY)}` : "none announced"],
    ["Smear", leap.smearing && "under way"],
    ["Source", leap.source],
    [expires < now ? "Table ended" : "Table ends", expires > 0 && format.day(expires)],
  ];
}

function ntpFacts(ntp) {
  return [
    ["Listening on", ntp.listen.join(", ") || "nothing"],
    ["NTS", ntp.nts_listen || "off"],
    ["Requests", format.count(ntp.requests)],
    ["Replies", format.count(ntp.replies)],
    ["With NTS", countIfAny(ntp.nts_replies)],
    ["With a key", countIfAny(ntp.keyed_replies)],
    ["Interleaved", countIfAny(ntp.interleaved_replies)],
    ["Card's receive stamps", countIfAny(ntp.hardware_receive_stamps)],
    ["Card's transmit stamps", countIfAny(ntp.hardware_transmit_stamps)],
    ["Kiss-of-death", countIfAny(ntp.kisses)],
    ["Dropped", byReason(ntp.dropped)],
    ["Recent clients", format.count(ntp.clients)],
  ];
}

const stateAndReason = ({ state, reason }) => [state, reason && html("div", { class: "quiet" }, reason)];

function networkCardFacts(nic) {
  const locked = nic.state === "locked";
  return [
    ["Interface", `${nic.interface} ${nic.device}`.trim()],
    ["Carrier", nic.carrier ? "yes" : "no"],
    ["Pin", nic.pin && `${nic.pin}${nic.pulse_width_ns > 0 ? `, both edges of ${format.interval(nic.pulse_width_ns)}` : ""}`],
    ["State", stateAndReason(nic)],
    ["Follows", FOLLOWS[nic.follows]],
    ["Drives the host's clock", nic.drives_host ? "yes" : "no"],
    ["Error bound", nic.synced && format.bound(nic.error_bound_ns)],
    ["Offset", locked && `${format.signed(format.interval(nic.offset_ns))}, jitter ${format.interval(nic.jitter_ns)}`],
    ["Oscillator", nic.synced && format.ppm(nic.frequency_ppb)],
    ["Read within", nic.bracket_ns > 0 && format.interval(nic.bracket_ns)],
    ["Failed reads", countIfAny(nic.read_failures)],
    ["Jumps", countIfAny(nic.steps)],
    ["Edges used", format.count(nic.edges.used)],
    ["Edges set aside", byReason(nic.edges.rejected)],
  ];
}

function ptpFacts(ptp) {
  return [
    ["Interface", `${ptp.interface}, domain ${ptp.domain}`],
    ["Identity", ptp.identity],
    ["State", stateAndReason(ptp)],
    ["Stamps", STAMPS[ptp.stamps]],
    ["Class", ptp.class > 0 && String(ptp.class)],
    ["Accuracy", ptp.accuracy_ns > 0 && format.bound(ptp.accuracy_ns)],
    ["Syncs", format.count(ptp.syncs)],
    ["Delay responses", format.count(ptp.delay_responses)],
    ["Missing stamps", countIfAny(ptp.missing_stamps)],
    ["Withheld", countIfAny(ptp.withheld)],
    ["Failed sends", countIfAny(ptp.send_errors)],
    ["Dropped", byReason(ptp.dropped)],
    ["Recent clients", format.count(ptp.clients)],
  ];
}

function clientTable(ntp, clients) {
  if (ntp.clients_withheld) return note("Addresses are withheld; see status.show_clients.");
  if (clients.length === 0) return note("No client has asked lately.");
  return table(["Address", "Requests", "Last seen"],
    clients.map((client) => [client.address, format.count(client.requests), format.elapsed(client.last_seen_ns)]));
}

const within = (offset, bound) => `${format.signed(format.interval(offset))}${bound > 0 ? ` ±\u00a0${format.interval(bound)}` : ""}`;

function sourceRow({ kind, chosen, offset_ns: offset, error_bound_ns: bound, reason }) {
  const name = SOURCES[kind] ?? kind;
  return [chosen ? html("strong", {}, `${name} (followed)`) : name, within(offset, bound), format.sentence(reason)];
}

function peerRows({ server, addresses }) {
  if (addresses.length === 0) return [[server, format.NOTHING, "No answer."]];
  return addresses.map((peer) => {
    const vote = peer.reachable && `${peer.followed ? "followed" : VOTES[peer.vote] ?? peer.vote}${peer.vote === "unsynchronised" ? "" : `, stratum ${peer.stratum}`}`;
    return [
      [server, peer.address && peer.address !== server && html("div", { class: "quiet" }, peer.address)],
      peer.reachable ? within(peer.offset_ns, peer.error_ns) : format.NOTHING,
      format.sentence([vote, peer.problem].filter(Boolean).join("; ") || "no answer"),
    ];
  });
}

const feedRow = (feed) => [`${feed.kind} ${feed.target}`, feed.connected ? format.count(feed.samples) : "not connected"];
