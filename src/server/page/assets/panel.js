// A part of a view that shows an answer of the server.

import { Refusal } from "./api.js";
import { button, fill, h, redraw } from "./dom.js";
import { changes } from "./live.js";

/** @typedef {import("./dom.js").Child} Child */

const LEAST_PAUSE_MS = 300;
/** However fast writes come, a panel keeps the server busy for at most a third of the time. */
const PAUSE_PER_WORK = 2;

/**
 * Loads and draws now, and again after each commit, until the signal says that the view is left.
 * @template Answer
 * @param {AbortSignal} signal
 * @param {() => Promise<Answer>} load
 * @param {(answer: Answer) => (Child | Child[])[]} draw
 */
export function livePanel(signal, load, draw) {
  const element = h("div", "panel", waiting("Loading…"));
  let [isBusy, isStale, drawn] = [false, false, ""];

  async function refresh() {
    isStale = true;
    if (isBusy) return;
    isBusy = true;
    while (isStale && !signal.aborted) {
      isStale = false;
      const start = performance.now();
      await show();
      const pause = Math.max(LEAST_PAUSE_MS, PAUSE_PER_WORK * (performance.now() - start));
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
    isBusy = false;
  }

  async function show() {
    element.ariaBusy = "true";
    try {
      const answer = await load();
      // Drawing the same again would only lose the reader's selection.
      if (JSON.stringify(answer) !== drawn) redraw(element, () => draw(answer));
      drawn = JSON.stringify(answer);
    } catch (error) {
      drawn = "";
      if (!signal.aborted) fill(element, failure(error, refresh));
    }
    element.ariaBusy = "false";
  }

  changes.addEventListener("data", refresh, { signal });
  refresh();
  return element;
}

/**
 * A place for the outcome of work that the user starts, and can stop. New work stops the old.
 * @param {AbortSignal} signal
 */
export function taskPanel(signal) {
  const element = h("div", { class: "panel", "aria-live": "polite" });
  let current = new AbortController();
  signal.addEventListener("abort", () => current.abort());

  /** @param {(Child | Child[])[]} content */
  function show(...content) {
    current.abort();
    fill(element, ...content);
  }

  /**
   * @param {string} doing
   * @param {(signal: AbortSignal) => Promise<(Child | Child[])[]>} work
   * @param {string} [stopped] what to say if the user stops it
   */
  async function run(doing, work, stopped = "Stopped.") {
    show(
      waiting(
        doing,
        button("Stop", () => show(h("p", "quiet", stopped))),
      ),
    );
    const own = (current = new AbortController());
    const content = await work(own.signal).catch((error) => [failure(error)]);
    if (!own.signal.aborted) fill(element, ...content);
  }

  return { element, run, show };
}

/** @param {Child[]} content */
function waiting(...content) {
  return h("p", "waiting", content);
}

/**
 * @param {unknown} error
 * @param {() => unknown} [retry]
 */
export function failure(error, retry) {
  const message = error instanceof Error ? error.message : String(error);
  const isPassing = error instanceof Refusal && error.status === 503;
  return h(
    "div",
    { class: isPassing ? "notice" : "notice bad", role: "alert" },
    h(
      isPassing ? "p" : "pre",
      {},
      error instanceof Refusal ? message : `No whole answer came from the server: ${message}`,
    ),
    retry && button("Try again", retry),
  );
}
