"""The app in real Chromium."""

import json
import re

import cv2
import pymupdf
from playwright.sync_api import expect

from omr.store import Selection
from samples.sheets import simulate
from tests.web import clinic
from tests.web.browsing import accept, assert_accessible, at_card, downloaded, sign_in
from tests.web.clinic import form_of, until


def clear_the_queue(page, truth, doubled):
    """As a person who has the paper would. Whatever else the reader doubts gets its true answer."""
    asked = []
    while True:
        expect(page.locator("#queue[aria-busy=false] :is(.card, .empty)")).to_be_visible()
        if not page.locator(".card").count():
            return asked
        left = page.locator("#left").text_content()
        item = (
            page.locator("form.answer").get_attribute("data-item")
            if page.locator("form.answer").count()
            else None
        )
        asked.append(item)
        if item is None:
            page.keyboard.press("1")
        elif item in ("subject", "date"):
            page.locator(".card [name=text]").fill("004233" if item == "subject" else "2024-03-04")
            accept(page)
        else:
            page.keyboard.press("1" if item == doubled else truth[item].codes[0])
        if len(asked) == 1:
            page.get_by_label("Your name or initials").fill("Nurse A")
            page.keyboard.press("Enter")
        expect(page.locator("#left")).not_to_have_text(left)


def test_a_new_clinic_goes_from_upload_through_review_to_a_changed_score(page, tmp_path):
    [sheet] = simulate("qols", seed=3, style="box", device="clean", events={"clear": 1})
    row = next(item for item in sheet.layout.items if item.id == "q5")
    second = next(option for option in row.options if option.code not in sheet.truth["q5"].codes)
    x0, y0, x1, y1 = (round(edge * sheet.px_per_mm) for edge in second.box)
    for start, end in (((x0, y0), (x1, y1)), ((x0, y1), (x1, y0))):
        cv2.line(sheet.pixels, start, end, (20, 20, 20), max(round(0.5 * sheet.px_per_mm), 1))
    cv2.imwrite(str(tmp_path / "form.png"), sheet.pixels)
    (tmp_path / "broken.pdf").write_bytes(b"%PDF-1.4 and no more")
    truth = {item: meant for item, meant in sheet.truth.items() if item.startswith("q")}
    total = 1 + sum(int(meant.codes[0]) for item, meant in truth.items() if item != "q5")

    with clinic.serving(tmp_path / "new") as server:
        page.goto(server.address)
        assert_accessible(page)
        assert not (tmp_path / "new").exists()
        page.get_by_role("button", name="Start the workspace").click()
        expect(page.get_by_role("link", name="Add the publisher's PDF")).to_have_attribute("href", "/own")
        page.get_by_role("link", name="Scan forms").click()
        page.wait_for_load_state()
        page.locator("#files").set_input_files([tmp_path / "form.png", tmp_path / "broken.pdf"])
        expect(page.locator("#scans")).to_contain_text("Finished")
        assert_accessible(page)
        assert not list(server.app_state.temp_files.folder.iterdir())
        page.get_by_role("link", name=re.compile(r"Review \d+ doubts")).click()
        assert {"q5", None} <= set(clear_the_queue(page, truth, "q5"))
        expect(page.get_by_text("Nothing to review")).to_be_visible()

        # An answer that was never in doubt, changed on the form's own page.
        [form] = server.app_state.workspace.forms.find()
        assert (form.scores["total"].value, form.scores["total"].status) == (total, "final")
        was = int(truth["q2"].codes[0])
        now = was % 7 + 1
        page.goto(f"{server.origin}/forms/{form.id}")
        page.get_by_role("button", name=re.compile(r"^2\. ")).click()
        at_card(page, "2. ")
        page.keyboard.press(str(now))
        page.locator("#ask-offers button").first.click()
        expect(page.locator(".answers")).to_contain_text(f"changed from {was} to {now} by Nurse A")
        total += now - was

        with pymupdf.open("pdf", downloaded(page, "Annotated PDF")) as pdf:
            text = " ".join(" ".join(each.get_text().split()) for each in pdf)
        assert re.search(rf"Total \(16 items\) \D*{total}\b", text)
        assert f"from {was} to {now}" in text
        page.get_by_role("link", name="Export").click()
        page.get_by_label("JSON").check()
        [exported] = json.loads(downloaded(page, "Download"))["forms"]
        assert (exported["scores"]["total"]["value"], exported["items"]["q2"]["codes"]) == (total, [str(now)])
        assert exported["pages"][0]["file"].endswith("/form.png")

        # The workspace's own files follow too, while the app is still running.
        until(lambda: not server.app_state.workspace.db.rows("SELECT 1 FROM stale_outputs"))
        assert f",{total}," in (tmp_path / "new" / "qols.csv").read_text("utf-8-sig")


