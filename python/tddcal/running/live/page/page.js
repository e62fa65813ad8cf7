// SPDX-License-Identifier: GPL-3.0-or-later
// Asks the lab for its status, and shows it: first what is wrong, and how to mend it.

import { byId, counted, fixed, html, known, show } from "./elements.js";
import { showMap } from "./map.js";
import { showAps, showEvents, showHosts, showTiles, showTrends, showUes } from "./panels.js";

const PAUSE_MS = 400;
const PATIENCE_MS = 2500; // for an answer, before the lab counts as gone
const KEPT_EVENTS = 200;
const MOST_FAULTS = 4;
const MOST_NAMES = 6;
const SHORTEST_SPAN_SECONDS = 30;

let run = "";
let site = null;
let lab = null;
let samples = [];
let events = [];

const capital = (text) => text[0].toUpperCase() + text.slice(1);
const sentence = (text) => (text ? `${capital(text)}.` : "");
const note = (tone, title, text) => html("div", tone, html("strong", "", title), " ", text);

function faultNote({ subjects, cause, remedy }) {
  const more = subjects.length - MOST_NAMES;
  const who = subjects.slice(0, MOST_NAMES).join(", ") + (more > 0 ? ` and ${more} more` : "");
  if (!who && cause.startsWith("calibration")) {
    return note("warn", sentence(cause), "The APs send with no correction of phase or CFO. Switch it on again.");
  }
  return note(lab.starting ? "dim" : "bad", sentence(who ? `${who}: ${cause}` : cause), sentence(remedy));
}

function showBanner() {
  const { aps, ues, faults, starting } = lab;
  const [locked, served] = [aps.filter((ap) => ap.locked), ues.filter((ue) => ue.connected)];
  const summary = `${locked.length} of ${counted(aps.length, "AP")} locked` +
    (ues.length ? `, and ${served.length} of ${counted(ues.length, "UE")} connected.` : ".");
  const unlisted = faults.length - MOST_FAULTS;
  if (starting) show("banner", note("dim", "Starting.", summary), faults.slice(0, 1).map(faultNote));
  else if (!faults.length) show("banner", note("good", "All is well.", summary));
  else {
    show("banner", faults.slice(0, MOST_FAULTS).map(faultNote),
      unlisted > 0 && note("bad", `And ${unlisted} more.`, "They are in status.json."));
  }
  document.title = `${faults.length && !starting ? "⚠ " : ""}${site.name} · tddcal`;
}

/** Of a virtual air's clock against the wall's, lately. */
function speed() {
  const [first, last] = [samples.at(-10) ?? samples[0], samples.at(-1)];
  const ratio = (last?.radio_seconds - first?.radio_seconds) / (last?.seconds - first?.seconds);
  return known(first?.radio_seconds) && ratio > 0 ? ` at ${fixed(ratio, 2)} × real time` : "";
}

function showHeader() {
  const band = known(site.bandwidth_mhz) ? `${site.bandwidth_mhz} MHz` : `${site.sample_rate / 1e6} MS/s`;
  show("name", site.name);
  show("description", [
    `${counted(site.aps, "AP")} of ${counted(site.antennas, "antenna")}`,
    `${band} at ${+(site.carrier_hz / 1e9).toFixed(4)} GHz`,
    ...(site.virtual ? [`virtual radios${speed()}`] : []),
  ].join(" · "));
  show("clock", `${lab.time.slice(0, 10)} ${lab.time.slice(11, 19)} UTC`);
  show("version", `gr-tddcal ${site.version}`);
  byId("switch").hidden = !site.has_switch;
  byId("switch").disabled = !known(lab.calibrating);
  if (known(lab.calibrating)) byId("switch").setAttribute("aria-checked", lab.calibrating);
}

function showLab() {
  const covered = samples.length ? samples.at(-1).seconds - samples[0].seconds : 0;
  const timeline = { samples, span: Math.max(covered, SHORTEST_SPAN_SECONDS) };
  document.body.classList.remove("stale");
  document.querySelector("main").hidden = false;
  showHeader();
  showBanner();
  showAps(lab, timeline); // first, since the layout depends on how many there are
  showTiles(site, lab);
  showTrends(site, lab, timeline);
  showMap(site, lab);
  showUes(site, lab, timeline);
  showEvents(events, lab.time.slice(0, 10));
  showHosts(lab);
}

function showGone() {
  const since = lab ? `All below is as it was at ${lab.time.slice(11, 19)} UTC. ` : "";
  document.body.classList.add("stale");
  document.title = "No answer · tddcal";
  byId("switch").disabled = true;
  show("banner", note("bad", "The lab does not answer.",
    `${since}Check that its command still runs, and the tunnel to it. This page keeps asking.`));
}

function take(news) {
  if (news.site) [run, site, samples, events] = [news.run, news.site, [], []];
  lab = news.status;
  samples.push(...news.history);
  samples = samples.filter((each) => each.seconds > samples.at(-1).seconds - site.history_seconds);
  if (!lab.starting) samples = samples.filter((each) => !each.starting);
  events = [...events, ...news.events].slice(-KEPT_EVENTS);
}

async function ask() {
  const query = new URLSearchParams({
    run, seconds: samples.at(-1)?.seconds ?? -1, event: events.at(-1)?.number ?? 0,
  });
  try {
    const answer = await fetch(`live.json?${query}`, { signal: AbortSignal.timeout(PATIENCE_MS) });
    return answer.ok ? await answer.json() : null;
  } catch {
    return null;
  }
}

async function follow() {
  const news = await ask();
  setTimeout(follow, PAUSE_MS);
  if (!news) return showGone();
  take(news);
  showLab();
}

// The switch moves only once the lab says so.
byId("switch").addEventListener("click", () =>
  fetch("calibrating", { method: "PUT", body: `${!lab.calibrating}` }).catch(showGone));
follow();
