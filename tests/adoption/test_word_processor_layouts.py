"""The untidy tables and lists of forms typed in a word processor, and the oddities of their PDFs."""

from itertools import pairwise

import pymupdf
import pytest

from omr.layout import Box
from tests.adoption.sheets import OFTEN, PT, QUESTIONS, Sheet, draft_of, numbered, rule, table


def cells(walls, top, bottom):
    return [Box(left, top, right, bottom) for left, right in pairwise(walls)]


def test_codes_in_a_row_of_heading_cells_and_columns_for_staff(found):
    sheet = Sheet(height=100)
    table(sheet, [12, 100, 120, 140, 160, 179, 198], [26, 33, 40, 48, 56, 64])
    table(sheet, [160, 198], [19, 26])
    sheet.text(179, 22.5, "For office use", size=8, centred=True)
    sheet.heads(29.5, (*OFTEN[:3], "A", "B"), left=110, step=20)
    sheet.heads(36.5, [f"{n} points" for n in range(3)], left=110, step=20)
    for n in range(3):
        sheet.text(15, 44 + 8 * n, f"{n + 1}. {QUESTIONS[n]}")
        sheet.items.append(cells([100, 120, 140, 160], 40 + 8 * n, 48 + 8 * n))
    assert found(sheet) == numbered(3, "0 1 2")


def test_a_question_between_the_headings_and_the_rows(found):
    sheet = Sheet(height=100).grid(3, 3, top=44)
    sheet.heads(28, [f"{label}\n({code})" for code, label in enumerate(OFTEN[:3])])
    sheet.text(
        15, 37, "Thinking of the month that has just gone by, how often has each of these things been so?"
    )
    assert found(sheet) == numbered(3, "0 1 2")


def test_labels_under_one_row_do_not_head_the_next(tmp_path):
    sheet = Sheet(height=100)
    for n, labels in enumerate((OFTEN, OFTEN[::-1], OFTEN)):
        top = 24 + 24 * n
        sheet.text(
            15, top, f"{n + 1}. In the month that has just gone by, how often did you cook for others?"
        )
        sheet.row(top + 7, "", "0123", left=30, step=30)
        sheet.heads(top + 12, labels, left=30, step=30)
    draft = draft_of(sheet.saved(tmp_path / "blank.pdf"))
    firsts = [draft.template_item(item).options[0].label for item in draft.items]
    assert firsts == ["Never", "Always", "Never"]


def test_paragraphs_that_start_with_their_points(found):
    sheet = Sheet(height=100)
    table(sheet, [12, 50, 124, 198], [20, 34, 48, 62])
    for n, name in enumerate(("Cooking", "Shopping", "Laundry")):
        y = 27 + 14 * n
        sheet.text(15, y, name)
        sheet.items.append(
            [
                sheet.text(53, y, f"(1 POINT) Does the {name.lower()} alone."),
                sheet.text(127, y, f"(0 POINTS) Leaves the {name.lower()} to others."),
            ]
        )
    assert found(sheet) == numbered(3, "1 0")


def test_numbered_statements_with_one_box_each(found):
    sheet = Sheet(height=100)
    for n in range(13):
        sheet.items.append([sheet.shape(17, 22 + 5.5 * n, size=3.5)])
        sheet.text(21, 22 + 5.5 * n, f"{n + 1}. On most days {QUESTIONS[n % 7].lower()}")
    assert found(sheet) == numbered(13, "1")


def test_a_list_in_each_ruled_row_beside_its_question(found):
    sheet = Sheet(height=100)
    for n in range(3):
        top = 20 + 14 * n
        rule(sheet, top)
        sheet.text(15, top + 7, QUESTIONS[n] + "?")
        sheet.items.append([sheet.shape(150, top + y, size=3.5) for y in (4, 10)])
        sheet.text(154, top + 4, "Yes")
        sheet.text(154, top + 10, "No")
    rule(sheet, 62)
    assert found(sheet) == numbered(3, "1 2")


def test_an_answer_of_four_lines_does_not_end_its_list(found):
    sheet = Sheet(height=100)
    sheet.text(15, 24, "1. How do you get to the shops?")
    sheet.items.append([sheet.shape(22, y, size=3.5) for y in (30, 36, 58)])
    lines = ("Never on foot", "Sometimes by bus, if", "it is running and", "it is not too", "far to the stop")
    for y, line in zip((30, 36, 41.2, 46.4, 51.6), lines, strict=True):
        sheet.text(26, y, line)
    sheet.text(26, 58, "Always by car")
    assert found(sheet) == numbered(1, "1 2 3")


