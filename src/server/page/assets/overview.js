// Conformance by shape, the chart of root causes, and what the latest commits did.

import { ask } from "./api.js";
import { counted, fill, h, number } from "./dom.js";
import { changes, news } from "./live.js";
import { mapForm, showsMonitoredMap } from "./map.js";
import { livePanel } from "./panel.js";
import { address, bar, card, causeTitle, coverageNote, effortOf, partial, term } from "./parts.js";
import { setup, shorten } from "./session.js";

/** @typedef {import("./parts.js").Parameters} Parameters */
/**
 * @typedef {object} Tally
 * @property {import("./parts.js").Name} shape
 * @property {number} failing
 * @property {number | null} validated null if the monitor has done that
 * @property {boolean} isPartial
 */
/**
 * @typedef {object} Survey
 * @property {Tally[]} shapes
 * @property {{key: string, cause: import("./parts.js").Cause, failures: number}[]} causes the most frequent
 * @property {number} causeCount
 * @property {import("./parts.js").Coverage} coverage
 */
/**
 * @typedef {object} Totals
 * @property {Record<string, {count: number, isPartial: boolean}>} shapes
 * @property {boolean} hasTriples
 * @property {string[]} graphsLeftOut
 */
/** @typedef {Tally & {total: number, isLowerBound: boolean}} Standing */

/** @type {import("./main.js").View} */
export function overview(parameters, signal) {
  const heading = h("h1", "unseen", "Overview");
  if (setup.shapes.length === 0) return [heading, noSchema()];
  const question = { shape: parameters.shape, effort: effortOf(parameters) };
  const latest = showsMonitoredMap() && latestCommits(signal);

  async function load() {
    /** @type {Survey} */
    const survey = await ask("overview", question, signal);
    // A map that was validated just now has been counted by that, and needs only the reason for being empty.
    const isCounted = survey.shapes.some((tally) => tally.validated);
    return { survey, totals: /** @type {Totals | null} */ (isCounted ? null : await ask("totals", question, signal)) };
  }

  const panel = livePanel(signal, load, ({ survey, totals }) => {
    const standings = survey.shapes.map((tally) => standing(tally, totals));
    if (totals && standings.every(({ total }) => total === 0)) return [nothingSelected(totals), latest];
    const side = h("div", "stack", shapeList(standings, parameters), latest);
    return [figures(standings, survey, parameters), h("div", "columns", side, causeChart(survey, parameters))];
  });
  return [heading, mapForm(), panel];
}

/**
 * @param {Tally} tally
 * @param {Totals | null} totals
 * @returns {Standing}
 */
function standing(tally, totals) {
  if (tally.validated !== null) return { ...tally, total: tally.validated, isLowerBound: false };
  const { count, isPartial } = totals?.shapes[tally.shape.id ?? ""] ?? { count: 0, isPartial: true };
  // A commit may have come between the two answers.
  return { ...tally, total: Math.max(count, tally.failing), isLowerBound: isPartial };
}

/**
 * Rounded down, so that 100% means all.
 * @param {number} failing
 * @param {number} total
 * @param {boolean} isLowerBound
 */
function percentage(failing, total, isLowerBound) {
  return total === 0 ? "–" : `${isLowerBound ? "≥ " : ""}${Math.floor((1000 * (total - failing)) / total) / 10}%`;
}

/**
 * @param {Standing[]} standings
 * @param {Survey} survey
 * @param {Parameters} parameters
 */
function figures(standings, survey, parameters) {
  const chosen = standings.filter(({ shape }) => !parameters.shape || shape.id === parameters.shape);
  const failing = chosen.reduce((sum, shape) => sum + shape.failing, 0);
  const total = chosen.reduce((sum, shape) => sum + shape.total, 0);
  const isLowerBound = chosen.some((shape) => shape.isLowerBound);
  const isSample = chosen.some((shape) => shape.isPartial);
  const atLeast = (/** @type {boolean} */ is) => (is ? "≥ " : "");
  /** @type {(id: string, value: string, label: string, style?: string) => HTMLElement} */
  const figure = (id, value, label, style) => h("div", { id }, h("dt", {}, label), h("dd", { class: style }, value));
  const hasAllCauses = !isSample && survey.coverage.explained >= failing;
  return h(
    "dl",
    "figures",
    figure(
      "conforming",
      percentage(failing, total, isLowerBound),
      isSample ? "Conforming, of those validated" : "Conforming",
    ),
    figure("failing", atLeast(isSample) + number(failing), "Failing", failing > 0 ? "bad" : "good"),
    figure("selected", atLeast(isLowerBound) + number(total), isSample ? "Validated, of more" : "Nodes in the map"),
    figure("causes", atLeast(!hasAllCauses) + number(survey.causeCount), "Root causes"),
  );
}

