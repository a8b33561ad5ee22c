"""Reads the answer codes written in the margin, as respondents do after marking the wrong option.

The result is only ever the guess for an item that is flagged anyway. Codes may be letters that the
handwriting model was not trained on, so each character is matched to outline templates by its gradient
directions.
"""

from collections.abc import Collection
from functools import cache
from itertools import product

import cv2
import numpy as np

from omr.layout import Box, ItemLayout
from omr.vision.aligned_page import PX_PER_MM, AlignedPage
from omr.vision.handwriting.blank_cells import PRINT_LEVEL
from omr.vision.handwriting.cell_window import INK_LEVEL
from omr.vision.reading import Array
from omr.vision.reference import pixel_slices

# Templates for each character. Commas separate strokes, and a point is two digits: x, then y downwards.
OUTLINES = {
    "0": ("40 21 04 07 29 59 77 73 61 40", "50 22 06 18 39 67 83 71 50 30"),
    "1": ("40 49", "23 50 59", "05 50 59", "22 40 49,19 79"),
    "2": ("02 11 30 51 53 09 79", "12 30 61 64 38 19 08 17 38 79", "11 40 52 45 18 29 88"),
    "3": ("11 40 61 62 34 65 77 59 29 08", "10 70 34 65 77 59 29 08", "11 30 51 24 54 76 68 19"),
    "4": ("20 06 76,52 59", "50 06 76,50 59", "10 04 25 65,60 69", "50 16 27 86,64 49"),
    "5": ("70 20 14 43 65 67 49 19 08", "80 31 14 45 57 39 08", "20 14 55 57 39 19,21 80"),
    "6": ("60 31 14 07 29 59 77 65 45 17", "40 14 07 29 58 66 45 26 39", "70 33 17 29 58 56 17"),
    "7": ("00 70 29", "00 70 39,25 75", "02 10 70 49", "11 60 64 59,25 85"),
    "8": ("61 40 11 13 66 68 49 19 17 53 61", "40 21 23 44 63 61 40,44 16 18 49 78 76 44"),
    "9": ("61 40 11 03 24 54 61 69", "61 40 11 03 24 54 61 66 49 19", "71 50 11 13 34 71 39"),
    "A": ("09 40 89,16 76", "09 13 30 50 73 79,05 75", "09 50 69,17 85", "61 40 12 06 28 57 61 67 89"),
    "B": (
        "10 19,10 50 71 63 24 65 77 68 19",
        "21 19,02 30 61 53 34 75 87 69 39",
        "20 28,01 40 61 34 65 77 59 19",
        "10 19 49 67 65 44 15",
    ),
    "C": ("71 50 21 04 07 29 59 78", "60 31 04 07 29 89", "72 60 40 13 07 29 49 77", "70 30 12 05 18 49 89"),
    "D": ("10 19,10 41 73 76 48 19", "21 28,00 50 83 86 58 09", "60 69,65 34 06 08 39 67"),
    "E": (
        "70 10 19 79,14 64",
        "70 11 17 29 79,15 64",
        "61 40 11 23 44 15 07 29 68",
        "15 54 72 50 21 04 07 39 78",
    ),
    "F": ("70 10 19,14 64", "80 21 19,05 64", "71 50 31 39,04 74"),
    "G": ("71 50 21 04 07 29 59 77 75 45", "60 21 05 18 48 65,35 75 79"),
    "H": ("10 19,70 79,15 75", "10 19,16 44 65 69"),
    "N": ("09 10 69 70", "11 19,14 41 62 79"),
    "Y": ("00 44,80 44 49", "10 45,70 29"),
    "": (  # signs that are not codes: a question mark, a tick, a cross, a star and arrows
        "12 21 40 61 62 44 46,48 49",
        "06 29 90",
        "00 89,80 09",
        "11 77,71 17,40 48,04 84",
        "04 94,61 94 67",
        "04 94,31 04 37",
    ),
}
SLANTS = (-0.15, 0.05, 0.25)  # each template is rendered at these shears
HEIGHT_MM = (2.2, 10.0)  # of a character
MAX_ASPECT = 1.7  # width over height: a word or two digits are wider
PAIR_ASPECT = 1.25  # wider ink may be two characters that touch
# The normalised image's side, histogram cells per side, and direction bins.
SIDE_PX, GRID, DIRECTIONS = 32, 6, 8
SPREAD = 4.2  # standard deviations of the ink that the normalised image spans
MAX_STRETCH = 2.2  # limit on changing the aspect ratio, so that a 1 stays thin
MIN_SIMILARITY = 0.8  # cosine similarity
MARKED_BONUS = 0.06  # the intended answer is nearly always one of the marked options
NOTE_MM = 25.0  # how far along the row a list of codes is followed
SPACE_MM = 4.0  # the widest gap between two codes of a list, with a comma in it


