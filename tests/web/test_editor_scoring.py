"""The editor's offer of an instrument, and a form's own scores and topics, in real Chromium."""

from playwright.sync_api import expect

import scoring
from omr.web.screens.form_types.own_forms import own_form_types
from tests.adoption.sheets import Sheet
from tests.web.browsing import assert_accessible, sign_in

DAYS = ("Not at all", "Several\ndays", "More than\nhalf the days", "Nearly\nevery day")
WORRIES = ("Nervous", "No control of worry", "Worry about different matters", "No relaxing")
WORRIES += ("Restless, never still", "Annoyed", "Afraid")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def open_in_editor(page, server, blank):
    sign_in(page, server)
    page.goto(f"{server.origin}/own")
    page.get_by_label("The blank form").set_input_files(blank)
    press(page, "Find the answers")


def saved_template(page, server):
    press(page, "Save")
    expect(page.locator("main")).to_contain_text("Saved")
    [form_type] = own_form_types(server.app_state.workspace)
    return form_type.template


def test_a_recognised_sheet_is_matched_and_saved_with_no_edit(page, server, in_process, tmp_path):
    sheet = Sheet(height=110)
    sheet.heads(26, DAYS, step=20)
    for n, question in enumerate(WORRIES):
        sheet.row(34 + 8 * n, f"{n + 11}. {question}", 4, step=20)
    open_in_editor(page, server, sheet.saved(tmp_path / "worry.pdf"))
    expect(page.locator("#scoring")).to_contain_text("This looks like the Generalized Anxiety")
    expect(page.locator("#match-report")).to_contain_text("Every item of the instrument is matched")
    expect(page.locator("#name")).to_have_value("gad7-worry")
    template = saved_template(page, server)
    assert (template.name, list(template.items)) == ("gad7", [f"q{n}" for n in range(1, 8)])


def test_a_total_and_topics_are_defined_and_can_be_changed_later(page, server, in_process, tmp_path):
    open_in_editor(page, server, Sheet(height=80).grid(4, ("0", "1", "2", "3")).saved(tmp_path / "sleep.pdf"))
    expect(page.locator("#name")).to_have_value("sleep")
    press(page, "Add a total or subscale")
    page.get_by_label("Reverse q2").check()
    page.get_by_label("Count q4").uncheck()
    expect(page.locator("#scale-range")).to_have_text("3 questions: the score runs from 0 to 9.")
    press(page, "Add a band")
    page.get_by_label("Band's name").first.fill("low")
    page.get_by_label("Band's name").last.fill('"high" <b>')
    page.get_by_label("Band starts from").fill("10")
    press(page, "Keep this score")
    expect(page.locator("#scale-fault")).to_contain_text("within 0 to 9")
    assert_accessible(page)
    page.get_by_label("Band starts from").fill("5")
    press(page, "Keep this score")
    press(page, "Edit the topics")
    page.locator("#topics [name=q1]").fill("Sueño")
    press(page, "Keep these topics")
    total = scoring.score(saved_template(page, server), {"q1": "3", "q2": "1", "q3": "0"})["total"]
    assert (total.value, total.band) == (5, '"high" <b>')

    press(page, "Edit")
    page.locator("#items button").first.click()
    page.locator("#item-id").fill("sleep")
    page.keyboard.press("Enter")
    page.locator("#items button").nth(2).click()
    press(page, "Delete")
    press(page, "Save")
    expect(page.locator("#fault")).to_contain_text("uses q3, which is gone")
    press(page, "Undo")
    template = saved_template(page, server)
    assert template.items["sleep"].topic == "Sueño"
    assert scoring.score(template, {"sleep": "3", "q2": "1", "q3": "0"})["total"].band == '"high" <b>'
