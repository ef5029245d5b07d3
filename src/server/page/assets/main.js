// Shows the view that the address names.

import { ask, askForToken } from "./api.js";
import { causeView } from "./cause.js";
import { byId, fill } from "./dom.js";
import { changes, follow } from "./live.js";
import { nodeView } from "./node.js";
import { overview } from "./overview.js";
import { failure } from "./panel.js";
import { address } from "./parts.js";
import { queryView } from "./query.js";
import { schemaView } from "./schema.js";
import { recall, setup } from "./session.js";

/**
 * A view's signal is aborted when the view is left, which ends its requests.
 * @typedef {(parameters: import("./parts.js").Parameters, signal: AbortSignal) => import("./dom.js").Child[]} View
 * @type {Map<string, View>}
 */
const VIEWS = new Map([
  ["overview", overview],
  ["cause", causeView],
  ["node", nodeView],
  ["schema", schemaView],
  ["query", queryView],
]);

let leaving = new AbortController();
let isFollowing = false;

function show() {
  const [asked, query] = location.hash.slice(1).split(/\?(.*)/s);
  const name = VIEWS.has(asked) ? asked : "overview";
  const parameters = Object.fromEntries(new URLSearchParams(query));
  leaving.abort();
  leaving = new AbortController();
  document.title = `${name[0].toUpperCase()}${name.slice(1)} · oxshex`;
  for (const link of document.querySelectorAll(".top nav a")) {
    link.ariaCurrent = link.getAttribute("href") === `#${name}` ? "page" : null;
  }
  fill(byId("view"), VIEWS.get(name)?.(parameters, leaving.signal));
}

async function start() {
  try {
    Object.assign(setup, await ask("setup", { map: null }));
  } catch (error) {
    leaving.abort();
    return fill(byId("view"), failure(error, start));
  }
  if (!isFollowing) {
    isFollowing = true;
    await follow();
  }
  show();
}

addEventListener("hashchange", () => {
  if (!isFollowing) return;
  scrollTo(0, 0);
  byId("view").focus({ preventScroll: true });
  show();
});
changes.addEventListener("rules", start);

const finder = /** @type {HTMLInputElement} */ (byId("find-node"));
byId("find").addEventListener("submit", (event) => {
  event.preventDefault();
  location.hash = address("node", { typed: finder.value });
  finder.value = "";
});
addEventListener("keydown", (event) => {
  const isTyping = event.target instanceof Element && event.target.matches("input, textarea, select");
  if (event.key !== "/" || isTyping || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  finder.focus();
});

byId("change-token").hidden = !recall("token");
byId("change-token").addEventListener("click", async () => {
  if (await askForToken("Give another token, such as the one that may write.")) start();
});

start();