def read_margin_codes(
    aligned: AlignedPage, item: ItemLayout, blob: Box, marked: Collection[str]
) -> tuple[str, ...]:
    """Return the item's codes that the writing at `blob` spells, in the item's order, or else ().

    Where several answers are allowed, `blob` may be a list such as "AB" or "1, 3", or any part of one.
    """

    def spelled(boxes: list[Box]) -> tuple[str, ...]:
        found = {_read_character(aligned, item, box, marked) for box in boxes}
        codes = tuple(option.code for option in item.options if option.code in found)
        return codes if len(codes) == len(boxes) else ()

    characters = _characters_in_row(aligned, item, blob) if item.multiple else []
    if len(characters) == 1 and characters[0].width > PAIR_ASPECT * characters[0].height:
        characters = _halves(aligned, characters[0])
    return (spelled(characters) if len(characters) > 1 else ()) or spelled([blob])


def _characters_in_row(aligned: AlignedPage, item: ItemLayout, blob: Box) -> list[Box]:
    """Split the ink level with `blob` at its empty columns, and return the pieces that adjoin the blob."""
    left, right = blob.x0 - NOTE_MM, blob.x1 + NOTE_MM
    if blob.centre[0] < item.bounds.x0:
        right = min(right, max(item.bounds.x0 - 1, blob.x1))
    else:
        left = max(left, min(item.bounds.x1 + 1, blob.x0))
    rows, columns = pixel_slices(Box(left, blob.y0 - 0.6, right, blob.y1 + 0.6))
    inked = (aligned.ink[rows, columns] > INK_LEVEL).view(np.uint8)
    if not inked.any():
        return []
    edges = np.flatnonzero(np.diff(inked.any(axis=0), prepend=False, append=False)).reshape(-1, 2)
    words: list[list[Box]] = []
    for start, stop in edges.tolist():
        _, y, _, height = cv2.boundingRect(inked[:, start:stop])
        x, y = columns.start + start, rows.start + y
        box = Box(*np.divide((x, y, x + stop - start, y + height), PX_PER_MM).tolist())
        if box.height > HEIGHT_MM[0]:  # not a comma or a speck
            if not words or box.x0 - words[-1][-1].x1 > SPACE_MM:
                words.append([])
            words[-1].append(box)
    return [box for word in words if word[0].x0 < blob.x1 and blob.x0 < word[-1].x1 for box in word]


def _halves(aligned: AlignedPage, box: Box) -> list[Box]:
    """Part two characters that touch, at the column near the middle that has the least ink."""
    quarter = box.width / 4
    rows, columns = pixel_slices(box._replace(x0=box.x0 + quarter, x1=box.x1 - quarter))
    ink = aligned.ink[rows, columns].sum(axis=0)
    x = (columns.start + (int(ink.argmin()) if ink.size else 0) + 0.5) / PX_PER_MM
    return [box._replace(x1=x - 0.3), box._replace(x0=x + 0.3)]


