"""Identifies the page in a scan and registers it. Cheap methods go first, and each result is verified."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import cv2

from omr.page_identity import PageCode
from omr.remedies import Remedy
from omr.vision.barcodes import has_page_code
from omr.vision.image_ops import Pyramid
from omr.vision.preprocessing.empty_page import is_empty
from omr.vision.reading import Blank, Catalogue, EmptySide, Unread
from omr.vision.reference import reference
from omr.vision.registration.alignment import CoarsePosition, align
from omr.vision.registration.feature_matching import (
    QUICK,
    THOROUGH,
    FeatureSettings,
    find_adopted,
    similar_blanks,
)
from omr.vision.registration.fiducials import SearchLevel, find_marks
from omr.vision.registration.grid_ambiguity import alternative_positions
from omr.vision.registration.last_resort.outline_matching import find_by_outline
from omr.vision.registration.last_resort.sift_matching import find_by_sift
from omr.vision.registration.located_page import MAX_DISPLACED, MIN_ANCHORS, LocatedPage, build_page
from omr.vision.registration.printed_pages import ONLY_INSTRUCTIONS, PrintedPage, UnknownLayout, find_printed
from omr.vision.registration.projection_profiles import find_by_profiles
from omr.vision.registration.refinement import faults, refine
from omr.vision.registration.second_sheet.outlines import overlap, remainder_of_scan
from omr.vision.registration.worn_print.search import find_worn

LITTLE_MISSING = 0.1  # with less of the print missing, other positions are not worth trying
NONE_MISSING = 0.015  # less than one row of the longest grid
PROMISING_SHARE = 0.35  # a page that does not fit is still refined if this share of its anchors matched
MAX_SHEETS = 6  # in one scan: each of more would have too few pixels
MAX_OVERLAP = 0.2  # share of a page: a sheet that is covered further cannot be read
FILLED_SHARE = 0.88  # of a scan's area: a page that covers this has its corners in the scan's
BORROWED_ERROR_MM = 1.0  # error of a position taken from another blank, whose wording may have biased it
DECISIVE_LEAD_PX = 1000  # two alignments of the same page have differed by a quarter of this
CLOSE_MATCH_SHARE = 0.8  # a candidate with this share of an accepted page's matches is still compared

NOT_A_FORM = Unread(f"it is not a form that is known here. If it is your own, {Remedy.ADOPT_FORM}")
ANOTHER_EDITION = Unread(
    "it looks like an adopted form, but its title or the print beside the answers differs. "
    f"If it is another edition, {Remedy.ADOPT_EDITION}"
)
CLEARLY_ANOTHER_EDITION = replace(ANOTHER_EDITION)  # well aligned, so that a further search is pointless
AMBIGUOUS_FORM = Unread(f"it fits two adopted pages equally well. {Remedy.DROP_FORM}")


TOO_DISTORTED = Unread("it is too creased, distorted or cut off to be lined up. Flatten it and scan it again")


def locate(
    scan: Pyramid, catalogue: Catalogue, thorough: bool = True
) -> list[LocatedPage] | EmptySide | Unread:
    """Find and align the pages in a scan: one, or several side by side.

    Unless `thorough`, only a page that fills the scan is found.
    """
    found = _locate_once(scan, catalogue, thorough)
    while isinstance(found, list) and len(found) < MAX_SHEETS and (rest := remainder_of_scan(scan, found)):
        other = _locate_once(rest, catalogue, thorough)
        if not isinstance(other, list):
            return _with_unread(found, len(found) + (isinstance(other, Unread) and other is not NOT_A_FORM))
        recognised, found = len(found) + len(other), _topmost(found + other)
        if len(found) < recognised:
            return _with_unread(found, recognised)
    return found


def _with_unread(pages: list[LocatedPage], recognised: int) -> list[LocatedPage]:
    """Note on the pages if they are fewer than the sheets that were recognised."""
    return pages if len(pages) >= recognised else [replace(page, beside_unread=True) for page in pages]


def locate_at_any_cost(scan: Pyramid, catalogue: Catalogue) -> LocatedPage | Unread:
    """Find one adopted page that `locate` has missed or placed badly."""
    pages, failure = [], NOT_A_FORM
    for search in (find_by_outline, find_by_sift) if catalogue.adopted else ():
        page = _choose_candidate(scan, catalogue, search(scan, catalogue.adopted))
        if page is CLEARLY_ANOTHER_EDITION or page is AMBIGUOUS_FORM:
            return page
        if isinstance(page, LocatedPage):
            # These fits are loose, so the boxes must confirm them. What is left of a grid that is cut off may
            # be whole columns away.
            if page.boxes.dropped.any() or (page.misaligned and page.comparison.missing > LITTLE_MISSING):
                continue
            pages.append(page)
            if _is_settled(page):
                break
        elif page:
            failure = page
    return min(pages, key=faults) if pages else failure


def _locate_once(
    scan: Pyramid, catalogue: Catalogue, thorough: bool
) -> list[LocatedPage] | EmptySide | Unread:
    failure = NOT_A_FORM
    imperfect: list[LocatedPage] = []
    for settings in (QUICK, THOROUGH) if thorough else (QUICK,):
        printed = find_printed(
            scan, catalogue, SearchLevel.CORNERS if settings is QUICK else SearchLevel.ANYWHERE
        )
        if printed and not isinstance(printed, Unread):
            return _register_printed(scan, printed, catalogue)
        if printed is ONLY_INSTRUCTIONS:
            return ONLY_INSTRUCTIONS
        # An adopted form may be a copy of a printed one, so an unknown QR code does not end the search.
        for adopted in (
            () if failure is CLEARLY_ANOTHER_EDITION else _locate_adopted(scan, catalogue, settings)
        ):
            if adopted is CLEARLY_ANOTHER_EDITION:
                failure, imperfect = CLEARLY_ANOTHER_EDITION, []
                break
            if isinstance(adopted, Unread):
                failure = adopted
            elif _is_settled(adopted):
                return _stamped_or_plain(scan, catalogue, adopted, printed, searched=settings is not QUICK)
            else:
                imperfect.append(adopted)
        failure = printed if isinstance(printed, Unread) else failure
        if failure is NOT_A_FORM and settings is QUICK and not imperfect and is_empty(scan):
            return EmptySide()
    if imperfect and failure is not AMBIGUOUS_FORM:
        return _stamped_or_plain(scan, catalogue, min(imperfect, key=faults), printed, searched=thorough)
    printed = find_worn(scan, catalogue) if thorough else []
    if isinstance(printed, Unread):
        return printed if failure is NOT_A_FORM else failure
    return _register_printed(scan, printed, catalogue) if printed else failure


def _is_settled(page: LocatedPage) -> bool:
    """Whether a costlier search could not place an adopted page better."""
    return not page.misaligned or (page.mostly_anchored and not page.doubtful)


def _stamped_or_plain(
    scan: Pyramid,
    catalogue: Catalogue,
    page: LocatedPage,
    printed: list[PrintedPage] | Unread,
    searched: bool,
) -> list[LocatedPage] | Unread:
    """A stamped sheet matches its plain blank too, but must keep the serial and the patient in its code."""
    if not (printed or searched or _fills_scan(scan, page)) and find_marks(scan, SearchLevel.ANYWHERE):
        printed = find_printed(scan, catalogue, SearchLevel.ANYWHERE)
    if isinstance(printed, UnknownLayout) and printed.code.stamped:
        # Its form was adopted again, from another image. A code that is part of the blank is nobody's.
        return [page if has_page_code(page.reference.blank.image) else replace(page, code=printed.code)]
    return (
        _register_printed(scan, printed, catalogue) if printed and not isinstance(printed, Unread) else [page]
    )


def _fills_scan(scan: Pyramid, page: LocatedPage) -> bool:
    """If it does, any registration marks were in the scan's corners, which have been searched."""
    return bool(cv2.contourArea(page.outline) > FILLED_SHARE * scan.level(0).size)


