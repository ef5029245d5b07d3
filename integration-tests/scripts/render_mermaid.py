"""Renders diagrams with Mermaid in headless Chromium. Arguments: MERMAID_JS SCREENSHOT_FOLDER DIAGRAM...

Prints a line of JSON for each: the texts that it shows, and how many boxes and arrows it has.
"""

import json
import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
RENDER = """async (source) => {
    mermaid.initialize({ startOnLoad: false, class: { useMaxWidth: false } });
    document.body.innerHTML = (await mermaid.render("diagram", source)).svg;
    const all = (selector) => [...document.querySelectorAll(selector)];
    return {
        texts: all("foreignObject").map((label) => label.textContent).filter((text) => text),
        boxes: all("g.node").length,
        arrows: all("path.relation").length,
        markup: all("foreignObject :not(div, span, p, br)").map((element) => element.outerHTML),
    };
}"""

mermaid, screenshots, *diagrams = sys.argv[1:]
with sync_playwright() as playwright:
    page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET).new_page(offline=True)
    trouble = []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: (trouble.append(dialog), dialog.dismiss()))
    page.on("request", lambda request: trouble.append(request))
    page.add_script_tag(path=mermaid)
    for diagram in map(Path, diagrams):
        shown = page.evaluate(RENDER, diagram.read_text(encoding="utf-8"))
        page.locator("svg").screenshot(path=Path(screenshots, f"{diagram.stem}-mermaid.png"))
        assert not trouble and not shown["markup"], (trouble, shown["markup"])
        print(json.dumps(shown))