def test_the_whole_queue_is_cleared_by_keyboard(page, server, workspace):
    keys = page.keyboard
    sign_in(page, server)
    at_card(page, "1. ")
    assert "token" not in page.url
    expect(page.locator("#left")).to_have_text("13 left")
    expect(page.locator("[name=code]:checked")).to_have_value("2")
    assert_accessible(page)
    keys.press("9")
    expect(page.locator(".card .error")).to_contain_text("9 is not one of")
    keys.press(" ")
    expect(page.get_by_alt_text("The whole page")).to_be_visible()
    keys.press("Escape")
    accept(page)
    at_card(page, "2. ")
    keys.press("7")
    at_card(page, "3. ")
    keys.press("Control+z")
    at_card(page, "2. ")
    keys.press("?")
    at_card(page, "3. ")
    keys.press("+")

    at_card(page, "Patient ID")
    expect(page.locator("[data-fill]")).to_have_count(2)
    assert_accessible(page)
    accept(page)
    expect(page.locator(".card .error")).to_contain_text("could not be read")
    keys.press("ArrowDown")
    keys.press("Enter")
    expect(page.locator("[data-near]")).to_contain_text("On the roster: Ann Example")
    accept(page)
    at_card(page, "Date")
    expect(page.locator(".card [name=text]")).to_have_value("03/04/2024")
    keys.type("02302024\n")
    expect(page.locator(".card .error")).to_contain_text("is not a date")
    keys.press("Control+a")
    keys.type("02292024\n")

    ways = [("Page 2 is missing", "1"), ("scanned twice", "2"), ("really empty", "1"), ("be skipped", "2")]
    for left, (title, key) in zip(
        range(9, 2, -1), [*ways, *[("one person's", "1")] * 2, ("not be read", "2")], strict=True
    ):
        expect(page.locator("#left")).to_have_text(f"{left} left")
        at_card(page, title)
        if left in (8, 6, 3):
            assert_accessible(page)
        keys.press(key)
    expect(page.get_by_label("Name, ID or serial")).to_be_focused()
    keys.type("007001")
    expect(page.locator("[data-chosen]")).to_have_count(1)
    keys.press("ArrowDown")
    keys.press("Enter")
    expect(page.locator("#left")).to_have_text("2 left")
    at_card(page, "not be read")
    keys.press("1")
    expect(page.get_by_role("button", name="Go through what is left")).to_be_focused()
    keys.press("Enter")
    at_card(page, "3. ")
    keys.press("-")
    expect(page.get_by_text("Nothing to review")).to_be_visible()

    marks, written = form_of(workspace, "MARKS"), form_of(workspace, "WRITTEN")
    answers = [marks.items[item] for item in ("q1", "q2", "q3")]
    assert [(a.codes, a.review.undetermined) for a in answers] == [(("2",), False), ((), True), ((), False)]
    assert [each.page for each in marks.pages] == [1, 0]
    assert (written.subject, written.date) == ("104233", "2024-02-29")
    assert form_of(workspace, "SKIPS").items["sr2"].codes == ()
    assert len(workspace.results().duplicates) == 1
    assert [entry.now for entry in workspace.history(marks.id) if entry.item == "q2"] == [
        "7",
        "5",
        "cannot be determined",
    ]


def test_an_enter_out_of_habit_accepts_nothing_and_a_colleague_is_not_overwritten(page, server, workspace):
    sign_in(page, server)
    at_card(page, "1. ")
    page.evaluate("performance.now = () => 1e9")  # however slow this computer is, no time passes
    page.keyboard.press("4")
    at_card(page, "2. ")
    page.keyboard.press("Enter")
    form = form_of(workspace, "MARKS").id
    workspace.reviewer("Colleague").answer(form, "q2", ["6"])
    page.keyboard.press("1")
    expect(page.locator(".card .error")).to_contain_text("not stored. Colleague has just decided this (6)")
    assert [(entry.by, entry.now) for entry in workspace.history(form)] == [("JS", "4"), ("Colleague", "6")]


