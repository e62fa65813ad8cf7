// SPDX-License-Identifier: GPL-3.0-or-later
// The tiles, charts, cards and tables.

import { chart, constellation, sparkline, strip } from "./charts.js";
import { counted, fixed, html, known, percent, show, sum } from "./elements.js";
import { apState } from "./map.js";

const WAYS = { downlink: "Downlink", uplink: "Uplink" };
const MOST_FULL_CARDS = 10;

const mbps = (bps) => (known(bps) ? bps / 1e6 : null);
const isWideband = (site) => known(site.bandwidth_mhz);
/** Random symbols have a rate, but no goodput. */
const carried = (site) => (site.has_packets ? "goodput" : "rate");

const tile = (title, tone, value, unit) =>
  html("section", tone, html("small", "", title), html("b", "", value), html("span", "", unit));

export function showTiles(site, lab) {
  const locked = lab.aps.filter((ap) => ap.locked);
  const errors = locked.map((ap) => ap.predicted_error_deg).filter(known);
  const tone = lab.aps.map((ap) => apState(ap, lab).tone).sort()[0]; // "bad" comes first
  const loads = lab.hosts.filter((host) => host.load).map((host) => host.load.cores);
  const total = (way) => mbps(sum(lab.ues.map((ue) => ue[way]?.[`${carried(site)}_bps`])));
  show("tiles",
    tile("APs locked", locked.length < lab.aps.length && tone === "good" ? "warn" : tone,
      `${locked.length}`, `of ${lab.aps.length}`),
    tile("Largest phase error", "", fixed(errors.length ? Math.max(...errors) : null, 1, "°"), "predicted"),
    isWideband(site) && lab.ues.length
      ? Object.entries(WAYS).map(([way, name]) =>
        tile(`${name} ${carried(site)}`, way, fixed(total(way), 1), "Mbit/s"))
      : [
        tile("Coherent gain", "downlink", fixed(lab.ues[0]?.coherent_gain_ratio, 2), "of the ideal"),
        tile("Load", "", fixed(loads.length ? sum(loads) : null, 2), "cores"),
      ]);
}

export function showTrends(site, lab, timeline) {
  const key = (classes, text) => html("span", `key ${classes}`, text);
  if (!lab.ues.length) {
    show("trend-title", "APs locked");
    const value = (sample) => sum(sample.locked);
    chart("trend", timeline, [{ value, classes: "good", filled: true }], { least: site.aps });
  } else if (isWideband(site)) {
    show("trend-title", `${site.has_packets ? "Goodput" : "Rate"} of all UEs, Mbit/s`);
    show("trend-legend", Object.keys(WAYS).map((way) => key(way, way)),
      site.has_packets && key("dim dashed", "link rate"));
    const total = (name) => (sample) => sum(sample[name]);
    chart("trend", timeline, Object.keys(WAYS).flatMap((way) => [
      { value: total(`${way}_${carried(site)}`), classes: way, filled: true },
      ...(site.has_packets ? [{ value: total(`${way}_rate`), classes: `${way} dashed` }] : []),
    ]), { least: 1 });
  } else {
    show("trend-title", "Coherent gain at UE 0");
    show("trend-legend", "1 is the ideal");
    const value = (sample) => sample.gain[0];
    chart("trend", timeline, [{ value, classes: "downlink", filled: true }], { least: 1, most: 1 });
  }
  const errors = lab.aps.map((_, i) => ({ value: (each) => each.error_deg[i], classes: "good thin" }));
  chart("errors", timeline, errors, { unit: "°", least: 2, most: site.lock_threshold_deg });
}

const heading = (name, tone, word, note) =>
  html("h3", "", name, html("span", `pill ${tone}`, word), note && html("small", "", note));

const figure = (title, value, tone, curve) =>
  html("div", `figure ${tone}`, html("div", "", html("small", "", title), html("b", "", value)), curve);

