// SPDX-License-Identifier: GPL-3.0-or-later
// Figures over time. A timeline is { samples, span }, and ends at its newest sample.

import { byId, known, roundUp, show, svg } from "./elements.js";

const GAP_STEPS = 6; // of the usual length between samples, over which no line is drawn

const placeIn = ({ samples, span }, left, right) => (sample) =>
  right - ((samples.at(-1).seconds - sample.seconds) / span) * (right - left);

/** The stretches of samples that hold a condition. */
function runs(samples, holds) {
  const found = [];
  const gap = (GAP_STEPS * (samples.at(-1)?.seconds - samples[0]?.seconds)) / (samples.length - 1);
  samples.forEach((sample, i) => {
    const before = samples[i - 1];
    if (!holds(sample)) return;
    if (before && holds(before) && sample.seconds - before.seconds < gap)
      found.at(-1).push(sample);
    else found.push([sample]);
  });
  return found;
}

function curve(samples, value, x, y, classes, floor) {
  return runs(samples, (each) => known(value(each))).map((run) => {
    const d = `M${run.map((each) => `${x(each).toFixed(1)} ${y(value(each)).toFixed(1)}`).join("L")}`;
    const closed = `${d}V${floor}H${x(run[0])}Z`;
    return svg(
      "g",
      { class: classes },
      known(floor) && svg("path", { d: closed, class: "area" }),
      svg("path", { d, class: `curve ${classes}` }),
    );
  });
}

/** A rectangle for each stretch that holds a condition, up to the next sample. */
function spans(samples, holds, x, attributes) {
  return runs(samples, holds).map((run) => {
    const next = samples[samples.indexOf(run.at(-1)) + 1] ?? run.at(-1);
    return svg("rect", { x: x(run[0]), width: x(next) - x(run[0]), ...attributes });
  });
}

/** Fills an element. Each of `series` is { value, classes, filled }, and the axis starts at 0. */
export function chart(id, timeline, series, { unit = "", least, most = Infinity }) {
  const { clientWidth: width, clientHeight: height } = byId(id);
  const { samples, span } = timeline;
  const [left, right, top, bottom] = [36, width - 2, 12, height - 24];
  const values = series.map(({ value }) => Math.max(...samples.map((each) => value(each) ?? 0)));
  const highest = Math.min(Math.max(least, ...values), most);
  const step = roundUp(highest / Math.floor(height / 40));
  const steps = Math.ceil(highest / step - 1e-6);
  const x = placeIn(timeline, left, right);
  const y = (value) => bottom - Math.min(value / (steps * step), 1) * (bottom - top);

  const levels = Array.from({ length: steps + 1 }, (_, i) => [
    svg("path", { d: `M${left} ${Math.round(y(i * step)) + 0.5}H${right}`, class: "grid" }),
    svg("text", { x: left - 6, y: y(i * step) + 4, "text-anchor": "end" },
      `${+(i * step).toPrecision(3)}${unit}`),
  ]);
  const tick = roundUp((70 * span) / (right - left));
  const times = Array.from({ length: Math.floor(span / tick) + 1 }, (_, i) => {
    const place = { x: right - ((i * tick) / span) * (right - left), y: bottom + 15 };
    return svg("text", { ...place, "text-anchor": i ? "middle" : "end" }, i ? `−${i * tick} s` : "now");
  });
  const off = spans(samples, (each) => each.calibrating === false, x,
    { y: top, height: bottom - top, class: "area" });
  const labels = off.map((each) => {
    const [start, room] = ["x", "width"].map((name) => Number(each.getAttribute(name)));
    const place = { x: start + room / 2, y: top + 14, "text-anchor": "middle" };
    return room > 20 && svg("text", { ...place, class: "toned" }, room > 84 ? "calibration off" : "off");
  });
  const curves = series.map(({ value, classes, filled }) =>
    curve(samples, value, x, y, classes, filled ? bottom : null));
  show(id, svg("svg", { width, height }, levels, times, svg("g", { class: "warn" }, off, labels), curves));
}

/** A small curve with no axes, whose range is at least `least`, and starts at 0 if `fromZero`. */
export function sparkline(timeline, value, { least, fromZero }) {
  const values = timeline.samples.map(value).filter(known);
  const [lowest, highest] = [fromZero ? 0 : Math.min(...values), Math.max(...values)];
  const range = Math.max(highest - lowest, least);
  const base = fromZero ? 0 : (lowest + highest - range) / 2;
  const y = (each) => 100 - (100 * (each - base)) / range;
  return svg("svg", { viewBox: "0 0 1000 100", preserveAspectRatio: "none" },
    curve(timeline.samples, value, placeIn(timeline, 0, 1000), y, "thin", fromZero ? 100 : null));
}

/** A band that has, at each time, the tone which `toneOf` gives that sample. */
export function strip(timeline, toneOf) {
  const x = placeIn(timeline, 0, 1000);
  return svg("svg", { viewBox: "0 0 1000 1", preserveAspectRatio: "none", class: "strip" },
    ["good", "warn", "bad"].map((tone) =>
      spans(timeline.samples, (each) => toneOf(each) === tone, x, { height: 1, class: tone })));
}

/** Of pairs of signed bytes in base64, with 64 for an amplitude of 1. */
export function constellation(packed) {
  const levels = Int8Array.from(atob(packed), (each) => each.charCodeAt(0));
  let d = "";
  for (let i = 0; i < levels.length; i += 2) d += `M${levels[i]} ${-levels[i + 1]}h0`;
  return svg("svg", { viewBox: "-96 -96 192 192", class: "constellation" },
    svg("path", { d: "M-96 0H96M0 -96V96", class: "grid" }),
    svg("path", { d, class: "points" }));
}
