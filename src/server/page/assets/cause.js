// One root cause: the nodes that have the fault, and the nodes that fail because of them.

import { ask } from "./api.js";
import { counted, h, number, table } from "./dom.js";
import { livePanel } from "./panel.js";
import { address, after, causeTitle, coverageNote, effortOf, schemaLine, term, wholeNumber } from "./parts.js";

/** @typedef {import("./parts.js").Association} Association */
/**
 * @typedef {object} Culprit a node that has the fault itself
 * @property {import("./parts.js").Fault} fault
 * @property {Association} example one that fails for it
 * @property {Association[]} victims some of the other nodes that fail for it
 * @property {number} victimCount
 */
/**
 * @typedef {object} Page
 * @property {Culprit[]} culprits
 * @property {number} offset
 * @property {number} pageSize
 * @property {number} culpritCount
 * @property {number} failures
 * @property {import("./parts.js").Coverage} coverage
 */

/** @type {import("./main.js").View} */
export function causeView(parameters, signal) {
  const { key, shape, effort } = parameters;
  const question = { cause: key, shape, offset: wholeNumber(parameters.offset), effort: effortOf(parameters) };
  const back = h("a", { class: "back", href: address("overview", { shape, effort }) }, "All root causes");
  return [
    back,
    livePanel(
      signal,
      () => ask("cause", question, signal),
      (page) => draw(page, parameters),
    ),
  ];
}

/**
 * @param {Page} page
 * @param {import("./parts.js").Parameters} parameters
 */
function draw(page, parameters) {
  const note = coverageNote(page.coverage, "cause", parameters);
  if (page.culprits.length === 0) {
    const title = note ? "None of the failures that were looked at has this cause" : "No failure has this cause now";
    return [h("section", "card empty", h("h1", {}, title), note)];
  }
  const { cause } = page.culprits[0].fault;
  const summary = `${counted(page.culpritCount, "node")} at fault, behind ${counted(page.failures, "failure")}`;
  return [
    h("header", "heading", h("h1", {}, causeTitle(cause)), h("p", "quiet", summary), schemaLine(cause.line, true)),
    h(
      "section",
      "card",
      table(["Node at fault", "What is wrong", "Also fails"], page.culprits.map(row), "culprits"),
      pager(page, parameters),
      note,
    ),
  ];
}

/** @param {Culprit} culprit */
function row({ fault, example, victims, victimCount }) {
  // What is expected is the same in every row, and stands above them.
  const expectation = fault.message.lastIndexOf(`; expected ${fault.cause.expected}`);
  const found = expectation < 0 ? fault.message : fault.message.slice(0, expectation);
  const links = victims.flatMap(({ focus, shape }) => [term(focus, shape.id), " "]);
  const others = victimCount > victims.length && h("span", "quiet", `and ${number(victimCount - victims.length)} more`);
  return h(
    "tr",
    {},
    h("th", { scope: "row" }, term(fault.node, example.shape.id, example.focus.id)),
    h("td", {}, after(found, `${fault.node.text} `), fault.hint && h("div", "hint", fault.hint)),
    h("td", "victims", links, others),
  );
}

/**
 * @param {Page} page
 * @param {import("./parts.js").Parameters} parameters
 */
function pager({ culprits, offset, pageSize, culpritCount }, parameters) {
  if (culpritCount <= pageSize) return null;
  const link = (/** @type {string} */ label, /** @type {number} */ to) =>
    to >= 0 && to < culpritCount && h("a", { href: address("cause", { ...parameters, offset: to }) }, label);
  return h(
    "nav",
    { class: "pager", "aria-label": "Pages" },
    link("Previous", offset - pageSize),
    h("span", "quiet", `${number(offset + 1)}–${number(offset + culprits.length)} of ${number(culpritCount)}`),
    link("Next", offset + pageSize),
  );
}