def test_an_unread_page_is_keyed_and_answers_are_spot_checked(page, server, workspace):
    sign_in(page, server)
    page.goto(f"{server.origin}/unread")
    page.get_by_role("button", name="Decide").last.click()
    at_card(page, "could not be read")
    page.keyboard.press("3")
    page.get_by_label("Questionnaire").select_option(label="qols: Quality of Life Scale (QOLS)")
    page.get_by_role("button", name="Continue").first.click()
    expect(page.locator("[data-item=subject]")).to_be_focused()
    page.wait_for_load_state()
    assert_accessible(page)
    page.keyboard.type("0042\n2024-03-04\n" + "7" * 15 + "3\n")
    expect(page.locator("h1")).to_contain_text("0042")
    [keyed] = workspace.forms.find(Selection(subject="0042"))
    assert (keyed.scores["total"].value, keyed.scores["total"].status, keyed.date) == (
        108,
        "final",
        "2024-03-04",
    )

    page.goto(f"{server.origin}/spot-checks?count=2")
    for left in (2, 1):
        expect(page.locator("#left")).to_have_text(f"{left} left")
        at_card(page, "")
        expect(page.locator("[name=code]:checked, .choice em")).to_have_count(0)
        page.get_by_role("button", name="Cannot be determined").click()
    page.get_by_role("link", name="See the error rate").click()
    expect(page.locator(".facts dd")).to_have_text(["2", "2", "100.0%", "34.2% to 100.0%"])


def test_a_form_is_keyed_for_a_patient_and_voided(page, server, workspace):
    sign_in(page, server)
    edition = workspace.forms.edition(form_of(workspace, "MARKS").id)
    page.goto(f"{server.origin}/key?subject=104233&edition={edition.id}")
    expect(page.locator("[data-item=q1]")).to_be_focused()
    page.keyboard.type("5" * 15 + "\n\n")
    expect(page.locator(".result h2")).to_contain_text("Ann Example")
    assert_accessible(page)
    page.get_by_role("button", name=re.compile(r"^16\. ")).click()
    at_card(page, "16. ")
    page.keyboard.press("7")
    page.locator("#ask-offers button").last.click()
    expect(page.locator(".scores .value").first).to_have_text("82")

    page.get_by_role("link", name="Open the form").click()
    page.wait_for_url("**/forms/*")
    page.get_by_role("button", name="Void").click()
    page.get_by_role("button", name="A test").click()
    expect(page.locator("#history")).to_contain_text("Reason: A test")
    assert workspace.patients.get("104233").forms == 0


def test_every_screen_is_accessible_and_shows_markup_as_text(page, server, workspace):
    form = form_of(workspace, "MARKS").id
    workspace.reviewer(clinic.MARKUP).answer(form, "q4", ["1"])
    sign_in(page, server)
    with_markup = [f"forms/{form}", "unread", "patients", "audit"]
    others = ["forms", "patients?subject=007001", "summary?template=qols", "export", "print", "scan"]
    for screen in [*with_markup, *others, "spot-checks", "own", "nowhere"]:
        page.goto(f"{server.origin}/{screen}")
        assert_accessible(page)
        assert (clinic.MARKUP in page.locator("main").inner_text()) == (screen in with_markup)
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), screen


def test_another_page_on_this_computer_gets_no_picture_and_decides_nothing(
    browser, server, workspace, tmp_path
):
    """The second app stands for any other local server: to a browser it is the same site."""
    with clinic.serving(tmp_path / "other") as other, browser.new_context(bypass_csp=True) as context:
        page = context.new_page()
        assert page.goto(f"{server.origin}/forms").status == 403
        page.goto(server.address)
        loose = workspace.queue.unread_pages()[0].id
        attempt = """async ([origin, page]) => {
            const body = JSON.stringify({by: "X", seen: 99999, kind: "dismiss", page});
            const sent = {method: "POST", body, mode: "no-cors", credentials: "include"};
            await fetch(`${origin}/api/decide`, sent).catch(() => {});
            const image = Object.assign(new Image(), {src: `${origin}/pictures/scans/${page}`});
            return image.decode().then(() => true, () => false);
        }"""
        page.goto(other.address)
        assert not page.evaluate(attempt, [server.origin, loose])
        assert not workspace.history()
        page.goto(server.origin)
        assert page.evaluate(attempt, [server.origin, loose])
        assert len(workspace.history()) == 1
