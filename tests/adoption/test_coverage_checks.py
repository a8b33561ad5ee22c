"""A layout that is spoiled after detection must be noticed from the print alone."""

from dataclasses import replace

import pytest

from omr.adoption import drafts
from omr.adoption.detection import page_items
from omr.adoption.detection.option_labels import Caption
from omr.adoption.sources import open_sources
from tests.adoption.sheets import OFTEN, QUESTIONS, Sheet, rule


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """Items 0-3 are rows of codes, 4 is a list of boxes, 5 a list of lines, and 6 a row of words."""
    sheet = Sheet(height=190).grid(4, "0123", OFTEN, first=0)
    sheet.listed(15, 70, "How often do you cook?", [f"{label} ({code})" for code, label in enumerate(OFTEN)])
    sheet.text(15, 108, "How often do you eat out?")
    for n, label in enumerate(OFTEN):
        rule(sheet, 115.5 + 6 * n, 20, 30)
        sheet.text(32, 114 + 6 * n, label)
    sheet.row(146, "Usual meal:", ("Lunch", "Supper", "Brunch"), left=44, step=16)
    return open_sources([sheet.saved(tmp_path_factory.mktemp("blank") / "blank.pdf")])


def reasons(sources):
    return " ".join(check.reason for check in drafts.find_layout(sources).checks)


def without(part):
    return lambda group: [replace(group, boxes=tuple(b for b in group.boxes if b != group.boxes[part]))]


def halved(group):
    return [replace(group, boxes=group.boxes[:2]), replace(group, boxes=group.boxes[2:])]


@pytest.mark.parametrize(
    ("place", "spoil", "words"),
    [
        (1, lambda group: [], f'The row "{QUESTIONS[1]}"'),
        (2, halved, "fewer answers"),
        (4, halved, "codes go on"),
        (4, without(-1), "This box is like the answers"),
        (5, lambda group: [], "These lines belong to no question"),
        (5, without(0), "one more answer"),
        (6, lambda group: [], 'The answers after "Usual meal:"'),
    ],
)
def test_a_lost_or_divided_item_is_listed(sources, monkeypatch, place, spoil, words):
    assert words not in reasons(sources)
    find_groups = page_items.find_groups

    def spoiled(page, dark):
        groups = find_groups(page, dark)
        return [*groups[:place], *spoil(groups[place]), *groups[place + 1 :]]

    monkeypatch.setattr(page_items, "find_groups", spoiled)
    assert words in reasons(sources)


@pytest.mark.parametrize(
    ("place", "change", "words"),
    [
        (4, {"captions": (Caption(),) * 4}, "beside other numbers"),
        (4, {"captions": (Caption("", "Yes"), Caption("", "No")) * 2}, "answers repeat"),
        (1, {"number": "1a"}, "the only part"),
        (1, {"number": "1", "topic": "b. Cooking"}, 'starts with "b"'),
        (1, {"topic": "30"}, "No question was found"),
    ],
)
def test_a_wrong_id_or_code_is_listed(sources, monkeypatch, place, change, words):
    assert words not in reasons(sources)
    monkeypatch.setattr(
        drafts,
        "corrected",
        lambda texts: [*texts[:place], replace(texts[place], **change), *texts[place + 1 :]],
    )
    assert words in reasons(sources)
