// A node's triples beside the schema's lines, with the offending ones marked.

import { h, number, table } from "./dom.js";
import { after, schemaLine, term } from "./parts.js";

/** @typedef {import("./parts.js").Name} Name */
/** @typedef {import("./parts.js").Fault} Fault */
/** @typedef {import("./parts.js").Line} Line */
/**
 * @typedef {object} Row the triples of one property
 * @property {string} property
 * @property {boolean} isInverse
 * @property {Line[]} lines
 * @property {Fault[]} faults those of the property as a whole
 * @property {{term: Name, faults: Fault[]}[]} values
 * @property {Name | null} valueShape
 * @property {boolean} isPartial
 */
/** @typedef {import("./parts.js").Association | null} Context what was validated */

/**
 * @param {Name} node
 * @param {Row[]} rows
 * @param {Context} context
 */
export function tripleTable(node, rows, context) {
  const body = rows.map((row) => propertyRow(node, row, context));
  return table(["Property", "Value", "Schema"], body, "triples");
}

/** @param {Row} row */
export function faultsOf(row) {
  return [...row.faults, ...row.values.flatMap((value) => value.faults)];
}

/**
 * @param {Name} node
 * @param {Row} row
 * @param {Context} context
 */
function propertyRow(node, row, context) {
  const faults = faultsOf(row);
  const values = row.values.map((value) => valueItem(node, row, value, context));
  const more = row.isPartial && h("li", "quiet", "and more");
  const missing = values.length === 0 && h("li", {}, h("mark", "missing", "missing"));
  const notes = row.faults.map((fault) => faultNote(fault, context, `${node.text} `));
  return h(
    "tr",
    { class: faults.length > 0 && "offending" },
    h("th", { scope: "row", class: "term" }, row.property),
    h("td", {}, h("ul", "values", values, more, missing), notes),
    h("td", {}, lines(row, faults)),
  );
}

/**
 * @param {Name} node
 * @param {Row} row
 * @param {Row["values"][number]} value
 * @param {Context} context
 */
function valueItem(node, row, { term: value, faults }, context) {
  const shape = value.kind === "node" ? row.valueShape?.id : null;
  const leadsToFault = faults.some((fault) => fault.path.length > 0);
  const link = leadsToFault && !shape ? term(value, context?.shape.id, context?.focus.id) : term(value, shape);
  // The first step of a path is this very triple.
  const notes = faults.map((fault) =>
    faultNote({ ...fault, path: fault.path.slice(1) }, context, `${node.text} ${row.property} ${value.text}: `),
  );
  return h("li", {}, faults.length > 0 ? h("mark", {}, link) : link, notes);
}

/**
 * A violation in words. If it lies in another node, the way there comes first.
 * @param {Fault} fault
 * @param {Context} context
 * @param {string} [known] an opening of the message that need not be repeated
 * @param {boolean} [isFar] whether the node at fault has no link yet
 * @returns {HTMLElement}
 */
export function faultNote(fault, context, known = "", isFar = fault.path.length > 0) {
  return h(
    "div",
    "fault",
    fault.path.length > 0 && h("div", "quiet", "via ", h("span", "term", fault.path.join(" → "))),
    h("div", {}, after(fault.message, known)),
    fault.hint && h("div", "hint", fault.hint),
    isFar && h("div", "quiet", "Go to ", term(fault.node, context?.shape.id, context?.focus.id)),
    fault.similar > 0 && h("div", "quiet", `and ${number(fault.similar)} more like it`),
    fault.nearest &&
      h("div", "nearest", h("span", "quiet", "Nearest miss"), faultNote(fault.nearest, context, "", true)),
  );
}

/**
 * The property's own lines, then any other that one of its triples violates, each once.
 * @param {Row} row
 * @param {Fault[]} faults
 */
function lines(row, faults) {
  const key = (/** @type {Line} */ line) => `${line.file}:${line.number ?? line.text}`;
  const broken = new Map(faults.map((fault) => [key(fault.cause.line), fault.cause.line]));
  const own = new Map(row.lines.map((line) => [key(line) + line.text, line]));
  const others = [...broken.values()].filter((line) => !row.lines.some((known) => key(known) === key(line)));
  return [...own.values(), ...others].map((line) => schemaLine(line, broken.has(key(line))));
}
