"""Is the blank's print really there in the aligned scan? Asked of the whole page, and of every box."""

from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np

from omr.flags import Flag
from omr.layout import Box
from omr.vision.light import square
from omr.vision.options import Options, cut
from omr.vision.reading import Array
from omr.vision.reference import KEPT_PAGES, Reference
from omr.vision.sheet import PX_PER_MM, Sheet

MISSING = 0.3  # of the page's usual darkness: print lighter than this is not there
LEAST_PRESENCE = 0.52  # of the page's clearest boxes: a box with less is cut off, covered or blurred
LEAST_LIGHT_PRESENCE = 0.3  # for light grey boxes, which scanners bleach
LEAST_CONTRAST = 0.22  # of the blank's: if even the clearest boxes are fainter, so would the marks be
BOX_MARGINS_MM = (0.6, 3.0, 8.0)  # around a box, the least of these that holds some print is checked
LEAST_BOX_PX = 6
CELL_MM = 8.0  # the page is compared in squares of about a word
LEAST_CELL_PX = 30
CHANGED_SHARE = 0.14  # of a square's print missing, with other print in its place: other words
HEADINGS_MM = 14.0  # above an item: its column's labels
TITLE_SQUARES = 4  # side by side: longer than a serial number or a date, which may differ between copies
DENSEST_TEXT = 0.22  # of a square, inked
SLACK_MM = 1.0  # a crease may move a word so far
FIRM_PRINT = 90  # darkness: lighter print comes and goes between scans
MOST_RECHECKED = 60  # squares; with more there is no doubt
BURIED_MM, BURIED_SHARE = 2.5, 0.8  # so far around a box, so much is dark
FOREIGN_INK = 50  # darkness


@dataclass(frozen=True, eq=False)
class _Probes:
    """Indices into a reference's core pixels."""

    of_boxes: Array  # those of every option and cell, one box after another
    box: Array  # which box each of those is in
    item: Array  # which item each box is of
    firm: Array  # those of print that any scan keeps
    cell: Array  # which square of the page each of those is in
    columns: int
    beside_answers: Array  # for each square, whether it is level with an item


