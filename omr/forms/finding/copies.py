"""A blank made from filled copies: the print is what they all have in common."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from omr.errors import InputError
from omr.forms.blanks import BlankPage
from omr.forms.finding import ink
from omr.forms.finding.ink import Array
from omr.forms.finding.sources import Source
from omr.layout import PageLayout
from omr.vision.align import Pyramid, align
from omr.vision.empty import is_empty
from omr.vision.features import QUICK, THOROUGH, find_adopted
from omr.vision.reading import Blank
from omr.vision.reference import Reference

FEWEST_COPIES = 3  # two people too often give the same answer
SLACK_MM = 0.25  # how far copies of a line may lie apart once aligned
LEAST_SHARED = 0.55  # of a page's ink: with less in common, two scans are not of one page
MESH_MM = 4.0
PEN_DARKNESS = 70


@dataclass(frozen=True, eq=False)
class _Pile:
    """Copies of one page, each laid over the first."""

    first: Source
    blank: Blank
    reference: Reference
    pictures: list[Array]


def blank_from_copies(sources: Sequence[Source]) -> list[Source]:
    """A blank for each page of the form, in the order in which they first come."""
    piles = _piles(sources)
    if not piles:
        raise InputError(f"{sources[0].name} is empty. Give scans of filled copies of the form.")
    for pile in piles:
        if len(pile.pictures) < FEWEST_COPIES:
            raise InputError(
                f"{pile.first.name}: only {len(pile.pictures)} of the scans show this page, and a blank takes "
                f"{FEWEST_COPIES} or more. Add copies that were answered differently, or leave this page out."
            )
    return [_blank(pile) for pile in piles]


def are_copies(sources: Sequence[Source]) -> bool:
    """Whether these are scans of the same pages over and over, as a blank's own pages never are."""
    if len(sources) < FEWEST_COPIES or any(source.typed.words for source in sources):
        return False
    piles = _piles(sources)
    return bool(piles) and all(len(pile.pictures) >= FEWEST_COPIES for pile in piles)


def _grey(picture: Array) -> Array:
    return picture if picture.ndim == 2 else cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)


def _piles(sources: Sequence[Source]) -> list[_Pile]:
    piles: list[_Pile] = []
    for source in sources:
        grey = _grey(source.page.picture)
        scan = Pyramid(grey)
        if is_empty(scan):
            continue
        fits = [(pile, laid) for pile in piles if (laid := _laid_over(scan, pile)) is not None]
        scored = [(_shared(pile.pictures[0], laid), pile, laid) for pile, laid in fits]
        best = max(scored, key=lambda entry: entry[0], default=None)
        if best and best[0] >= LEAST_SHARED:
            best[1].pictures.append(best[2])
        else:
            blank = Blank("", 1, PageLayout(1, source.page.width, source.page.height, ()), grey)
            piles.append(_Pile(source, blank, Reference(blank), [grey]))
    return piles


def _laid_over(scan: Pyramid, pile: _Pile) -> Array | None:
    found = (at for effort in (QUICK, THOROUGH) for _, at in find_adopted(scan, [pile.blank], effort))
    if (position := next(found, None)) is None:
        return None
    rows, columns = pile.pictures[0].shape
    layout = pile.blank.layout
    across, down = (np.linspace(0, side, round(side / MESH_MM)) for side in (layout.width, layout.height))
    mesh = align(scan, pile.reference, position).mesh(across, down).astype(np.float32) - 0.5
    xs = (np.arange(columns, dtype=np.float32) + 0.5) * (len(across) - 1) / columns
    ys = (np.arange(rows, dtype=np.float32) + 0.5) * (len(down) - 1) / rows
    places = cv2.remap(mesh, *np.meshgrid(xs, ys), cv2.INTER_LINEAR)
    return cv2.remap(scan.level(0), places[..., 0], places[..., 1], cv2.INTER_LINEAR, borderValue=(255,))


def _shared(a: Array, b: Array) -> float:
    """The share of each picture's ink that the other has too: the smaller of the two."""
    inks = [ink.mask(ink.darkness(picture), PEN_DARKNESS) for picture in (a, b)]
    near = [cv2.dilate(each, np.ones((5, 5), np.uint8)) for each in inks]
    return min(
        float((mine & other).sum()) / max(int(mine.sum()), 1)
        for mine, other in zip(inks, near[::-1], strict=True)
    )


def _blank(pile: _Pile) -> Source:
    page = pile.first.page
    slack = 2 * round(SLACK_MM * pile.pictures[0].shape[1] / page.width) + 1
    evened = [_evened(picture) for picture in pile.pictures]
    usual = np.sort(evened, axis=0)[len(evened) // 2]
    # Most people may give one answer, so ink is print only if all copies have it, or all but a damaged few.
    spread = np.sort([cv2.erode(picture, np.ones((slack, slack), np.uint8)) for picture in evened], axis=0)
    lightest = spread[-1 - len(evened) // 8]
    missing = lightest.astype(np.int16) - usual > 50
    picture = np.where(missing & (lightest > 170), np.sort(evened, axis=0)[-1], usual)
    return Source(BlankPage(picture, page.width, page.height), f"{len(evened)} copies of {pile.first.name}")


def _evened(grey: Array) -> Array:
    """With the paper white, whatever its tint and lighting."""
    small = cv2.resize(grey, None, fx=1 / 16, fy=1 / 16, interpolation=cv2.INTER_AREA)
    paper = cv2.blur(cv2.dilate(small, np.ones((15, 15), np.uint8)), (15, 15))
    return cv2.divide(grey, cv2.resize(paper, grey.shape[::-1]), scale=255)
