"""Uses a page in headless Chromium. Arguments: report|server URL SCREENSHOT."""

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


def report(page):
    """100,000 results: every tenth lacks a name, and every tenth knows one of those."""
    expect(page.locator("#about")).to_contain_text("80000 conformant, 20001 nonconformant")
    expect(page.locator("#position")).to_have_text("1–100 of 20001")
    expect(page.locator("#chart button")).to_have_count(2)
    page.click("#next")
    expect(page.locator("#position")).to_have_text("101–200 of 20001")
    page.locator("#chart button").last.click()
    expect(page.locator("#results")).to_contain_text("</script><img src=x onerror=alert(1)>")
    page.locator("#chart button").last.click()
    page.fill("#filter", ":n99991")
    expect(page.locator("#position")).to_have_text("1–1 of 1")
    step = page.locator("#results ol li")
    expect(step).to_be_hidden()
    page.get_by_text("path from").click()
    expect(step).to_have_text(":knows :n99990")
    page.fill("#filter", "")
    page.select_option("#status", "good")
    expect(page.locator("#position")).to_have_text("1–100 of 80000")


def server(page):
    expect(page.locator("#schema")).to_contain_text(":knows @:S *")
    page.fill("#query", "SELECT ?name { ?n :name ?name FILTER(!shex:conforms(?n, :S)) }")
    page.get_by_role("button", name="Run").click()
    expect(page.locator("#results td")).to_have_text(["</script><img src=x onerror=alert(1)>"])
    page.fill("#map", ":n0@:Nope")
    page.get_by_role("button", name="Validate").click()
    expect(page.locator("#results")).to_contain_text("no shape :Nope")
    page.fill("#map", ":n1@:S, :n2@:S")
    page.get_by_role("button", name="Validate").click()
    expect(page.locator("#status")).to_have_text("1 conformant, 1 nonconformant")


kind, url, screenshot = sys.argv[1:]
with sync_playwright() as playwright:
    page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET).new_page()
    expect.set_options(timeout=60_000)
    trouble = []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: (trouble.append(dialog), dialog.dismiss()))
    page.on("request", lambda request: request.url.startswith(url) or trouble.append(request))
    page.goto(url)
    {"report": report, "server": server}[kind](page)
    page.screenshot(path=screenshot)
    assert not trouble and page.locator("img").count() == 0, trouble
