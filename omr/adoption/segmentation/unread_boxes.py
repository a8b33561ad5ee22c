"""Finds boxes among the print that a digital PDF's own text does not account for."""

from collections.abc import Sequence

from omr.adoption.page_elements import Target, TargetKind, Word, contains, left_of, right_of, same_size
from omr.adoption.segmentation import binarization
from omr.adoption.segmentation.binarization import Array, pixel_slices
from omr.adoption.segmentation.outlines import MIN_OUTLINE_MM
from omr.layout import Box

MIDDLE_INSET = 0.3  # of a character's shorter side: leaves out the stroke of a box
MIN_FRAME_ASPECT = 0.55  # shorter side over longer: the box that stands for a missing character is narrow
RIM_PX = 3  # a thin stroke, with blur
MIN_UNREAD_MM = 1.0  # a small check-box character on a page that was shrunk
MIN_UNREAD_ASPECT = 0.72  # shorter side over longer: a zero is narrower
LABEL_REACH_MM = 20  # from a box to the middle of the nearest word of its label


def is_empty_frame(dark: Array, box: Box, smallest: float = MIN_OUTLINE_MM) -> bool:
    """Whether a character has ink on all four sides and none in its middle, as a box or a bubble has."""
    if min(box.width, box.height) < max(smallest, MIN_FRAME_ASPECT * max(box.width, box.height)):
        return False
    ink = dark[pixel_slices(box)] > binarization.FAINT_DARKNESS
    middle = dark[pixel_slices(box.grown(-MIDDLE_INSET * min(box.width, box.height)))]
    height, width = ink.shape
    rows, columns = slice(height // 3, -(height // 3)), slice(width // 3, -(width // 3))
    sides = (ink[:RIM_PX, columns], ink[-RIM_PX:, columns], ink[rows, :RIM_PX], ink[rows, -RIM_PX:])
    return all(side.any() for side in sides) and bool(middle.max() < binarization.FAINT_DARKNESS)


def unread_boxes(dark: Array, words: Sequence[Word]) -> dict[Word, Target]:
    """The like frames that OCR took for letters, though the words beside them are the PDF's own."""
    exact = [word.box for word in words if word.from_pdf]
    shapes = [
        word
        for word in words
        if not word.from_pdf
        and len(word.text) == 1
        and min(word.box.width, word.box.height) > MIN_UNREAD_ASPECT * max(word.box.width, word.box.height)
        and any(contains(side(word.box, LABEL_REACH_MM), b) for b in exact for side in (left_of, right_of))
    ]
    # Blur fills the middle of some very small boxes, so two clear ones speak for all of their size.
    frames = [word for word in shapes if is_empty_frame(dark, word.box, MIN_UNREAD_MM)]
    return {
        word: Target(word.box, TargetKind.SQUARE)
        for word in shapes
        if sum(same_size(word.box, other.box) for other in frames) > 1
    }