@lru_cache(KEPT_PAGES)
def _probes(reference: Reference) -> _Probes:
    layout, (height, width) = reference.layout, reference.options.shape
    numbered = np.full((height, width), -1, np.int32)
    numbered.flat[reference.core] = np.arange(len(reference.core))

    def within(box: Box) -> Array:
        for margin in BOX_MARGINS_MM:
            x0, y0, x1, y1 = (max(round(edge * PX_PER_MM), 0) for edge in box.grown(margin))
            area = numbered[y0:y1, x0:x1]
            if np.count_nonzero(area >= 0) >= LEAST_BOX_PX:
                break
        return np.asarray(area[area >= 0])

    boxes = [(index, within(box)) for index, item in enumerate(layout.items) for box in item.boxes]
    side = round(CELL_MM * PX_PER_MM)
    rows, columns = height // side + 1, width // side + 1
    level = np.zeros((rows, columns), bool)
    for item in layout.items:
        if item.options or item.codes:
            level[int(max(item.bounds.y0 - HEADINGS_MM, 0) / CELL_MM) : int(item.bounds.y1 / CELL_MM) + 1] = (
                True
            )
    firm = reference.printed.take(reference.core) >= FIRM_PRINT
    firm = np.flatnonzero(firm) if firm.sum() > len(firm) / 10 else np.arange(len(firm))  # or all is pale
    ys, xs = np.divmod(reference.core[firm], width)
    return _Probes(
        np.concatenate([np.empty(0, np.int32), *(pixels for _, pixels in boxes)]),
        np.repeat(np.arange(len(boxes)), [len(pixels) for _, pixels in boxes]),
        np.array([index for index, _ in boxes], int),
        firm,
        (ys // side * columns + xs // side).astype(np.int16),
        columns,
        level.ravel(),
    )


@dataclass(frozen=True, eq=False)
class PrintCheck:
    reference: Reference
    sheet: Sheet
    found: Array  # for each core pixel of the blank, the scan's darkness there over the expected

    @staticmethod
    def of(reference: Reference, sheet: Sheet) -> "PrintCheck":
        seen = cv2.dilate(sheet.scan, square(3)).take(reference.core).astype(np.float32)
        return PrintCheck(reference, sheet, seen / np.maximum(reference.cover.take(reference.core), 1))

    def comparison(self) -> "Comparison":
        probes, side = _probes(self.reference), round(CELL_MM * PX_PER_MM)
        found, squares = self.found[probes.firm], len(probes.beside_answers)
        missing = found < MISSING * max(np.percentile(found[::7], 65) if found.size else 0, LEAST_CONTRAST)
        printed = np.bincount(probes.cell, minlength=squares)
        lost = np.bincount(probes.cell[missing], minlength=squares)
        ys, xs = np.divmod(np.flatnonzero(self.sheet.ink > FOREIGN_INK), self.sheet.ink.shape[1])
        foreign = np.bincount(ys // side * probes.columns + xs // side, minlength=squares)
        used = printed >= LEAST_CELL_PX
        changed = used & (lost > CHANGED_SHARE * printed) & (foreign > lost / 2)
        if changed.sum() <= MOST_RECHECKED:
            for cell in np.flatnonzero(changed).tolist():
                changed[cell] = not self._nearby(*divmod(cell, probes.columns))
        heading = np.s_[: probes.beside_answers.argmax() // probes.columns]
        return Comparison(
            missing=float(np.mean(lost[used] > printed[used] / 2)) if used.any() else 1.0,
            changed=int((changed & probes.beside_answers).sum()),
            squares=int((used & probes.beside_answers).sum()),
            retitled=_retitled(*(grid.reshape(-1, probes.columns)[heading] for grid in (changed, foreign))),
            difference=int(lost.sum() + foreign.sum()),
        )

    def _nearby(self, row: int, column: int) -> bool:
        """Whether a square's print is there after all, a little to one side or under someone's ink."""
        side, slack = round(CELL_MM * PX_PER_MM), round(SLACK_MM * PX_PER_MM)
        x, y = column * side, row * side
        printed = cut(self.sheet.printed, x, y, x + side, y + side)
        seen = cut(self.sheet.scan, x - slack, y - slack, x + side + slack, y + side + slack)
        dark = (cv2.dilate(seen, square(2)) > MISSING * printed.max()).astype(np.float32)
        firm = (printed > 0.6 * printed.max()).astype(np.float32)
        return bool(cv2.matchTemplate(dark, firm, cv2.TM_CCORR).max() > (1 - CHANGED_SHARE) * firm.sum())

    def hidden_items(self) -> dict[int, Flag]:
        """The items, by index, of which some box cannot be seen where it should be."""
        probes = _probes(self.reference)
        counts = np.bincount(probes.box, minlength=len(probes.item))
        if not counts.any():
            return {}
        found, checked = self.found[probes.of_boxes], counts > 0

        def by_box(values: Array) -> Array:
            return np.asarray(np.bincount(probes.box, values, len(counts)) / np.maximum(counts, 1))

        clear = max(float(np.percentile(by_box(found)[checked], 65)), LEAST_CONTRAST / LEAST_PRESENCE)
        presence = by_box(np.minimum(found / min(clear, 1.25), 1))
        light = by_box(self.sheet.printed.take(self.reference.core[probes.of_boxes])) < FIRM_PRINT
        hidden = np.flatnonzero(checked & (presence < np.where(light, LEAST_LIGHT_PRESENCE, LEAST_PRESENCE)))
        boxes = [box for item in self.reference.layout.items for box in item.boxes] if hidden.size else []
        return {int(probes.item[index]): self._cause(boxes[index]) for index in hidden}

    def _cause(self, box: Box) -> Flag:
        x0, y0, x1, y1 = (max(round(edge * PX_PER_MM), 0) for edge in box.grown(2))
        scan, printed = self.sheet.scan[y0:y1, x0:x1], self.sheet.printed[y0:y1, x0:x1]
        displaced = scan.max() > 0.6 * printed.max() and scan.sum() > 0.7 * printed.sum()
        return Flag.POOR_ALIGNMENT if displaced else Flag.OBSCURED


def _retitled(changed: Array, foreign: Array) -> bool:
    """One line of text in place of another. A label stuck on has several lines, and a barcode is denser."""
    if not changed.any():
        return False
    for x, y, width, height, _ in cv2.connectedComponentsWithStats(changed.astype(np.uint8))[2][1:].tolist():
        line = foreign[y : y + height, x : x + width]
        around = foreign[max(y - 2, 0) : y + height + 2, x : x + width]
        alone = around.sum() < 1.5 * line.sum() and line.max() < DENSEST_TEXT * (CELL_MM * PX_PER_MM) ** 2
        if width >= TITLE_SQUARES and height <= 2 and alone:
            return True
    return False


def buried(sheet: Sheet, options: Options) -> Array:
    """For each option, whether it lies in something dark and larger than any mark: a lid, tape, a blot."""
    x0, y0, x1, y1 = np.minimum(options.pixels(BURIED_MM), np.tile(options.shape[::-1], 2) - 1).T
    corners = sheet.scan[[y0, y0, y1, y1], [x0, x1, x0, x1]] > FIRM_PRINT
    middles = sheet.scan[[y0, y1, (y0 + y1) // 2, (y0 + y1) // 2], [(x0 + x1) // 2, (x0 + x1) // 2, x0, x1]]
    suspects = corners.sum(axis=0) + (middles > FIRM_PRINT).sum(axis=0) >= 5
    for index in np.flatnonzero(suspects):
        area = np.s_[y0[index] : y1[index], x0[index] : x1[index]]
        suspects[index] = np.mean(sheet.scan[area] > FIRM_PRINT) > BURIED_SHARE
    return np.asarray(suspects)


@dataclass(frozen=True)
class Comparison:
    missing: float  # share of the page's printed squares that have lost their print
    changed: int  # squares level with the answers in which other print stands
    squares: int  # out of so many
    retitled: bool  # a line above the answers has other words
    difference: int  # pixels that only one of the two has: of two look-alikes, the right one has fewer
