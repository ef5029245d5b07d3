// Follows the server. The monitor's events tell at once what a commit broke and mended. Other commits, and all those of
// a server without a monitor, are noticed by asking. A hidden tab does neither, and so holds no connection.

import { Refusal, linesOf, sendQuietly } from "./api.js";
import { byId } from "./dom.js";
import { setup } from "./session.js";

const POLL_MS = 2000;
const COMMITS_KEPT = 6;
const NODES_KEPT = 4;

/** Dispatches `data` after a commit, `rules` after a new schema or map, and `news` when `news` has grown. */
export const changes = new EventTarget();

/** @typedef {{node: unknown, shape: string}} Association */
/** @typedef {{count: number, first: Association[]}} Some */

/**
 * What the latest commits did, the last first.
 * @type {{time: Date, broken: Some, mended: Some}[]}
 */
export const news = [];

/** @type {{rules: string, commit: number, isKnown: boolean} | null} */
let version = null;
let wasCutOff = false;
/** @type {AbortController | null} */
let listening = null;

/** Resolves once the present version is known, so that no later change is missed. */
export async function follow() {
  await poll();
  document.addEventListener("visibilitychange", () => (document.hidden ? listening?.abort() : poll()));
  const again = () => setTimeout(() => (document.hidden ? again() : poll().then(again)), POLL_MS);
  again();
}

async function poll() {
  try {
    const now = await (await sendQuietly("page/version", { body: "{}" })).json();
    const before = version;
    version = now;
    if (before && before.rules !== now.rules) announce("rules");
    else if (wasCutOff || (before && JSON.stringify(before) !== JSON.stringify(now))) announce("data");
    wasCutOff = false;
    showConnection("Live", "good");
    if (setup.isMonitored && !listening && !document.hidden) listen();
  } catch (error) {
    wasCutOff = true;
    showConnection(error instanceof Refusal && error.status === 401 ? "Needs a token" : "Not connected", "bad");
  }
}

async function listen() {
  listening = new AbortController();
  try {
    let kind = "";
    for await (const line of linesOf(await sendQuietly("violations/events", { signal: listening.signal }))) {
      if (line.startsWith("event:")) kind = line.slice("event:".length).trim();
      if (line.startsWith("data:")) receive(kind, JSON.parse(line.slice("data:".length)));
    }
  } catch {
    // The next poll listens again, or says that the server has gone.
  }
  listening = null;
}

/**
 * @param {string} kind
 * @param {{commit: number, broken: Association[], mended: Association[]}} event
 */
function receive(kind, event) {
  if (kind === "change") {
    const some = (/** @type {Association[]} */ all) => ({ count: all.length, first: all.slice(0, NODES_KEPT) });
    news.unshift({ time: new Date(), broken: some(event.broken), mended: some(event.mended) });
    news.splice(COMMITS_KEPT);
    if (version) version.commit = event.commit;
    announce("news");
  }
  announce("data");
}

/** @param {"data" | "rules" | "news"} kind */
function announce(kind) {
  changes.dispatchEvent(new Event(kind));
}

/**
 * @param {string} text
 * @param {string} style
 */
function showConnection(text, style) {
  const indicator = byId("connection");
  if (indicator.textContent !== text) indicator.textContent = text;
  indicator.className = style;
}
