"""Uses the HTML report."""

from browser import play
from playwright.sync_api import expect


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


play(report)
