// SPDX-License-Identifier: GPL-3.0-or-later
// The APs, the UEs and their links, from above.

import { byId, fixed, roundUp, show, svg } from "./elements.js";

const MARGIN = 28; // px
const MOST_LABELS = 8;
const MOST_BEAMS = 24;

/** How an AP is shown, here and on its card. */
export function apState(ap, lab) {
  if (ap.locked) return { tone: "good", word: "locked" };
  if (ap.present && lab.calibrating === false) return { tone: "warn", word: "uncalibrated" };
  return { tone: lab.starting ? "dim" : "bad", word: ap.present ? "no lock" : "absent" };
}

const ring = (count, [x, y], radius) =>
  Array.from({ length: count }, (_, i) => {
    const angle = Math.PI * (1 - (2 * i) / count);
    return [x + radius * Math.cos(angle), y + radius * Math.sin(angle)];
  });

function bounds(points) {
  const along = (axis) => points.map((each) => each[axis]);
  const [low, high] = [Math.min, Math.max].map((pick) => [0, 1].map((axis) => pick(...along(axis))));
  return {
    centre: [0, 1].map((axis) => (low[axis] + high[axis]) / 2),
    size: [0, 1].map((axis) => Math.max(high[axis] - low[axis], 1)),
  };
}

/** In metres. APs with no known place stand in a ring, and such UEs in a row below. */
function places(site, lab) {
  const aps = site.ap_positions_m ?? ring(site.aps, [0, 0], 10);
  const { centre, size } = bounds(aps);
  const side = Math.max(...size);
  const ues = lab.ues.map(({ ue, position }, i) =>
    site.ue_positions_m[ue] ?? (position && [position.x_m, position.y_m]) ??
    [centre[0] + side * ((i + 0.5) / lab.ues.length - 0.5), centre[1] - size[1] / 2 - side / 5]);
  return { aps, ues };
}

function node([x, y], shape, number, classes, title) {
  return svg("g", { transform: `translate(${x} ${y})`, class: `node ${classes}` },
    svg("title", {}, title), shape, svg("text", { y: 4, "text-anchor": "middle" }, number));
}

const line = ([x1, y1], [x2, y2], classes) => svg("line", { x1, y1, x2, y2, class: classes });

function edge(lab, pair, [from, to]) {
  const ends = pair.map((index) => lab.aps.find(({ ap }) => ap === index));
  const snrs = ends.flatMap((end, i) => end?.hears?.filter((link) => link.from === pair[1 - i]) ?? []);
  const isAlive = ends.every((end) => end?.present) && (snrs.length || !ends[0].hears);
  const hasRoom = lab.edges.length <= MOST_LABELS && Math.hypot(to[0] - from[0], to[1] - from[1]) > 70;
  const [x, y] = [(from[0] + to[0]) / 2, (from[1] + to[1]) / 2 + 4];
  return [
    line(from, to, `edge ${isAlive ? "good" : "dim"}`),
    isAlive && hasRoom && snrs.length > 0 &&
      svg("text", { x, y, class: "label", "text-anchor": "middle" },
        fixed(Math.min(...snrs.map((link) => link.snr_db)), 0, " dB")),
  ];
}

function estimate(ue, { x_m, y_m, error_m }, place, scale) {
  const [cx, cy] = place([x_m, y_m]);
  return svg("g", { class: "estimate" },
    svg("title", {}, `UE ${ue}'s estimated position, within ${fixed(error_m, 1, " m")}`),
    svg("circle", { cx, cy, r: error_m * scale }),
    svg("path", { d: `M${cx - 4} ${cy}h8m-4 -4v8` }),
    svg("text", { x: cx + 6, y: cy - 5 }, ue));
}

function floor(width, height, scale) {
  const metres = roundUp(36 / scale);
  const side = metres * scale;
  let d = "";
  for (let x = 0.5; x < width; x += side) d += `M${Math.round(x) - 0.5} 8V${height}`;
  for (let y = height - 0.5; y > 8; y -= side) d += `M0 ${Math.round(y) - 0.5}H${width}`;
  return [svg("path", { d, class: "grid", opacity: 0.6 }), `a square is ${+metres.toPrecision(2)} m`];
}

export function showMap(site, lab) {
  const { clientWidth: width, clientHeight: height } = byId("map");
  const metres = places(site, lab);
  const { centre, size } = bounds([...metres.aps, ...metres.ues, ...site.walks_m.flat()]);
  const scale = Math.min((width - 2 * MARGIN) / size[0], (height - 2 * MARGIN) / size[1]);
  const place = ([x, y]) =>
    [width / 2 + (x - centre[0]) * scale, height / 2 + 4 - (y - centre[1]) * scale];
  const [aps, ues] = [metres.aps.map(place), metres.ues.map(place)];
  const r = site.aps > 12 ? 10 : 13;
  const [grid, note] = site.ap_positions_m ? floor(width, height, scale) : [null, "not to scale"];

  const beams = site.aps * ues.length > MOST_BEAMS ? [] : lab.ues.map((ue, i) =>
    lab.aps.map((ap) => ue.connected && (ap.locked || apState(ap, lab).tone === "warn") &&
      line(aps[ap.ap], ues[i], "beam")));
  const isPlaced = !site.ap_positions_m ||
    lab.ues.every(({ ue, position }) => position || site.ue_positions_m[ue]);
  show("map-note", [
    "● AP",
    ues.length && `■ UE${isPlaced ? "" : ", not placed"}`,
    lab.ues.some((ue) => ue.position) && "+ estimate",
    note,
  ].filter(Boolean).join(" · "));
  show("map", svg("svg", { width, height }, grid, beams,
    site.walks_m.map((walk) => svg("path", { d: `M${walk.map(place).join("L")}`, class: "walk" })),
    lab.ues.map(({ ue, position }) => position && estimate(ue, position, place, scale)),
    lab.edges.map((pair) => edge(lab, pair, pair.map((ap) => aps[ap]))),
    lab.ues.map(({ ue, connected }, i) =>
      node(ues[i], svg("rect", { x: 1 - r, y: 1 - r, width: 2 * r - 2, height: 2 * r - 2, rx: 4 }),
        ue, connected ? "downlink" : "dim absent", `UE ${ue}`)),
    lab.aps.map((ap) => {
      const { tone, word } = apState(ap, lab);
      const classes = ap.present ? tone : `${tone} absent`;
      return node(aps[ap.ap], svg("circle", { r }), ap.ap, classes, `AP ${ap.ap}: ${word}`);
    })));
}
