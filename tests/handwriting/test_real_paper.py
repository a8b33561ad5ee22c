"""What real paper does to a cell: halftones, dropped-out print, crumbs, and strokes on the lines."""

import cv2
import numpy as np
import pytest
from PIL import Image

from omr.flags import Caution, Flag
from omr.layout import Box, ItemLayout
from omr.vision.aligned_page import AlignedPage
from omr.vision.handwriting import cells, glyphs, read_handwriting
from omr.vision.handwriting.classifier import FAST_MODEL_PATH, SECOND_MODEL_PATH, SYMBOLS
from omr.vision.preprocessing.print_removal import dilated_print, remove_print
from tests.handwriting.pages import FINE, Page, rating, row

DIGITS = tuple("0123456789")
CELLS = row("", 6).cells
ITEMS = tuple(ItemLayout(str(n), cells=(cell,), codes=DIGITS) for n, cell in enumerate(CELLS))
WRITTEN = "23 5 7"
EXPECTED = [(tuple(text.strip()), ()) for text in WRITTEN]
INSIDE = np.s_[8 * 5 * FINE : 17 * 5 * FINE, 8 * 5 * FINE : 53 * 5 * FINE]  # the cells, in a Page's images


def written(**how):
    page = Page(*ITEMS)
    for cell, text in zip(CELLS, WRITTEN, strict=True):
        page.write(cell, text.strip(), **how)
    return page


def read(page, sheet=None, scanner=lambda image: image, gain=1):
    """Read the page's pen on `sheet`, which is how its blank came out of the printer."""
    marked = np.maximum(page.blank if sheet is None else sheet, page.pen)
    at_254_dpi = scanner(cv2.resize(marked, None, fx=2 / FINE, fy=2 / FINE, interpolation=cv2.INTER_AREA))
    scan, printed = cv2.resize(at_254_dpi, None, fx=0.5, fy=0.5), page.aligned().printed
    aligned = AlignedPage(page.layout, scan, printed, remove_print(scan, dilated_print(printed), gain))
    return [(r.codes, r.flags) for r in read_handwriting(aligned, page.layout.items, Caution.NORMAL).values()]


