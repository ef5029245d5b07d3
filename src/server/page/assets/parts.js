// Links, and the pieces that several views show.

import { counted, h, number } from "./dom.js";
import { setup } from "./session.js";

/** @typedef {import("./dom.js").Child} Child */
/** @typedef {{text: string, id: string | null, kind: "node" | "literal" | "shape"}} Name */
/** @typedef {{file: string, number: number | null, text: string}} Line */
/** @typedef {{shape: Name, property: string | null, problem: string, expected: string, line: Line}} Cause */
/**
 * @typedef {object} Fault one violation
 * @property {Name} node the node at fault
 * @property {Cause} cause
 * @property {string} message
 * @property {string | null} hint the likely slip
 * @property {string[]} path
 * @property {number} similar
 * @property {Fault | null} nearest
 */
/** @typedef {{focus: Name, shape: Name}} Association */
/** @typedef {{explained: number, failing: number, validated: number, hasUnvalidated: boolean}} Coverage */
/** @typedef {Record<string, string | undefined>} Parameters */

export const MAX_EFFORT = 1000;

/**
 * Each view has an address, so it can be bookmarked and the browser's Back works.
 * @param {string} view
 * @param {Record<string, string | number | null | undefined>} parameters
 */
export function address(view, parameters = {}) {
  const given = Object.entries(parameters).filter(([, value]) => value);
  const query = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  return `#${view}${query && "?"}${query}`;
}

/**
 * How many times the usual amount of data a view looks at.
 * @param {Parameters} parameters
 */
export function effortOf(parameters) {
  return Math.min(wholeNumber(parameters.effort) || 1, MAX_EFFORT);
}

/** @param {string | undefined} text */
export function wholeNumber(text) {
  return /^\d{1,9}$/.test(text ?? "") ? Number(text) : 0;
}

/**
 * A term. A node links to its own view, never to its IRI; so does a literal that is to have a shape.
 * @param {Name} name
 * @param {string | null} [shape]
 * @param {string | null} [focus] the node that has to have the shape, if that is another, which leads to this one
 */
export function term(name, shape, focus) {
  if (name.id === null || (name.kind === "literal" && !shape)) return h("bdi", "term", name.text);
  const href = address("node", { id: name.id, shape, focus: focus === name.id ? null : focus });
  return h("a", { class: "term", href, title: name.kind === "node" && name.id }, h("bdi", {}, name.text));
}

/**
 * A message without an opening that the reader has just seen.
 * @param {string} message
 * @param {string} opening
 */
export function after(message, opening) {
  return message.startsWith(opening) ? message.slice(opening.length) : message;
}

/** @param {string} path */
export function fileName(path) {
  return path.split(/[/\\]/).pop() ?? path;
}

/**
 * A line of the schema, as a link into the editor.
 * @param {Line} line
 * @param {boolean} [isBroken]
 */
export function schemaLine(line, isBroken) {
  const file = line.file === setup.file ? null : line.file;
  const place = [file && fileName(file), line.number].filter(Boolean).join(":");
  const href = address("schema", { file, line: line.number });
  return h(
    "a",
    { class: isBroken ? "line broken" : "line", href, title: "Show in the schema" },
    place && h("span", "place", place),
    h("code", {}, line.text),
  );
}

/** @param {Cause} cause */
export function causeTitle(cause) {
  return [h("span", "term", [cause.shape.text, cause.property].join(" ").trim()), " ", h("span", "tag", cause.problem)];
}

/**
 * Says that a list is partial, with a link to the same view at ten times the effort.
 * @param {string} text
 * @param {string} view
 * @param {Parameters} parameters
 */
export function partial(text, view, parameters) {
  const effort = effortOf(parameters);
  const href = address(view, { ...parameters, effort: 10 * effort });
  return h("p", "partial", text, " ", effort < MAX_EFFORT && h("a", { href }, "Look at ten times as many"));
}

/**
 * @param {Coverage} coverage
 * @param {string} view
 * @param {Parameters} parameters
 */
export function coverageNote({ explained, failing, validated, hasUnvalidated }, view, parameters) {
  if (hasUnvalidated) return partial(`Partial: from ${counted(validated, "node")} of the map.`, view, parameters);
  if (explained >= failing) return null;
  return partial(`Partial: from ${number(explained)} of the ${counted(failing, "failure")}.`, view, parameters);
}

/**
 * @param {Child | Child[]} title
 * @param {(Child | Child[])[]} content
 */
export function card(title, ...content) {
  return h("section", "card", h("h2", {}, title), ...content);
}

/**
 * A bar that is filled to a share of its length. It only repeats a number that stands beside it.
 * @param {number} share
 * @param {string} style
 */
export function bar(share, style) {
  const filling = h("span");
  filling.style.width = `${100 * Math.min(share, 1)}%`;
  return h("span", { class: `bar ${style}`, "aria-hidden": "true" }, share > 0 && filling);
}

/**
 * @param {string} label
 * @param {{id: string | null, text: string}[]} choices
 * @param {string | null | undefined} chosen
 * @param {(id: string) => unknown} choose
 */
export function chooser(label, choices, chosen, choose) {
  const options = choices.map(({ id, text }) => Object.assign(new Option(text, id ?? ""), { selected: id === chosen }));
  const select = h("select", { id: `choose ${label}`.replaceAll(" ", "-") }, options);
  select.addEventListener("change", () => choose(select.value));
  return h("span", "chooser", h("label", { for: select.id }, label), select);
}