def _read_character(aligned: AlignedPage, item: ItemLayout, blob: Box, marked: Collection[str]) -> str | None:
    """Return the item's code that this ink spells, if it is a single character."""
    area = pixel_slices(blob.grown(0.4))
    on_print = aligned.printed[pixel_slices(blob.grown(-0.3 * min(blob.width, blob.height)))] > PRINT_LEVEL
    if (
        not HEIGHT_MM[0] < blob.height < HEIGHT_MM[1]
        or not 0 < blob.width <= MAX_ASPECT * blob.height
        or on_print.any()
    ):
        return None  # ink around print is a ring, not a 0
    ink = aligned.ink[area]
    similarities = template_similarities(
        np.clip(ink / max(ink.max() / 2, INK_LEVEL), 0, 1) * (ink > INK_LEVEL / 2)
    )
    codes = {option.code.upper(): option.code for option in item.options}
    scores = {
        code: similarities[sign] + MARKED_BONUS * (code in marked)
        for sign, code in codes.items()
        if sign in similarities
    }
    best = max(scores, key=scores.__getitem__, default=None)
    alternative = max(value for sign, value in similarities.items() if sign not in codes) - MARKED_BONUS
    return (
        best
        if best is not None and scores[best] > max(MIN_SIMILARITY, alternative, similarities[""])
        else None
    )


def template_similarities(ink: Array) -> dict[str, float]:
    """Return the ink's similarity, from 0 to 1, to each sign in OUTLINES."""
    seen = _gradient_histogram(ink.astype(np.float32))
    return {sign: float((known @ seen).max()) for sign, known in _template_features().items()}


@cache
def _template_features() -> dict[str, Array]:
    return {
        sign: np.array(
            [_gradient_histogram(_render_outline(*variant)) for variant in product(outlines, SLANTS)]
        )
        for sign, outlines in OUTLINES.items()
    }


def _render_outline(outline: str, slant: float) -> Array:
    image = np.zeros((48, 64), np.uint8)
    for stroke in outline.split(","):
        points = np.array([(int(x), int(y), 1) for x, y in map(tuple, stroke.split())])
        placed = points @ [[4, 0], [-4 * slant, 4], [14, 6]]
        cv2.polylines(image, [np.rint(placed).astype(np.int32)], False, (255,), 3, cv2.LINE_AA)
    return image.astype(np.float32)


def _gradient_histogram(ink: Array) -> Array:
    """Return a grid of gradient direction histograms, normalised for size and position."""
    moments = cv2.moments(ink)
    mass = max(moments["m00"], 1e-6)
    centre = np.array([moments["m10"], moments["m01"]]) / mass
    size = SPREAD * np.sqrt(np.array([moments["mu20"], moments["mu02"]]) / mass + 0.25)
    step = np.maximum(size, size.max() / MAX_STRETCH) / SIDE_PX
    to_ink = np.column_stack([np.diag(step), centre - step * (SIDE_PX - 1) / 2])
    upright = cv2.warpAffine(ink, to_ink, (SIDE_PX, SIDE_PX), flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
    upright = cv2.GaussianBlur(upright, (0, 0), 1)
    strength, angle = cv2.cartToPolar(cv2.Sobel(upright, -1, 1, 0), cv2.Sobel(upright, -1, 0, 1))
    turns = angle * (DIRECTIONS / (2 * np.pi)) - np.arange(DIRECTIONS)[:, None, None]
    facing = strength * np.maximum(1 - abs((turns + DIRECTIONS / 2) % DIRECTIONS - DIRECTIONS / 2), 0)
    apart = (np.arange(SIDE_PX) + 0.5) * GRID / SIDE_PX - (np.arange(GRID)[:, None] + 0.5)
    pooling = np.exp(-2 * apart**2)
    found = np.sqrt(pooling @ facing @ pooling.T).ravel()
    return np.asarray(found / max(np.linalg.norm(found), 1e-6))
