"""The ways in which one clinic's copy of a form differs from another's."""

from itertools import pairwise

import pymupdf
import pytest

from omr.adoption.page_elements import Word
from omr.adoption.segmentation.text_layer import is_usable
from omr.layout import Box
from tests.adoption.sheets import OFTEN, PT, QUESTIONS, Sheet, draft_of, numbered, table


def test_codes_that_neither_rise_nor_fall(found):
    sheet = Sheet(height=100).grid(3, ("5", "10", "0"), ("Helped", "Alone", "Unable"))
    sheet.row(56, f"4. {QUESTIONS[3]}", ("10", "15", "0"))
    assert found(sheet) == numbered(3, "5 10 0") | {"q4": "10 15 0"}


def test_faces_over_the_numbers_to_circle(found):
    sheet = Sheet(height=100)
    for n in range(2):
        top = 26 + 32 * n
        sheet.text(15, top, f"{n + 1}. How was your day?")
        for x in range(30, 150, 30):
            sheet.shape(x, top + 8, "round", size=7)
            for dx, dy in ((-1.2, -1), (1.2, -1), (0, 1.3)):
                sheet.shape(x + dx, top + 8 + dy, "round", size=0.7, fill=(0, 0, 0))
        sheet.row(top + 15, "", "0123", left=30, step=30)
        sheet.heads(top + 20, OFTEN, left=30, step=30)
    assert found(sheet) == numbered(2, "0 1 2 3")


@pytest.mark.parametrize("pattern", ["{} - {} points", "{}   +{}"])
def test_points_after_the_labels(found, pattern):
    sheet = Sheet(height=100)
    sheet.listed(
        15, 24, "1 - How often do you cook?", [pattern.format(*each[::-1]) for each in enumerate(OFTEN)]
    )
    assert found(sheet) == {"q1": "0 1 2 3"}
    assert found.topics == ["How often do you cook?"]


def test_a_lone_pair_of_large_bubbles(found):
    sheet = Sheet(height=100).grid(3, "0123", OFTEN, first=0)
    sheet.text(15, 60, "Do you cook?")
    sheet.items.append([sheet.shape(x, 60, "round", size=4.8) for x in (45, 62)])
    sheet.text(48.3, 60, "Yes")
    sheet.text(65.3, 60, "No")
    assert found(sheet)["q4"] == "1 2"


def test_numbered_instructions_and_score_bands_are_no_questions(tmp_path):
    sheet = Sheet().grid(3, "0123", OFTEN, top=56, first=0)
    for n, line in enumerate(("Instructions", "1. Use a pen.", "2. Hand the sheet to the nurse.")):
        sheet.text(15, 24 + 5 * n, line)
    sheet.text(15, 86, "So how am I doing?")
    for n, band in enumerate(("0-2 Very good", "3-5 Fair", "6-9 Poor")):
        sheet.text(20, 91 + 5 * n, band)
    draft = draft_of(sheet.saved(tmp_path / "blank.pdf"))
    sheet.assert_found(draft)
    assert not any("question 1" in check.reason for check in draft.checks)


def test_subheadings_and_subscales_among_empty_cells(found):
    sheet, walls = Sheet(height=110), [12, 110, 130, 150, 170]
    table(sheet, walls, range(22, 79, 8))
    sheet.heads(26, OFTEN[:3], step=20)
    for n, stem in enumerate(("At home", *QUESTIONS[:4], "Rest   1, 3, 4")):
        sheet.font = "helv" if n else "hebo"
        sheet.text(15, 34 + 8 * n, stem)
        if stem in QUESTIONS:
            sheet.items.append([Box(a, 30 + 8 * n, b, 38 + 8 * n) for a, b in pairwise(walls[1:])])
    assert found(sheet) == numbered(4, "1 2 3")


def test_a_date_over_the_last_column_does_not_make_it_spare(found):
    sheet = Sheet(height=100)
    sheet.text(138, 22, "Date:")
    sheet.text(15, 28, "1. How often do you cook?")
    sheet.items.append([sheet.shape(20 + 40 * n, 35) for n in range(4)])
    for n, label in enumerate(OFTEN):
        sheet.text(24 + 40 * n, 35, label)
    assert found(sheet) == {"q1": "1 2 3 4"}


def test_a_table_set_sideways_on_its_page_is_read_as_a_picture(tmp_path):
    sheet = Sheet(height=110).grid(7, 4, OFTEN)
    with pymupdf.open() as pdf:
        page = pdf.new_page(width=110 * PT, height=210 * PT)
        page.show_pdf_page(page.rect, sheet.pdf, rotate=90)
        pdf.save(tmp_path / "blank.pdf")
    draft = draft_of(tmp_path / "blank.pdf")
    assert {item.id: len(item.options) for item in draft.items} == numbered(7, 4)


@pytest.mark.parametrize(
    ("text", "height", "usable"),
    [("often", 2.5, True), ("часто", 2.5, True), ("8#&9+!", 2.5, False), ("often", 0.02, False)],
)
def test_text_in_a_font_with_no_letters_or_no_size_is_not_used(text, height, usable):
    assert is_usable([Word(Box(0, 0, 9, height), text)] * 20, has_boxes=True) is usable


def test_a_round_zero_in_a_scan_is_a_code(tmp_path):
    sheet = Sheet(height=100).grid(3, " 123", OFTEN)
    for n in range(3):
        sheet.shape(120, 32 + 8 * n, "round", size=2.3)
    draft = draft_of(sheet.scanned(tmp_path / "blank.pdf"))
    assert {i.id: " ".join(o.code for o in i.options) for i in draft.items} == numbered(3, "0 1 2 3")


def test_a_list_coded_in_fives_in_a_scan(tmp_path):
    sheet = Sheet(height=100)
    for top, title in ((26, "Feeding"), (56, "Dressing")):
        sheet.text(15, top, title)
        for n, label in enumerate(("unable", "needs help", "independent")):
            sheet.text(20, top + 6 * (n + 1), f"{5 * n} = {label}")
    draft = draft_of(sheet.scanned(tmp_path / "blank.pdf"))
    assert [[option.code for option in item.options] for item in draft.items] == [["0", "5", "10"]] * 2
