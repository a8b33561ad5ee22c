"""Checks that a printed page was aligned with its registration marks, and not a row off in spite of them."""

import cv2
import numpy as np

from omr.layout import DATE, SUBJECT, Box
from omr.page_identity import mark_boxes
from omr.vision.aligned_page import PX_PER_MM
from omr.vision.image_ops import Pyramid
from omr.vision.reading import Array
from omr.vision.reference import Reference, pixel_slices
from omr.vision.registration.alignment import Alignment
from omr.vision.registration.deskew import deskew
from omr.vision.registration.fiducials import corners_of, mark_centres

MIN_CORRELATION = 0.5  # of a mark that is in its place
REACH_MM = 35.0  # how far from its place a mark is looked for: a few rows
MAX_ERROR_MM = 3.0  # less than half the distance between rows
FAR_MM = 45.0  # over this distance, a bent sheet may move a mark while the rows stay in place


def has_displaced_mark(scan: Pyramid, reference: Reference, alignment: Alignment, flat: Array) -> bool:
    """Whether a mark is beside its place in the dewarped scan, `flat`. One that is torn off is not."""
    boxes = mark_boxes(reference.layout.width, reference.layout.height)
    in_place = [_is_in_place(reference, flat, box) for box in boxes]
    # The marks run clockwise, so each pair shares the top edge or the bottom one.
    return any(
        not in_place[index]
        and not (in_place[index ^ 1] and _is_far_from_answers(reference, box))
        and _is_nearby(scan, alignment, box)
        for index, box in enumerate(boxes)
    )


def _is_far_from_answers(reference: Reference, box: Box) -> bool:
    """Whether the mark has no answers on its side of the page, so that it says nothing about their rows."""
    items = (item for item in reference.layout.items if item.id not in (SUBJECT, DATE))
    return all(max(item.bounds.x0 - box.x1, box.x0 - item.bounds.x1) > FAR_MM for item in items)


def _is_in_place(reference: Reference, flat: Array, box: Box) -> bool:
    area = pixel_slices(box.grown(1))
    scan, printed = (
        image[area] - np.float32(cv2.mean(image[area])[0]) for image in (flat, reference.printed)
    )
    return bool(
        np.vdot(scan, printed) > MIN_CORRELATION * np.sqrt(np.vdot(scan, scan) * np.vdot(printed, printed))
    )


def _is_nearby(scan: Pyramid, alignment: Alignment, box: Box) -> bool:
    area = box.grown(REACH_MM)
    mesh = alignment.mesh(np.array([area.x0, area.x1]), np.array([area.y0, area.y1]))
    in_crop, in_scan = corners_of(area) - area[:2], mesh[[0, 0, 1, 1], [0, 1, 1, 0]]
    to_scan = cv2.getPerspectiveTransform(in_crop.astype(np.float32), in_scan.astype(np.float32))
    centres = mark_centres(deskew(scan, to_scan, (area.width, area.height), PX_PER_MM), PX_PER_MM)
    errors = [np.linalg.norm(centre + area[:2] - box.centre) for centre in centres]
    return bool(errors and min(errors) > MAX_ERROR_MM)
