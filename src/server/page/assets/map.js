// The shape map that the page is about, and a form to use another.

import { ask } from "./api.js";
import { button, fill, h, onShortcut } from "./dom.js";
import { changes } from "./live.js";
import { failure } from "./panel.js";
import { keep, recall, setup } from "./session.js";

/** Whether the page shows the map that the server monitors. */
export function showsMonitoredMap() {
  return setup.isMonitored && recall("map") === null;
}

export function mapForm() {
  const typed = recall("map");
  const text = h("textarea", {
    rows: "4",
    spellcheck: "false",
    "aria-label": "Shape map",
    placeholder: "{FOCUS a :Class}@:Shape",
  });
  text.value = typed ?? setup.map;
  const problem = h("div");

  /** @param {string | null} map */
  async function use(map) {
    try {
      await ask("setup", { map });
    } catch (error) {
      return fill(problem, failure(error));
    }
    keep("map", map);
    changes.dispatchEvent(new Event("rules"));
  }

  onShortcut(text, () => use(text.value));
  const own = setup.isMonitored ? "Monitored map" : "Guessed map";
  const help = setup.isMonitored
    ? "A map that you type is validated for this tab alone. The server goes on monitoring its own."
    : "The server monitors no map, so one is guessed from the schema. You can correct it here.";
  return h(
    "details",
    { class: "map", open: !text.value },
    h(
      "summary",
      {},
      h("strong", {}, typed === null ? own : "Your map"),
      h("code", {}, text.value || "none"),
      h("span", "quiet", `in ${setup.scope}`),
    ),
    h("p", "quiet", help, typed === null && setup.isMapPartial && " Only the start of its map is written here."),
    text,
    problem,
    h(
      "div",
      "actions",
      button("Use this map", () => use(text.value), "primary"),
      typed !== null && button(`Back to the ${own.toLowerCase()}`, () => use(null)),
    ),
  );
}
