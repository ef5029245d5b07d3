"""Plays a scene in headless Chromium, and fails if the page misbehaves meanwhile.

The scripts that use this take three arguments: SCENE URL SCREENSHOT_DIRECTORY.
"""

import shutil
import sys

from playwright.sync_api import expect, sync_playwright

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]

SCENE, URL, SCREENSHOTS = sys.argv[1:]


def look(page, name):
    """Takes a screenshot. The tests' data and schemas hold `<img>`, which must have stayed text."""
    page.screenshot(path=f"{SCREENSHOTS}/{SCENE}-{name}.png")
    assert page.locator("img, a[href^='javascript']").count() == 0


def play(*scenes):
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET).new_page()
        expect.set_options(timeout=60_000)
        page.set_default_timeout(60_000)
        trouble = []
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: (trouble.append(dialog), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith(URL) or trouble.append(request))
        page.on("console", lambda message: "Content Security" in message.text and trouble.append(message.text))
        try:
            page.goto(URL)
            {scene.__name__: scene for scene in scenes}[SCENE](page)
        finally:
            look(page, "end")
            assert not trouble, trouble
