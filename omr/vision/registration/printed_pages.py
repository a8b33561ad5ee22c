"""Groups the detected marks and QR codes into printed pages, and gives each a coarse position."""

from dataclasses import dataclass
from math import dist

import cv2
import numpy as np

from omr.layout import Box, PageLayout
from omr.page_identity import INFORMATION_PAGE, MARK_IDS, PageCode, code_boxes, mark_boxes
from omr.remedies import Remedy
from omr.vision.image_ops import Pyramid
from omr.vision.reading import Array, Blank, Catalogue, Unread
from omr.vision.registration.alignment import CoarsePosition
from omr.vision.registration.deskew import estimate_similarity, transform_points
from omr.vision.registration.fiducials import (
    DetectedCode,
    DetectedMark,
    SearchLevel,
    code_beside,
    codes_anywhere,
    corners_of,
    find_marks,
)

LANDMARK_ERROR_MM = 0.3  # standard error of the centre of a mark or a code
# Tolerance for a landmark predicted from one code: a constant, plus a share of the distance for perspective.
SLACK_MM, SLACK_SHARE = 4.0, 0.3
SHEET_MARKS = 3  # this many marks identify a printed form even without a code, and determine its perspective

ONLY_INSTRUCTIONS = Unread("it is a page of instructions that was printed with a form, and has no answers")

Landmark = DetectedMark | DetectedCode


@dataclass(frozen=True, eq=False)
class PrintedPage:
    blank: Blank
    code: PageCode
    position: CoarsePosition
    marks: int  # how many of its four were found


@dataclass(frozen=True)
class UnknownLayout(Unread):
    code: PageCode


def find_printed(scan: Pyramid, catalogue: Catalogue, search: SearchLevel) -> list[PrintedPage] | Unread:
    """Find the printed pages in a scan, widening the search as needed. The list is empty if none shows."""
    marks = find_marks(scan, search)
    if search == SearchLevel.CORNERS and not marks:
        return []
    thorough = search == SearchLevel.THOROUGH
    codes = [code for mark in marks if (code := code_beside(scan, mark, thorough))]
    if thorough:
        codes += [code for code in codes_anywhere(scan) if not any(same_spot(code, c) for c in codes)]
        return group_into_pages(codes, marks, catalogue)
    pages = group_into_pages(codes, marks, catalogue)
    if isinstance(pages, list) and pages and all(page.marks >= SHEET_MARKS for page in pages):
        return pages
    return find_printed(scan, catalogue, SearchLevel(search + 1))


def same_spot(first: Landmark, second: Landmark) -> bool:
    size = np.linalg.norm(first.corners[0] - first.corners[2])
    return bool(np.linalg.norm(first.corners.mean(axis=0) - second.corners.mean(axis=0)) < size / 2)


def group_into_pages(
    codes: list[DetectedCode], marks: list[DetectedMark], catalogue: Catalogue
) -> list[PrintedPage] | Unread:
    if any(seen.code.page == INFORMATION_PAGE for seen in codes):
        alone = len({seen.code for seen in codes}) == 1 and len(marks) <= len(MARK_IDS)
        return (
            ONLY_INSTRUCTIONS if alone else Unread("it shows instructions and another sheet. Scan that alone")
        )
    pages = []
    unplaced: list[Landmark] = [*codes, *marks]
    for seen in codes:
        if seen not in unplaced:
            continue
        blank = catalogue.printed(seen.code)
        if blank is None:
            return _unknown_layout(seen.code)
        slots = code_boxes(blank.layout.width, blank.layout.height)
        found = max((_landmarks(seen, slot, unplaced, blank.layout) for slot in slots), key=len)
        unplaced = [other for other in unplaced if other not in found]
        pages.append(PrintedPage(blank, seen.code, _position(found), _marks_among(found)))
    if not pages and len({mark.index for mark in unplaced if isinstance(mark, DetectedMark)}) >= SHEET_MARKS:
        return Unread(
            "it is a printed form, but neither of its 2D codes can be read. "
            "Scan it again at 200 dpi or more, or key it by hand in the review"
        )
    return sorted(pages, key=lambda page: float(page.position.scan_points.mean(axis=0).sum()))


def _unknown_layout(code: PageCode) -> UnknownLayout:
    name = code.template.lower()
    cause = (
        f'it was printed from an adopted form ("{name}") that is not known here, or from another edition'
        if code.stamped
        else f'its layout ("{name}", version {code.fingerprint}) is not known'
    )
    return UnknownLayout(f"{cause}. {Remedy.ADD_TEMPLATE}", code)


def _landmarks(
    seen: DetectedCode, slot: Box, others: list[Landmark], layout: PageLayout
) -> dict[Landmark, Box]:
    """Return the marks and codes of the same sheet with their page boxes, assuming this code is in `slot`."""
    to_page = estimate_similarity(seen.corners, corners_of(slot))
    size = layout.width, layout.height
    same_codes: list[Landmark] = [o for o in others if isinstance(o, DetectedCode) and o.code == seen.code]
    wanted = [(box, same_codes) for box in code_boxes(*size) if box != slot]
    for index, box in enumerate(mark_boxes(*size)):
        wanted.append((box, [o for o in others if isinstance(o, DetectedMark) and o.index == index]))
    found: dict[Landmark, Box] = {seen: slot}
    seen_at = np.array([other.corners for other in others]).mean(axis=1)
    centres = dict(zip(others, transform_points(seen_at, to_page).tolist(), strict=True))
    for box, candidates in wanted:
        slack = SLACK_MM + SLACK_SHARE * dist(box.centre, slot.centre)
        distances = [dist(centres[other], box.centre) for other in candidates]
        if distances and min(distances) < slack:
            found[candidates[distances.index(min(distances))]] = box
    return found


def _marks_among(found: dict[Landmark, Box]) -> int:
    return sum(isinstance(seen, DetectedMark) for seen in found)


def _position(found: dict[Landmark, Box]) -> CoarsePosition:
    on_page = np.vstack([corners_of(box) for box in found.values()])
    in_scan = np.vstack([seen.corners for seen in found])
    homography: Array | None = None
    if _marks_among(found) >= SHEET_MARKS:
        homography = cv2.findHomography(on_page, in_scan)[0]
    if homography is None:
        homography = estimate_similarity(on_page, in_scan)
    # Use centres: blur and thresholding move a landmark's edges, but not its centre.
    centres = (points.reshape(-1, 4, 2).mean(axis=1) for points in (on_page, in_scan))
    return CoarsePosition(homography, next(centres), next(centres), LANDMARK_ERROR_MM)