def _register_printed(
    scan: Pyramid, pages: list[PrintedPage], catalogue: Catalogue
) -> list[LocatedPage] | Unread:
    located = [_register(scan, page.blank, page.position, page.code) for page in pages]
    if any(page.doubtful for page in located):
        # In a double feed, the scan's corners show the marks of two sheets.
        wider = find_printed(scan, catalogue, SearchLevel.THOROUGH)
        if isinstance(wider, list) and sum(page.marks for page in wider) >= sum(page.marks for page in pages):
            located += [_register(scan, page.blank, page.position, page.code) for page in wider]
    refined = (refine(scan, page) for page in _topmost(located) if page.alignment.matched >= MIN_ANCHORS)
    readable = [page for page in refined if not page.doubtful or page.fits]
    return _with_unread(readable, max(len(pages), len({page.code for page in located}))) or TOO_DISTORTED


def _topmost(pages: list[LocatedPage]) -> list[LocatedPage]:
    """Of pages that overlap, keep the one that fits best: it lies on top."""
    if len(pages) == 1:
        return pages
    kept: list[LocatedPage] = []
    for page in sorted(pages, key=lambda page: page.comparison.missing):
        if all(overlap(page, other) < MAX_OVERLAP for other in kept):
            kept.append(page)
    return [page for page in pages if page in kept]