/**
 * @param {Standing[]} standings
 * @param {Parameters} parameters
 */
function shapeList(standings, parameters) {
  const worstFirst = [...standings].sort((one, other) => other.failing - one.failing || other.total - one.total);
  const rows = worstFirst.map(({ shape, failing, total, isLowerBound, isPartial }) => {
    const isChosen = shape.id === parameters.shape;
    const href = address("overview", { ...parameters, shape: isChosen ? null : shape.id });
    const among = `${isLowerBound ? "at least " : isPartial ? "the first " : ""}${number(total)}`;
    const verdict =
      failing > 0 ? [h("span", "bad", `${number(failing)} failing`), ` of ${among}`] : [`none failing of ${among}`];
    const link = h(
      "a",
      { href, "aria-current": isChosen && "true" },
      h("span", "term", shape.text),
      h("span", "amount", percentage(failing, total, isLowerBound)),
      total > 0 && bar(failing / total, "verdicts"),
      h("span", "quiet", total > 0 ? verdict : "no node is selected"),
    );
    return h("li", {}, link);
  });
  const isCut = standings.some((shape) => shape.isLowerBound);
  return card(
    "By shape",
    h("ul", "rows shapes", rows),
    isCut && partial("Not all nodes were counted.", "overview", parameters),
  );
}

/**
 * @param {Survey} survey
 * @param {Parameters} parameters
 */
function causeChart({ shapes, causes, causeCount, coverage }, parameters) {
  const rows = causes.map(({ key, cause, failures }) => {
    const link = h(
      "a",
      { href: address("cause", { ...parameters, key }) },
      h("span", {}, causeTitle(cause)),
      h("span", "amount", number(failures)),
      bar(failures / causes[0].failures, "chart"),
      h("span", "quiet", "expected ", h("code", {}, cause.expected)),
    );
    return h("li", {}, link);
  });
  const chosen = shapes.find(({ shape }) => shape.id === parameters.shape)?.shape;
  const all = h("a", { class: "aside", href: address("overview", { effort: parameters.effort }) }, "All shapes");
  return card(
    chosen
      ? ["Root causes for ", h("span", "term", chosen.text), all]
      : ["Root causes", h("span", "aside quiet", "failures")],
    rows.length > 0
      ? h("ol", "rows causes", rows)
      : h("p", "empty good", coverage.hasUnvalidated ? "No failure so far." : "Everything conforms."),
    causeCount > rows.length &&
      h("p", "partial", `These are the ${rows.length} most frequent of ${counted(causeCount, "cause")}.`),
    coverageNote(coverage, "overview", parameters),
  );
}

/** @param {AbortSignal} signal */
function latestCommits(signal) {
  const list = h("ul", { class: "news", "aria-live": "polite" });
  const draw = () => {
    const items = news.map(({ time, broken, mended }) =>
      h(
        "li",
        {},
        h("time", "quiet", time.toTimeString().slice(0, 8)),
        h("div", {}, effect("broke", "bad", broken), effect("mended", "good", mended)),
      ),
    );
    fill(list, items.length > 0 ? items : h("li", "quiet", "What a write breaks or mends appears here."));
  };
  changes.addEventListener("news", draw, { signal });
  draw();
  return card("Latest writes", list);
}

/**
 * @param {string} verb
 * @param {string} style
 * @param {import("./live.js").Some} associations
 */
function effect(verb, style, { count, first }) {
  if (count === 0) return null;
  const links = first.map(({ node, shape }) => {
    const id = typeof node === "string" ? node : JSON.stringify(node);
    const text = typeof node === "string" && !id.startsWith("_:") ? shorten(id) : id;
    return [term({ id, text, kind: "node" }, shape), " "];
  });
  const others = count > first.length && h("span", "quiet", `and ${number(count - first.length)} more`);
  return h("div", {}, h("span", style, verb), " ", links.flat(), others);
}

function noSchema() {
  return h(
    "section",
    "card empty",
    h("h2", {}, "The server has no shapes"),
    h(
      "p",
      {},
      h("a", { href: "#schema" }, "Write a schema"),
      " and try it on the data, or ",
      h("a", { href: "#query" }, "query the store"),
      ".",
    ),
  );
}

/** @param {Totals} totals */
function nothingSelected({ hasTriples, graphsLeftOut }) {
  const elsewhere = `It has nodes in ${graphsLeftOut.join(" and ")}, but the server validates ${setup.scope}.`;
  const hint = hasTriples
    ? "Check its names against those of the data."
    : "This page will change when data is written.";
  return h(
    "section",
    "card empty",
    h(
      "h2",
      {},
      hasTriples || graphsLeftOut.length > 0 ? "The map selects no node" : `There are no triples in ${setup.scope}`,
    ),
    h("p", {}, graphsLeftOut.length > 0 ? elsewhere : hint),
  );
}