def with_halftone(blank, period_px, phase_px=0):
    dots = np.zeros_like(blank)
    dots[INSIDE][phase_px::period_px, phase_px::period_px] = 190
    return np.maximum(blank, cv2.dilate(dots, np.ones((period_px // 3,) * 2, np.uint8)))


@pytest.mark.parametrize("period_px", [9, 13])
@pytest.mark.parametrize("blank", ["white", "tinted", "halftone"])
def test_digits_on_a_halftone_are_read_and_empty_cells_are_blank(blank, period_px):
    page = written(darkness=150)
    sheet = with_halftone(page.blank, period_px)
    if blank == "tinted":
        page.blank[INSIDE] = np.maximum(page.blank[INSIDE], 30)
    elif blank == "halftone":
        page.blank = with_halftone(page.blank, period_px, phase_px=4)
    assert read(page, sheet, gain=1.5) == EXPECTED


def test_digits_are_read_where_the_scanner_dropped_out_the_tint_and_the_boxes():
    page = written(darkness=90)
    page.blank[INSIDE] = np.maximum(page.blank[INSIDE], 80)
    assert read(page, np.zeros_like(page.blank)) == EXPECTED


def test_digits_over_printed_hints_are_read():
    page, hints = written(), Page(*ITEMS).fill(row("", 6), "DDNNAA", darkness=60)
    page.blank = np.maximum(page.blank, hints.pen)
    assert read(page) == EXPECTED


def test_digits_are_read_in_a_comb():
    page = written()
    page.blank[: 14 * 5 * FINE] = 0
    assert read(page) == EXPECTED


def test_print_that_is_bolder_than_the_blanks_is_not_writing():
    page = written(darkness=120)
    for cell in CELLS:  # the slanted corners of a giro slip's cells
        for x, inward in ((cell.x0, 1), (cell.x1, -1)):
            for y, down in ((cell.y0, 1), (cell.y1, -1)):
                corner = np.int32(np.array([(x, y + 2 * down), (x + 1.5 * inward, y)]) * 5 * FINE)
                cv2.polylines(page.blank, [corner], False, 200, 6)
    sheet, page.blank = page.blank // 2, page.blank // 4
    assert read(page, sheet, gain=2) == EXPECTED


def test_dithered_pencil_on_dithered_shading_is_read():
    page = written(darkness=150)
    page.blank[INSIDE] = np.maximum(page.blank[INSIDE], 25)
    assert (
        read(page, scanner=lambda grey: np.array(Image.fromarray(grey).convert("1").convert("L"))) == EXPECTED
    )


@pytest.mark.parametrize("kept", [0.12, 0.25, 0.5])
def test_crumbs_of_a_digit_are_never_blank_or_silently_another_digit(kept):
    page = written(darkness=255)
    grain = np.random.default_rng(1).random(np.divide(page.pen.shape, 2).astype(int)) < kept
    page.pen *= np.kron(grain, np.ones((2, 2), np.uint8))
    for got, meant in zip(read(page), EXPECTED, strict=True):
        assert got == meant or (got[1] and meant[0])


def test_a_two_that_sits_on_the_line_is_not_a_seven():
    item = rating(codes=DIGITS)
    for down in (1.45, 1.6, 1.75, 1.9):
        [(codes, flags)] = read(Page(item).write(item.cells[0], "2", shift=(0, down)))
        assert codes == ("2",) or flags


def test_a_digit_that_is_larger_than_its_cell_is_read():
    cell = Box(20, 20, 26, 24.5)
    assert read(Page(ItemLayout("q", cells=(cell,), codes=DIGITS)).write(cell, "3", height=8)) == [
        (("3",), ())
    ]


def test_a_cell_whose_shading_turned_black_is_not_blank():
    page = Page(*ITEMS)
    sheet = page.blank.copy()
    page.blank[INSIDE], sheet[INSIDE] = 110, 255
    assert all(Flag.UNCLEAR in flags for _, flags in read(page, sheet, gain=2))


def test_plain_cells_need_no_second_look(monkeypatch):
    monkeypatch.delattr(glyphs, "extracted_window")
    assert read(written()) == EXPECTED


def test_an_empty_cell_is_doubted_where_the_scan_barely_shows_the_other_writing():
    assert all(Flag.FAINT in flags for codes, flags in read(written(darkness=32)) if not codes)
    assert read(written(darkness=60)) == EXPECTED


@pytest.mark.parametrize(("darkness", "flagged"), [(45, True), (0, False)])
def test_scattered_crumbs_of_pencil_are_not_a_blank(darkness, flagged):
    page = Page(ITEMS[0])
    x, y = CELLS[0].centre
    for dx, dy in ((-1.6, -2.4), (1.2, -2.2), (1.2, 0.2), (-1.6, 0), (-1.4, 2.4), (1.4, 2.4)):
        page.line([(x + dx, y + dy), (x + dx + 0.6, y + dy + 0.3)], darkness)
    [(_, flags)] = read(page)
    assert bool(flags) == flagged


def test_plain_digits_need_only_the_fast_network(monkeypatch):
    asked, symbol_logits = [], cells.symbol_logits
    monkeypatch.setattr(cells, "symbol_logits", lambda *args: asked.append(args[1]) or symbol_logits(*args))
    assert read(Page(ITEMS[0]).write(CELLS[0], "3")) == [(("3",), ())]
    assert asked == [FAST_MODEL_PATH]


@pytest.mark.parametrize(("second_says", "flagged"), [("1", False), ("7", True)])
def test_a_digit_that_the_networks_disagree_on_is_flagged(monkeypatch, second_says, flagged):
    def symbol_logits(patches, path):
        logits = np.zeros((len(patches), 2, len(SYMBOLS)))
        says = second_says if path == SECOND_MODEL_PATH else "1"
        logits[:, 0, SYMBOLS.index(says)], logits[:, 1, SYMBOLS.index("")] = 6.5, 20  # 97.8% sure
        return logits

    monkeypatch.setattr(cells, "symbol_logits", symbol_logits)
    [(_, flags)] = read(Page(ITEMS[0]).write(CELLS[0], "1"))
    assert bool(flags) == flagged


@pytest.mark.parametrize(("written", "flagged"), [("????3 ", True), ("??233 ", False)])
def test_an_empty_cell_is_doubted_where_most_of_the_writing_is_illegible(written, flagged):
    page = Page(*ITEMS)
    for cell, text in zip(CELLS, written, strict=True):
        page.write(cell, text.strip())
    assert read(page)[-1] == ((), (Flag.FAINT,) if flagged else ())
