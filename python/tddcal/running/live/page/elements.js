// SPDX-License-Identifier: GPL-3.0-or-later
// Elements and numbers. Strings only ever become text nodes, so no name can be markup.

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat(Infinity).filter((each) => each || each === 0));
  return element;
}

export const html = (tag, classes, ...children) =>
  filled(document.createElement(tag), classes ? { class: classes } : {}, children);

export const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const byId = (id) => document.getElementById(id);

/** Replaces an element's children, unless they are the same: a selection then stays. */
export function show(id, ...children) {
  const element = byId(id);
  const wanted = filled(element.cloneNode(), {}, children);
  if (!element.isEqualNode(wanted)) element.replaceChildren(...wanted.childNodes);
}

export const known = (value) => value !== null && value !== undefined;
export const sum = (values) => values.reduce((total, each) => total + (each ?? 0), 0);
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

export const fixed = (value, digits, unit = "") =>
  known(value) ? value.toFixed(digits).replace(/^-(?=[0.]*$)/, "").replace("-", "−") + unit : "–";

/** Rounded down, so that 100 % means always. */
export const percent = (share) => fixed(Math.floor(1000 * share + 1e-6) / 10, 1, " %");

/** The least of 1, 2, 5, 10, 20 ... that is no less. */
export function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * [1, 2, 5, 10].find((each) => each * decade >= value);
}
