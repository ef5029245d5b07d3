// The suggested repairs of a node. The page applies none by itself: each opens as an update in the query box.

import { ask } from "./api.js";
import { button, counted, h, number } from "./dom.js";
import { taskPanel } from "./panel.js";
import { MAX_EFFORT, card, term } from "./parts.js";
import { keep } from "./session.js";

/** @typedef {import("./parts.js").Name} Name */
/** @typedef {{term: Name, isInvented: boolean}} End */
/** @typedef {{subject: End, predicate: string, object: End}} Edit */
/**
 * @typedef {object} Repair
 * @property {Edit[]} deletions
 * @property {Edit[]} insertions
 * @property {number} size
 * @property {boolean} isMinimal
 * @property {string | null} update
 * @property {string | null} whyNoUpdate
 */

/** @param {AbortSignal} signal */
export function repairCard(signal) {
  const task = taskPanel(signal);
  const element = card("Suggested repair", task.element);
  element.id = "repair";

  /**
   * Starts a search, and returns the card that will have its outcome.
   * @param {import("./parts.js").Association} failure
   */
  function show(failure, effort = 1) {
    task.run("Searching…", async (stop) => {
      /** @type {Repair[]} */
      const repairs = await ask("repair", { node: failure.focus.id, shape: failure.shape.id, effort }, stop);
      const harder = effort < MAX_EFFORT && button("Search ten times as long", () => show(failure, 10 * effort));
      if (repairs.length > 0) return repairs.map(describe);
      return [h("p", "quiet", "No repair was found. None may exist, or the search may need longer."), harder];
    });
    return element;
  }

  return { show };
}

/**
 * @param {Repair} repair
 * @param {number} position
 */
function describe({ deletions, insertions, size, isMinimal, update, whyNoUpdate }, position) {
  if (size === 0) return h("p", "quiet", "The node conforms by now.");
  const edits = [...deletions.map((edit) => line("del", edit)), ...insertions.map((edit) => line("ins", edit))];
  const invents = insertions.some(({ subject, object }) => subject.isInvented || object.isInvented);
  const open = () => {
    keep("query", update);
    location.hash = "#query";
  };
  const extent = `${counted(size, "edit")}, ${isMinimal ? "the fewest possible" : "perhaps not the fewest"}`;
  return h(
    "div",
    "repair",
    h(
      "div",
      "beside",
      h("span", "quiet", position === 0 ? extent : "or else"),
      update && button("Open as an update", open),
    ),
    h("ul", "edits", edits, size > edits.length && h("li", "quiet", `and ${number(size - edits.length)} more`)),
    invents && h("p", "quiet", "The underlined value is invented. Put the true one in its place."),
    whyNoUpdate && h("p", "quiet", `It cannot be written as an update: ${whyNoUpdate}`),
  );
}

/**
 * @param {"del" | "ins"} kind
 * @param {Edit} edit
 */
function line(kind, { subject, predicate, object }) {
  const end = (/** @type {End} */ end) => (end.isInvented ? h("bdi", "invented", end.term.text) : term(end.term));
  const verb = h("strong", {}, kind === "del" ? "delete" : "insert");
  return h("li", kind, verb, " ", h("span", "term", end(subject), ` ${predicate} `, end(object)));
}