def _locate_adopted(
    scan: Pyramid, catalogue: Catalogue, settings: FeatureSettings
) -> Iterator[LocatedPage | Unread]:
    """Yield the results of projection profiles, which are faster, and then of feature matching."""
    if not catalogue.adopted:
        return
    if settings is QUICK and (
        flat := _choose_candidate(scan, catalogue, find_by_profiles(scan, catalogue.adopted))
    ):
        yield flat
    if page := _choose_candidate(scan, catalogue, find_adopted(scan, catalogue.adopted, settings)):
        yield page


def _choose_candidate(
    scan: Pyramid, catalogue: Catalogue, candidates: Iterable[tuple[Blank, float, list[CoarsePosition]]]
) -> LocatedPage | Unread | None:
    """Register the candidates and return the one that clearly fits best.

    `candidates` are (blank, match score, positions), best first.
    """
    tried: dict[Blank, LocatedPage] = {}
    accepted_matches = 0.0
    for blank, matches, positions in candidates:
        if blank in tried or matches < CLOSE_MATCH_SHARE * accepted_matches:
            continue
        similar = _with_similar_blanks(scan, _best_registration(scan, blank, positions), catalogue)
        if (shifted := _resolve_grid_shift(scan, similar[0])) is not similar[0]:
            similar = _with_similar_blanks(scan, shifted, catalogue)
        for page in similar:
            tried[page.reference.blank] = min(page, tried.get(page.reference.blank, page), key=_difference)
        if not accepted_matches and similar[0].agrees:
            accepted_matches = matches
    if not tried:
        return None
    best = min(tried.values(), key=lambda page: (not page.fits, _difference(page)))
    if best.fits or best.alignment.matched >= PROMISING_SHARE * best.alignment.sought:
        refined = refine(scan, best)
    else:
        refined = best
    if not refined.fits:
        return None
    alternatives = sorted(
        (page for page in tried.values() if page.fits and page is not best), key=_difference
    )
    if not refined.agrees:
        exact = refined.mostly_anchored and not (refined.doubtful or refined.misaligned)
        return (
            CLEARLY_ANOTHER_EDITION
            if exact and refined.comparison.missing < LITTLE_MISSING
            else ANOTHER_EDITION
        )
    return AMBIGUOUS_FORM if alternatives and not _clearly_beats(scan, best, alternatives[0]) else refined


def _clearly_beats(scan: Pyramid, page: LocatedPage, alternative: LocatedPage) -> bool:
    if not page.comparison.clearly_beats(alternative.comparison):
        return False
    if _difference(alternative) - _difference(page) > DECISIVE_LEAD_PX:
        return True
    # Compare again under the same alignment, or alignment noise would decide.
    return page.comparison.clearly_beats(
        build_page(scan, alternative.reference, page.alignment, None).comparison
    )


def _best_registration(scan: Pyramid, blank: Blank, positions: list[CoarsePosition]) -> LocatedPage:
    """Register the blank from each position in turn, and return the best result."""
    tried = []
    for position in positions:
        tried.append(page := _register(scan, blank, position, None))
        if not page.doubtful and page.comparison.missing < LITTLE_MISSING and page.agrees:
            return page
    best = min(tried, key=_difference)
    if best.comparison.displaced > MAX_DISPLACED and (flat := best.alignment.planar_position()):
        again = _register(scan, blank, flat, None)
        # Otherwise the dropped anchors may indicate another edition.
        if again.comparison.missing < NONE_MISSING:
            return again
    return best


def _with_similar_blanks(scan: Pyramid, page: LocatedPage, catalogue: Catalogue) -> list[LocatedPage]:
    """Return the page and its registrations to similar blanks, best first.

    Features hardly distinguish pages that share a grid, but comparing the aligned images does.
    """
    alternatives = similar_blanks(page.aligned.quarter_scan, catalogue.adopted) if page.fits else []
    others = [
        _register(scan, alternative, replace(page.alignment.position(), error_mm=BORROWED_ERROR_MM), None)
        for alternative in alternatives
        if alternative is not page.reference.blank
    ]
    return sorted([page, *others], key=_difference)


def _difference(page: LocatedPage) -> int:
    return page.comparison.difference


def _resolve_grid_shift(scan: Pyramid, page: LocatedPage) -> LocatedPage:
    """Return the page, or a better fit that is whole rows or columns away, or upside down."""
    if page.comparison.missing < NONE_MISSING or page.alignment.matched < MIN_ANCHORS:
        return page
    positions = alternative_positions(page.aligned.quarter_scan, page.reference, page.alignment.position())
    alternatives = (_register(scan, page.reference.blank, position, None) for position in positions)
    return min([page, *alternatives], key=_difference)


def _register(scan: Pyramid, blank: Blank, position: CoarsePosition, code: PageCode | None) -> LocatedPage:
    page_reference = reference(blank)
    return build_page(scan, page_reference, align(scan, page_reference, position), code)