def test_answers_before_their_numbered_questions(found):
    sheet = Sheet(height=100)
    for n in range(3):
        y = 26 + 7 * n
        sheet.items.append([sheet.shape(x, y, size=3.5) for x in (17, 32)])
        for x, text in ((20, "Yes"), (35, "No"), (50, f"{n + 1}. {QUESTIONS[n]}")):
            sheet.text(x, y, text)
    assert found(sheet) == numbered(3, "1 2")
    assert found.topics == list(QUESTIONS[:3])


def test_empty_cells_before_their_questions(found):
    sheet = Sheet(height=100)
    table(sheet, [12, 28, 44, 198], [20, 28, 36, 44, 52])
    sheet.heads(24, ("Yes", "No"), left=20)
    sheet.text(47, 24, "Question")
    for n in range(3):
        sheet.text(47, 32 + 8 * n, QUESTIONS[n] + "?")
        sheet.items.append(cells([12, 28, 44], 28 + 8 * n, 36 + 8 * n))
    assert found(sheet) == numbered(3, "1 2")


def test_a_column_of_cells_to_tick(found):
    sheet = Sheet(height=100)
    table(sheet, [12, 120, 136], [20, 28, 36, 44, 52])
    sheet.text(15, 24, "1. How often do you cook?")
    sheet.text(128, 24, "Tick", centred=True)
    for n in range(3):
        sheet.text(15, 32 + 8 * n, OFTEN[n])
    sheet.items.append([Box(120, 28 + 8 * n, 136, 36 + 8 * n) for n in range(3)])
    assert found(sheet) == numbered(1, "1 2 3")


def test_a_second_question_after_the_codes(found):
    sheet = Sheet(height=100)
    for n in range(3):
        sheet.row(28 + 8 * n, f"{n + 1}. {QUESTIONS[n]}", "1234", left=100, step=10)
        sheet.row(28 + 8 * n, "", ("Yes", "No"), left=160)
    assert list(found(sheet).values()) == ["1 2 3 4", "1 2"] * 3


def test_a_page_for_the_scorer_has_no_items(found):
    sheet = Sheet(height=100).grid(3, "123")
    sheet.new_page()
    sheet.text(15, 22, "Riverside scoring sheet", size=12)
    sheet.text(15, 34, "Is the sum above five?     Yes ______     No ______")
    assert found(sheet) == numbered(3, "1 2 3")


def with_fields(sheet):
    for n, box in enumerate(box for boxes in sheet.items for box in boxes):
        sheet.shape(box.centre[0] + 0.2 * (n % 3), box.centre[1], "field")


def with_watermark(sheet):
    start = pymupdf.Point(90, 58) * PT
    sheet.page.insert_text(
        start, "DO NOT COPY", fontsize=36, color=(0.8,) * 3, morph=(start, pymupdf.Matrix(20))
    )


def with_hidden_text(sheet):
    sheet.page.insert_text(
        (15 * PT, 37 * PT), "9. Do you still smoke?    Yes    No", fontsize=8, color=(1, 1, 1)
    )


def turned(sheet):
    pdf, (width, height) = pymupdf.open(), sheet.page.rect.br
    page = pdf.new_page(width=height, height=width)
    page.show_pdf_page(page.rect, sheet.pdf, rotate=90)
    page.set_rotation(90)
    sheet.pdf = pdf


@pytest.mark.parametrize("change", [with_fields, with_watermark, with_hidden_text, turned])
def test_what_a_pdf_holds_besides_its_print(found, change):
    sheet = Sheet(height=100).grid(3, "0123")
    change(sheet)
    assert found(sheet) == numbered(3, "0 1 2 3")
    assert found.topics == list(QUESTIONS[:3])


def test_rows_that_are_counted_under_other_numbers_are_listed(tmp_path):
    sheet = Sheet(height=100).grid(2, 3, OFTEN[:3], top=70)
    sheet.heads(22, "012")
    reasons = [check.reason for check in draft_of(sheet.saved(tmp_path / "blank.pdf")).checks]
    assert any("counted from 1, under other numbers" in reason for reason in reasons)


def test_numbers_printed_again_and_answers_under_a_prompt(found):
    sheet = Sheet(height=100).grid(3, 3, OFTEN[:3])
    for n in range(3):
        sheet.text(108, 32 + 8 * n, str(n + 1))
    sheet.text(15, 70, "Visit (circle one)")
    sheet.row(76, "", ("First", "Review", "Discharge"), left=22, step=22)
    assert list(found(sheet)) == ["q1", "q2", "q3", "item1"]
