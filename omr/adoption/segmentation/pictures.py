"""Tells the faces of a picture scale from bubbles, so that the numbers under them are the answers."""

from collections.abc import Sequence

from omr.adoption.page_elements import Target, TargetKind, Word, contains, group_into_rows
from omr.adoption.segmentation.binarization import TEXT_DARKNESS, Array, pixel_slices
from omr.layout import Box

MIN_FACES = 3  # in a row
FEATURES_INSET = 0.27  # of the height: leaves out the outline, and keeps the eyes and the mouth
NUMBER_REACH_MM = 6  # from a face down to the middle of its number


def split_faces(
    dark: Array, outlines: Sequence[Target], words: Sequence[Word]
) -> tuple[list[Target], list[Box]]:
    """Separate the rows of round shapes that have a drawing in each and one of the PDF's numbers under it."""

    def is_face(target: Target) -> bool:
        box = target.box
        under = box._replace(y0=box.y1, y1=box.y1 + NUMBER_REACH_MM)
        middle = dark[pixel_slices(box.grown(-FEATURES_INSET * box.height))]
        return (
            bool((middle > TEXT_DARKNESS).any())
            and any(word.text.isdecimal() and contains(under, word.box) for word in words)
            and not any(contains(box, word.box) for word in words)
        )

    rows = group_into_rows((t for t in outlines if t.kind is TargetKind.ROUND), lambda target: target.box)
    faces = [t.box for row in rows if len(row) >= MIN_FACES and all(map(is_face, row)) for t in row]
    return [target for target in outlines if target.box not in faces], faces