function apCard(lab, timeline, errorRange, ap, i) {
  const { tone, word } = apState(ap, lab);
  const isFull = lab.aps.length <= MOST_FULL_CARDS;
  const toneAt = ({ locked, calibrating, starting }) => {
    if (locked[i]) return "good";
    return known(locked[i]) && calibrating === false ? "warn" : !starting && "bad";
  };
  const details = [
    known(ap.rx_gain_db) && `gain ${fixed(ap.rx_gain_db, 0, " dB")}`,
    known(ap.late_bursts) && counted(ap.late_bursts, "late burst"),
  ];
  const card = html("article", tone,
    heading(`AP ${ap.ap}`, tone, word, isFull && `${percent(ap.locked_share)} in lock`),
    figure("Phase error", fixed(ap.predicted_error_deg, 1, "°"), "good",
      sparkline(timeline, (each) => (each.locked[i] ? each.error_deg[i] : null), { least: errorRange, fromZero: true })),
    figure("Offset", fixed(ap.offset_hz, isFull ? 1 : 0, " Hz"), "dim",
      sparkline(timeline, (each) => each.offset_hz[i], { least: 10 })),
    figure(isFull && "Lock", !isFull && percent(ap.locked_share), "", strip(timeline, toneAt)),
    html("small", "detail", details.filter(Boolean).join(" · ")));
  card.id = `ap-${ap.ap}`;
  return card;
}

export function showAps(lab, timeline) {
  document.body.classList.toggle("many", lab.aps.length > MOST_FULL_CARDS);
  const errorRange = 1.5 * Math.max(1, ...lab.aps.map((ap) => ap.locked * ap.predicted_error_deg));
  show("aps", lab.aps.map((ap, i) => apCard(lab, timeline, errorRange, ap, i)));
}

const table = (header, rows) =>
  html("table", "", html("tr", "", header.map((each) => html("th", "", each))),
    rows.map((cells) =>
      html("tr", "", cells.map((each) => (each?.tagName === "TD" ? each : html("td", "", each))))));

function linkTable(site, ue) {
  const row = (name, cell) => [name, ...Object.keys(WAYS).map((way) => cell(ue[way] ?? {}, way))];
  const rate = (flow, way) => html("td", way, fixed(mbps(flow[`${carried(site)}_bps`]), 1));
  const mcs = (part) => (flow) => flow.mcs?.toUpperCase().split("-")[part] ?? "–";
  return table(["", ...Object.values(WAYS)], [
    row("SINR", (flow) => fixed(flow.sinr_db, 1, " dB")),
    ...(site.has_packets ? [row("MCS", mcs(0)), row("Code rate", mcs(1))] : []),
    row("Mbit/s", rate),
  ]);
}

function ueCard(site, timeline, ue, i) {
  const [tone, word] = ue.connected ? ["good", "connected"] : ["dim", "not connected"];
  const title = heading(`UE ${ue.ue}`, tone, word);
  const card = isWideband(site)
    ? html("article", "ue", html("figure", "", constellation(ue.constellation), html("small", "", "Uplink symbols")),
      html("div", "", title, linkTable(site, ue)))
    : html("article", "", title, figure("Coherent gain", fixed(ue.coherent_gain_ratio, 3), "downlink",
      sparkline(timeline, (each) => each.gain[i], { least: 1, fromZero: true })));
  card.id = `ue-${ue.ue}`;
  return card;
}

export function showUes(site, lab, timeline) {
  show("ues", lab.ues.map((ue, i) => ueCard(site, timeline, ue, i)));
}

function hostRow({ name, problem, load }) {
  if (!load) return [name, html("td", problem ? "bad" : "", problem ? "silent" : "–"), "–", "–"];
  const level = html("i", load.advice ? "warn" : "good");
  const share = Math.max(load.busiest_thread_cores, load.cores / load.available_cores);
  level.style.width = `${Math.min(Math.round(100 * share), 100)}%`;
  return [
    name,
    [fixed(load.cores, 2), html("span", "bar", level)],
    fixed(known(load.slack_s) ? 1e3 * load.slack_s : null, 2, " ms"),
    html("td", load.late_share ? "bad" : "", fixed(100 * load.late_share, 1, " %")),
  ];
}

export function showHosts(lab) {
  const isTroubled = (host) => Boolean(host.problem || host.load?.late_share);
  const hosts = [...lab.hosts].sort((a, b) => isTroubled(b) - isTroubled(a));
  show("hosts", table(["Host", "Cores", "Slack", "Late"], hosts.map(hostRow)));
}

export function showEvents(events, today) {
  const when = (time) => (time.startsWith(today) ? "" : `${time.slice(0, 10)} `) + time.slice(11, 19);
  const newestFirst = [...events].sort((a, b) => b.time.localeCompare(a.time) || b.number - a.number);
  show("events", newestFirst.map(({ time, message, cause, is_warning }) =>
    html("li", is_warning ? "bad" : "", html("time", "", when(time)),
      html("span", "", html("b", "", message.slice(0, -cause.length - 2)), `: ${cause}`))));
}
