// Sends a query or an update over the SPARQL protocol, and shows what comes back.

import { Refusal, linesOf, send } from "./api.js";
import { counted, h, number, table } from "./dom.js";
import { term } from "./parts.js";
import { shorten } from "./session.js";

const ROWS_SHOWN = 1000;
const LONGEST_CELL = 2000;
const REFUSALS_SHOWN = 50;
/** @type {Record<string, string>} */
const ESCAPES = { t: "\t", n: "\n", r: "\r", b: "\b", f: "\f" };

/**
 * Both formats have a line for each row, so the request can end when enough have come.
 * @param {string} query
 * @param {AbortSignal} signal
 */
export async function runQuery(query, signal) {
  const headers = {
    "Content-Type": "application/sparql-query",
    Accept: "text/tab-separated-values, application/n-triples",
  };
  const response = await send("query", { body: query, headers, signal });
  const isGraph = response.headers.get("Content-Type")?.includes("n-triples");
  const rows = isGraph ? [["subject", "predicate", "object"]] : [];
  let isPartial = false;
  for await (const line of linesOf(response)) {
    isPartial = rows.length > ROWS_SHOWN;
    if (isPartial) break;
    rows.push(isGraph ? (line.match(/^(\S+) (\S+) (.*) \.$/s)?.slice(1) ?? [line]) : line.split("\t"));
  }
  const [headings = [], ...values] = rows;
  if (["true", "false"].includes(headings[0])) return [h("p", "card outcome", headings[0])];
  const size = counted(values.length, isGraph ? "triple" : "row");
  const cells = values.map((row) =>
    h(
      "tr",
      {},
      row.map((text) => h("td", {}, cell(text))),
    ),
  );
  return [
    isPartial ? h("p", "partial", `Partial: the first ${size}. Use OFFSET for others.`) : h("p", "quiet", size),
    h("div", { class: "card scrolls", tabindex: "0" }, table(headings, cells, "answers")),
  ];
}

/** @param {string} text a term as Turtle writes it */
function cell(text) {
  if (text.startsWith("_:")) return term({ id: text, text, kind: "node" });
  const iri = text.match(/^<([^<].*)>$/s)?.[1];
  if (iri) return term({ id: iri, text: shorten(iri), kind: "node" });
  const [, quoted, suffix] = text.match(/^"(.*)"([^"]*)$/s) ?? [];
  if (quoted === undefined) return h("bdi", "term", text);
  const unescape = (/** @type {string} */ _, /** @type {string} */ code) =>
    code.length > 1 ? String.fromCharCode(parseInt(code.slice(1), 16)) : (ESCAPES[code] ?? code);
  const value = quoted.replace(/\\(u[0-9A-Fa-f]{4}|.)/g, unescape);
  const kind = suffix.startsWith("^^") ? shorten(suffix.slice("^^<".length, -1)) : suffix;
  const shown = value.length > LONGEST_CELL ? `${value.slice(0, LONGEST_CELL)}…` : value;
  return [h("bdi", "text", shown), kind && h("small", "quiet", ` ${kind}`)];
}

/**
 * @param {string} update
 * @param {"dry run" | "commit"} mode
 * @param {AbortSignal} signal
 */
export async function runUpdate(update, mode, signal) {
  const headers = { "Content-Type": "application/sparql-update", Accept: "application/json" };
  try {
    await send(mode === "commit" ? "update" : "update?dry-run=true", { body: update, headers, signal });
  } catch (error) {
    if (error instanceof Refusal && error.status === 422) return refusal(JSON.parse(error.message), mode);
    throw error;
  }
  const outcome =
    mode === "commit" ? "The update was committed." : "The update would be accepted. Nothing was written.";
  return [h("p", "notice good", outcome)];
}

/**
 * @param {{reason: string}[]} results
 * @param {"dry run" | "commit"} mode
 */
function refusal(results, mode) {
  const verb = mode === "commit" ? "refused" : "would refuse";
  const reasons = results.slice(0, REFUSALS_SHOWN).map(({ reason }) => h("li", {}, reason));
  const others =
    results.length > reasons.length && h("li", "quiet", `and ${number(results.length - reasons.length)} more`);
  return [
    h(
      "p",
      "notice bad",
      `The guard ${verb} the update, for ${counted(results.length, "new failure")}. Nothing was written.`,
    ),
    h("ul", "card changed", reasons, others),
  ];
}
