"""Helpers that read simulated pages and compare the result with the ground truth."""

from functools import cache

import numpy as np
import pymupdf

from omr.catalogue import FormCatalogue
from omr.flags import Caution
from omr.forms.form_type import builtin_form_types
from omr.layout import Box, ItemLayout, OptionLayout, PageLayout
from omr.vision.page import read_scan
from omr.vision.reading import Blank
from samples.marking.respondent import PLAIN
from samples.sheets import Conditions, render, simulate_form

CLEAR = {"clear": 0.85, "blank": 0.15}


@cache
def built_in():
    return FormCatalogue(builtin_form_types())


class Adopted:
    def __init__(self, *blanks):
        self.adopted = blanks

    def printed(self, code):
        return None


def blank_of(pdf, layout, name="own"):
    with pymupdf.open(stream=pdf) as document:
        image = render(document[0], 200).copy()
    return Blank(name, 1, layout, lambda: image)


def filled(blank, seed, device="office", events=CLEAR, **conditions):
    conditions = Conditions(device, events, **conditions)
    return next(simulate_form([(blank.image, blank.layout)], conditions, np.random.default_rng(seed)))


def read(pixels, catalogue=None, caution=Caution.NORMAL):
    readings = read_scan(pixels, catalogue or built_in(), caution)
    assert isinstance(readings, tuple), readings
    assert len(readings) == 1
    return readings[0]


def marked_items(page):
    return [item.id for item in page.layout.items if item.options]


def silent_errors(page, reading):
    return {
        name: (page.truth[name], reading.items[name])
        for name in marked_items(page)
        if not reading.items[name].flags and reading.items[name].codes != page.truth[name].codes
    }


def needless_flags(page, reading):
    return {
        name: reading.items[name]
        for name in marked_items(page)
        if page.truth[name].event in PLAIN and reading.items[name].flags
    }


def assert_read_right(page, reading, flags_allowed=1):
    assert silent_errors(page, reading) == {}
    assert len(needless_flags(page, reading)) <= flags_allowed, needless_flags(page, reading)


PT = 72 / 25.4
WORDS = [
    "sleep",
    "walking",
    "friends",
    "money",
    "meals",
    "work",
    "pain",
    "family",
    "mood",
    "energy",
    "home",
    "hobbies",
    "memory",
    "travel",
]


def questionnaire(
    name,
    *,
    seed=0,
    title="How things are going",
    reworded=(),
    top=60.0,
    multiple=False,
    codes="12345",
    font="helv",
):
    """Sixteen questions with five boxes each. The seed picks the wording."""
    rng, items = np.random.default_rng(seed), []
    with pymupdf.open() as document:
        page = document.new_page(width=210 * PT, height=297 * PT)
        page.insert_text((20 * PT, 25 * PT), title, fontsize=17)
        page.insert_text((20 * PT, 36 * PT), " ".join(rng.choice(WORDS, 11)), fontsize=11)
        for row in range(16):
            y, words = top + 11 * row, list(rng.choice(WORDS, 5))
            text = " ".join(reversed(words) if row in reworded else words)
            page.insert_text((20 * PT, (y + 3.4) * PT), f"{row + 1}. {text}", fontsize=11, fontname=font)
            boxes = [Box(125 + 14 * n, y, 129 + 14 * n, y + 4) for n in range(5)]
            for box in boxes:
                page.draw_rect([edge * PT for edge in box], width=0.7)
            items.append(ItemLayout(f"q{row + 1}", tuple(map(OptionLayout, codes, boxes)), multiple))
        return blank_of(document.tobytes(), PageLayout(1, 210, 297, tuple(items)), name)


def sheet(origins, step, size, *, tint=None, lettered=False, multiple=False, extras=lambda page: None):
    """A page with an item of four boxes at each origin. Lettered ones are bubbles."""
    rng, items = np.random.default_rng(0), []
    with pymupdf.open() as document:
        page = document.new_page(width=210 * PT, height=297 * PT)
        for line in range(4):
            page.insert_text((20 * PT, (22 + 6 * line) * PT), " ".join(rng.choice(WORDS, 12)), fontsize=11)
            page.insert_text((20 * PT, (262 + 6 * line) * PT), " ".join(rng.choice(WORDS, 12)), fontsize=11)
        extras(page)
        for number, origin in enumerate(origins, 1):
            corners = [np.add(origin, np.multiply(step, n)) for n in range(4)]
            boxes = [Box(*corner.tolist(), *(corner + size).tolist()) for corner in corners]
            page.insert_text(((origin[0] - 6) * PT, boxes[0].y1 * PT), f"{number}.", fontsize=9)
            for code, box in zip("ABCD", boxes, strict=True):
                (page.draw_oval if lettered else page.draw_rect)(np.multiply(box, PT).tolist(), fill=tint)
                if lettered:
                    page.insert_text(
                        ((box.centre[0] - 0.8) * PT, (box.centre[1] + 0.9) * PT), code, fontsize=7
                    )
                if step[1]:
                    label = " ".join(rng.choice(WORDS, 3))
                    page.insert_text(((box.x1 + 2) * PT, box.y1 * PT), label, fontsize=8)
            items.append(ItemLayout(f"q{number}", tuple(map(OptionLayout, "ABCD", boxes)), multiple))
        return blank_of(document.tobytes(), PageLayout(1, 210, 297, tuple(items)))


ROWS = [(90, 55 + 9 * row) for row in range(20)]
