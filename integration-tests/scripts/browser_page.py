"""Uses the server's page. The schema and the data are those of integration-tests/pages/mod.rs."""

from pathlib import Path

from browser import URL, look, play
from playwright.sync_api import expect

PREFIXES = "PREFIX : <http://example.org/> "


def write(page, update):
    """As another client would."""
    headers = {"Content-Type": "application/sparql-update"}
    assert page.request.post(f"{URL}update", data=PREFIXES + update, headers=headers).status == 204


def link(page, name):
    return page.get_by_role("link", name=name, exact=True).first


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def shows(page, conforming, failing, selected):
    expect(page.locator("#conforming dd, #failing dd, #selected dd")).to_have_text([conforming, failing, selected])


def monitored(page):
    shows(page, "40%", "3", "5")
    causes = page.locator(".causes a")
    expect(causes.locator(".amount")).to_have_text(["2", "1", "1"])
    expect(causes.last).to_contain_text("</code><img src=x onerror=alert(2)>")
    look(page, "overview")

    # A write arrives. The keyboard stays where it was.
    causes.first.focus()
    write(page, "INSERT DATA { :fay a :Person }")
    shows(page, "33.3%", "4", "6")
    expect(page.locator(".news li")).to_contain_text(["broke :fay"])
    expect(causes.first).to_be_focused()
    # This one breaks and mends nothing, so no event tells of it.
    write(page, "INSERT DATA { :gil a :Person ; :name 'Gil' }")
    shows(page, "42.8%", "4", "7")

    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_have_text(":Person :name too few values")
    expect(page.locator(".culprits tbody th")).to_have_text([":dee", ":fay"])
    expect(page.locator(".victims")).to_have_text([":cy", ""])
    look(page, "cause")

    link(page, ":cy").click()
    expect(page.locator("h1")).to_have_text(":cy does not conform to :Person")
    expect(page.locator("mark")).to_have_text([":dee"])
    expect(page.locator(".offending .line code")).to_have_text([":knows @:Person * ;", ":name xsd:string ;"])
    page.locator("mark a").click()
    expect(page.locator("mark")).to_have_text(["missing"])
    expect(page.locator(".referrers li")).to_contain_text([":cy"])
    expect(page.locator("#repair .ins")).to_contain_text([":dee :name"])
    write(page, "INSERT DATA { :dee :name 'Dee' }")
    expect(page.locator("h1")).to_have_text(":dee conforms to :Person")
    expect(page.locator("mark, #repair")).to_have_count(0)

    page.fill("#find-node", ":eve")
    page.keyboard.press("Enter")
    expect(page.locator("mark").first).to_contain_text("><img src=x onerror=alert(4)>")
    expect(page.locator("#repair .del").first).to_be_visible()
    look(page, "node")
    page.locator("mark a").click()
    expect(page.locator("h1")).to_contain_text("does not conform to :Home")
    link(page, "<javascript:alert(5)>").click()
    expect(page.locator("h1")).to_have_text("<javascript:alert(5)>")
    page.go_back()
    page.locator(".line.broken").click()
    expect(page.locator(".copy .shown")).to_have_text(":Home { :town xsd:string }")

    page.goto(f"{URL}#node?typed=<javascript:alert(5)>&focus=http://example.org/eve")
    expect(page.locator(".verdict")).to_have_text("part of :eve, which does not conform to :Person")
    page.locator(".verdict a").click()
    expect(page.locator("h1")).to_have_text(":eve does not conform to :Person")
    press(page, "Open as an update")
    press(page, "Dry run")
    expect(page.locator("#results")).to_contain_text("would be accepted")
    assert len(page.request.get(f"{URL}violations").json()) == 2
    press(page, "Apply the update")
    expect(page.locator("#results")).to_contain_text("was committed")
    link(page, "Overview").click()
    shows(page, "85.7%", "1", "7")

    schema = Path("s.shex")
    schema.write_text(schema.read_text().replace(":name xsd:string", ":name xsd:string ?"))
    assert page.request.post(f"{URL}reload").ok
    expect(page.locator("main")).to_contain_text("Everything conforms")


