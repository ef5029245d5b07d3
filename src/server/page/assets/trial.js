// The verdicts that an edited schema would change.

import { ask } from "./api.js";
import { button, counted, h, number, table } from "./dom.js";
import { MAX_EFFORT, after, term } from "./parts.js";
import { setup } from "./session.js";

/** @typedef {import("./parts.js").Name} Name */
/** @typedef {{count: number, listed: {node: Name, shape: Name, fault: import("./parts.js").Fault | null}[]}} Changes */
/**
 * @typedef {object} Compared
 * @property {Name} shape
 * @property {number} compared
 * @property {boolean} isPartial
 * @property {number | null} failingBefore null if the shape is new
 * @property {number} failingAfter
 */
/** @typedef {{shapes: Compared[], dropped: Name[], broken: Changes, mended: Changes}} Trial */

/**
 * @param {ReturnType<typeof import("./panel.js").taskPanel>} task
 * @param {string} schema
 */
export function trial(task, schema, effort = 1) {
  task.run("Validating with both schemas…", async (signal) => {
    /** @type {Trial} */
    const { shapes, dropped, broken, mended } = await ask("trial", { schema, effort }, signal);
    const compared = shapes.reduce((sum, shape) => sum + shape.compared, 0);
    const wider = effort < MAX_EFFORT && button("Try ten times as many", () => trial(task, schema, 10 * effort));
    const gone = dropped.map((shape) => shape.text).join(", ");
    const unchanged =
      compared === 0 ? "The map selects no node to try it on." : `No verdict would change, of ${number(compared)}.`;
    return [
      gone && h("p", "notice bad", `The map needs ${gone}, which the edit does not have.`),
      broken.count + mended.count === 0 && h("p", "outcome", unchanged),
      shapes.some((shape) => shape.isPartial) &&
        h("p", "partial", `Partial: only ${counted(compared, "node")} were tried. `, wider),
      compared > 0 &&
        table(
          ["Shape", "Nodes", "Failing now", "Failing then"],
          shapes.filter((shape) => shape.compared > 0).map(row),
          "compared",
        ),
      changeList(broken, "would break", "bad"),
      changeList(mended, "would be mended", "good"),
    ];
  });
}

/** @param {Compared} compared */
function row({ shape, compared, failingBefore, failingAfter }) {
  const trend = ["good", "", "bad"][1 + Math.sign(failingAfter - (failingBefore ?? 0))];
  return h(
    "tr",
    {},
    h("th", { scope: "row", class: "term" }, shape.text),
    h("td", {}, number(compared)),
    h("td", {}, failingBefore === null ? "new shape" : number(failingBefore)),
    h("td", trend, number(failingAfter)),
  );
}

/**
 * @param {Changes} changes
 * @param {string} fate
 * @param {string} style
 */
function changeList({ count, listed }, fate, style) {
  if (count === 0) return null;
  const items = listed.map(({ node, shape, fault }) => {
    const isLive = setup.shapes.some(({ id }) => id === shape.id);
    const why = fault && h("div", "quiet", after(fault.message, `${node.text} `));
    return h("li", {}, term(node, isLive ? shape.id : null), h("span", "term quiet", `@${shape.text}`), why);
  });
  const others = count > listed.length && h("li", "quiet", `and ${number(count - listed.length)} more`);
  return h(
    "section",
    {},
    h("h3", style, `${number(count)} ${fate}`),
    h("ul", { class: "changed", tabindex: "0" }, items, others),
  );
}
