// One node: its verdict, its triples, its repair and what refers to it.

import { ask } from "./api.js";
import { h } from "./dom.js";
import { livePanel } from "./panel.js";
import { address, card, chooser, effortOf, partial, schemaLine, term } from "./parts.js";
import { repairCard } from "./repair.js";
import { setup } from "./session.js";
import { faultNote, faultsOf, tripleTable } from "./triples.js";

/** @typedef {import("./parts.js").Parameters} Parameters */
/** @typedef {import("./triples.js").Row} Row */
/**
 * @typedef {object} Description
 * @property {import("./parts.js").Name} node
 * @property {(import("./parts.js").Association & {conforms: boolean}) | null} verdict on it, or on one that leads to it
 * @property {import("./parts.js").Fault[]} faults those that no triple stands for
 * @property {Row[]} rows
 * @property {boolean} isPartial
 */

/** @type {import("./main.js").View} */
export function nodeView(parameters, signal) {
  const { id, typed, shape, focus } = parameters;
  const load = () => ask("node", { node: id, typed, shape, focus, effort: effortOf(parameters) }, signal);
  const repairs = repairCard(signal);
  return [livePanel(signal, load, (description) => draw(description, parameters, repairs))];
}

/**
 * @param {Description} description
 * @param {Parameters} parameters
 * @param {ReturnType<typeof repairCard>} repairs
 */
function draw(description, parameters, repairs) {
  const { node, verdict, faults, rows, isPartial } = description;
  document.title = `${node.text} · oxshex`;
  const isMentioned = (/** @type {Row} */ row) => !row.isInverse || row.lines.length > 0 || faultsOf(row).length > 0;
  const [own, incoming] = [rows.filter(isMentioned), rows.filter((row) => !isMentioned(row))];
  const isAbsent = rows.every((row) => row.values.length === 0);
  const isCut = isPartial || rows.some((row) => row.isPartial);
  const triples = h(
    "section",
    "card",
    faults.map((fault) => h("div", "of-node", faultNote(fault, verdict), schemaLine(fault.cause.line, true))),
    own.length > 0 && tripleTable(node, own, verdict),
    isAbsent && h("p", "empty", `This node occurs in no triple of ${setup.scope}.`),
    !isAbsent && own.length === 0 && h("p", "empty", "This node is the subject of no triple."),
    isCut && partial("Partial: the node has more triples than are listed.", "node", parameters),
  );
  const repair = verdict?.conforms === false && repairs.show(verdict);
  const referrers = incoming.length > 0 && card("Referred to by", h("ul", "referrers", incoming.map(referrerItem)));
  return [heading(description, parameters), triples, h("div", "halves", repair, referrers)];
}

/** @param {Row} row */
function referrerItem({ property, values, isPartial }) {
  const links = values.flatMap((value) => [term(value.term), " "]);
  return h("li", {}, h("span", "term quiet", property.slice(1)), h("div", {}, links, isPartial && "…"));
}

/**
 * @param {Description} description
 * @param {Parameters} parameters
 */
function heading({ node, verdict }, parameters) {
  const shape = verdict?.focus.id === node.id ? verdict.shape : null;
  const choices = shape ? setup.shapes : [{ id: null, text: "choose a shape" }, ...setup.shapes];
  const choose = (/** @type {string} */ id) => {
    location.hash = address("node", { ...parameters, shape: id, focus: null });
  };
  const words = verdict && `${verdict.conforms ? "conforms" : "does not conform"} to ${verdict.shape.text}`;
  const whose = verdict && !shape && ["part of ", term(verdict.focus, verdict.shape.id), ", which "];
  const badge = verdict && h("span", verdict.conforms ? "verdict good" : "verdict bad", whose, words);
  const iri = node.kind === "node" && !node.text.includes(node.id ?? "") && h("p", "quiet", node.id);
  return h(
    "header",
    "heading beside",
    h("div", {}, h("h1", {}, h("bdi", "term", node.text), " ", badge), iri),
    setup.shapes.length > 0 && chooser("Check against", choices, shape?.id, choose),
  );
}