def editing(page):
    link(page, "Schema").click()
    editor = page.get_by_label("Schema", exact=True)
    expect(page.locator(".copy")).to_contain_text("# <img src=x onerror=alert(1)>")
    original = editor.input_value()
    editor.fill(original.replace("@:Home", "@:Hom"))
    expect(page.locator(".numbers .wrong")).to_have_text("7")
    expect(page.locator(".copy .wrong u")).to_contain_text(":Hom")
    expect(page.locator("#check")).to_contain_text(":Home")
    look(page, "error")

    editor.fill(original.replace(":name xsd:string", ":name xsd:string MAXLENGTH 9 ?"))
    expect(page.locator("#check")).to_have_text("Well formed, with 2 shapes.")
    expect(page.locator(".wrong")).to_have_count(0)
    page.keyboard.press("Control+Enter")
    expect(page.locator("h3")).to_have_text(["2 would break", "1 would be mended"])
    expect(page.locator(".compared td")).to_have_text(["5", "3", "4"])
    expect(page.locator(".changed").last.locator("a")).to_have_text([":dee"])
    look(page, "trial")
    page.reload()
    expect(page.locator(".copy")).to_contain_text("MAXLENGTH 9")
    with page.expect_download() as download:
        press(page, "Download")
    assert "MAXLENGTH 9" in Path(download.value.path()).read_text()
    press(page, "Revert")
    expect(editor).to_have_value(original)

    link(page, "Query").click()
    press(page, "Conforming nodes")
    expect(page.locator("#results th")).to_have_text(["?node", "?name", "?mood", "?home"])
    expect(page.locator("#results")).to_contain_text("</script><img src=x onerror=alert(3)>")
    look(page, "query")
    press(page, "Broken :knows links")
    expect(page.locator("#results a")).to_have_text([":cy", ":dee"])
    for query, outcome in [
        ("ASK { FILTER(shex:conforms(:ada, :Person)) }", "true"),
        ("CONSTRUCT WHERE { :eve :mood ?mood }", '"><img src=x onerror=alert(4)>'),
        ("SELECT * { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i }", "Partial: the first 1,000 rows"),
        ("ASK { FILTER(shex:conforms(:ada, :Nope)) }", "no shape :Nope"),
    ]:
        page.get_by_label("Query", exact=True).fill(query)
        press(page, "Run")
        expect(page.locator("#results")).to_contain_text(outcome)


def unmonitored(page):
    expect(page.locator(".map summary")).to_contain_text("Guessed map{FOCUS a :Person}@:Person")
    shows(page, "40%", "3", "5")
    write(page, "INSERT DATA { :dee :name 'Dee' }")
    shows(page, "80%", "1", "5")

    page.locator(".map summary").click()
    page.get_by_label("Shape map").fill(":ada@:Nope")
    press(page, "Use this map")
    expect(page.get_by_role("alert")).to_contain_text("no shape :Nope")
    page.get_by_label("Shape map").fill("{FOCUS a :Person}@:Person, {_ :home FOCUS}@:Home")
    press(page, "Use this map")
    shows(page, "66.6%", "2", "6")
    page.locator(".shapes a", has_text=":Home").click()
    shows(page, "0%", "1", "1")
    expect(page.locator(".causes .term")).to_have_text([":Home :town"])


def bare(page):
    expect(page.locator("main")).to_contain_text("The server has no shapes")
    look(page, "overview")
    link(page, "Query").click()
    press(page, "Some triples")
    expect(page.locator("#results")).to_contain_text("0 rows")
    write(page, "INSERT DATA { :a a :Thing ; :size 1 . :b a :Thing }")
    press(page, "Classes")
    link(page, "<http://example.org/Thing>").click()
    expect(page.locator(".referrers a")).to_have_count(2)

    link(page, "Schema").click()
    page.get_by_label("Schema", exact=True).fill(PREFIXES + ":Thing { a [:Thing] ; :size . }")
    press(page, "Try on the live data")
    expect(page.locator(".compared td")).to_have_text(["2", "new shape", "1"])


def guarded(page):
    def give_token(token, why):
        expect(page.get_by_role("dialog")).to_contain_text(why)
        page.keyboard.type(token)
        page.keyboard.press("Enter")

    def tab_to(target):
        expect(target).to_be_visible()
        for _ in range(30):
            page.keyboard.press("Tab")
            if target.evaluate("element => element === document.activeElement"):
                return
        raise AssertionError(f"Tab does not reach {target}")

    def activate(target):
        tab_to(target)
        page.keyboard.press("Enter")

    def fits(name):
        look(page, name)
        assert page.evaluate("() => document.documentElement.scrollWidth <= innerWidth")

    page.set_viewport_size({"width": 360, "height": 740})
    page.emulate_media(color_scheme="dark")
    give_token("wrong", "needs a token")
    give_token("reader", "did not accept")
    shows(page, "100%", "0", "2")
    fits("overview")
    page.keyboard.type("/:bob\n")
    expect(page.locator("h1")).to_have_text(":bob conforms to :Person")
    fits("node")
    activate(page.locator(".line").first)
    expect(page.locator(".copy .shown")).to_contain_text("a [:Person]")
    fits("schema")

    activate(link(page, "Query"))
    expect(page.locator(".examples button").first).to_be_visible()
    tab_to(page.get_by_label("Query", exact=True))
    page.keyboard.press("Control+a")
    page.keyboard.type("DELETE WHERE { :bob :name ?name }")
    page.keyboard.press("Control+Enter")
    expect(page.locator("#results")).to_contain_text("the read token does not allow this")
    activate(page.locator("#change-token"))
    give_token("writer", "another token")
    expect(page.locator("#results")).to_be_empty()
    activate(page.get_by_role("button", name="Apply the update"))
    expect(page.locator("#results")).to_contain_text("The guard refused the update, for 2 new failures")
    fits("query")


play(monitored, editing, unmonitored, bare, guarded)
