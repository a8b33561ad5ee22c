"""A page that has been identified and aligned, with the checks of that alignment."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from omr.flags import Flag
from omr.layout import Box
from omr.page_identity import PageCode
from omr.vision.aligned_page import AlignedPage
from omr.vision.image_ops import Pyramid
from omr.vision.preprocessing.print_removal import print_gain, remove_print
from omr.vision.preprocessing.streak_removal import remove_streaks
from omr.vision.reading import Array
from omr.vision.reference import Reference
from omr.vision.registration.alignment import Alignment
from omr.vision.registration.dewarping import dewarp
from omr.vision.registration.verification.box_visibility import BoxChecks, check_boxes
from omr.vision.registration.verification.corner_marks import has_displaced_mark
from omr.vision.registration.verification.covers import find_covers, items_beside
from omr.vision.registration.verification.displaced_bands import items_in_displaced_bands
from omr.vision.registration.verification.editions import is_reworded
from omr.vision.registration.verification.merged_fields import merged_fields
from omr.vision.registration.verification.print_verification import PrintComparison, compare_print
from omr.vision.registration.verification.repeated_items import (
    Slip,
    before_missing_ends,
    possibly_shifted,
    slipped_runs,
)
from omr.vision.registration.verification.wording import Wording

MAX_OUTLIER_SHARE = 0.15  # outliers per matched anchor: with more, part of the field may be a row off
FOUND_SHARE = 0.78  # a printed page with this share of its anchors matched needs no print verification
MAX_DISPLACED = 0.06  # share of a page's print: a stuck-on label accounts for less
MAX_MISSING = 0.4  # share of a page's print: with more missing, it is another page or too little of this one
MIN_ANCHORS = 4  # with fewer matched, the page is not aligned
MIN_ANCHOR_SHARE = 0.15  # nor with a smaller share: on a black picture, no print seems to be missing


@dataclass(frozen=True, eq=False)
class LocatedPage:
    reference: Reference
    code: PageCode | None
    alignment: Alignment
    aligned: AlignedPage
    displaced_mark: bool = False  # a registration mark is not where the alignment has it
    beside_unread: bool = False  # another form was recognised in the scan, but cannot be read

    @cached_property
    def comparison(self) -> PrintComparison:
        return compare_print(self.reference, self.aligned)

    @cached_property
    def wording(self) -> Wording:
        return Wording(self.reference, self.aligned)

    @cached_property
    def boxes(self) -> BoxChecks:
        return check_boxes(self.reference, self.aligned, lambda: self.comparison, self.alignment.field)

    @cached_property
    def outline(self) -> Array:
        """The page's corners in pixels of the scan, clockwise from its top left."""
        layout = self.reference.layout
        mesh = self.alignment.mesh(np.array([0, layout.width]), np.array([0, layout.height]))
        return np.asarray(mesh[[0, 0, 1, 1], [0, 1, 1, 0]], np.float32)

    @property
    def mostly_anchored(self) -> bool:
        return self.alignment.matched >= FOUND_SHARE * self.alignment.sought

    @property
    def doubtful(self) -> bool:
        """Whether part of the page may be a row off, where its boxes would still match."""
        if (
            self.alignment.flexible
            or self.displaced_mark
            or self.alignment.outliers > MAX_OUTLIER_SHARE * self.alignment.matched + 1
        ):
            return True
        confirmed = self.code is not None and self.mostly_anchored
        if not confirmed and (self.comparison.displaced > MAX_DISPLACED or not self.fits):
            return True
        return bool(self.slips)

    @cached_property
    def slips(self) -> list[Slip]:
        return slipped_runs(self.reference, self.aligned, self._unverified)

    @cached_property
    def _unverified(self) -> set[int]:
        return set(self.boxes.item[self.boxes.unverified].tolist())

    def _not_found(self, dropped: Array) -> set[int]:
        """The indices of the items whose row was not found. Most of an item's boxes show where that is."""
        counts = Counter(self.boxes.item.tolist())
        lost = Counter(self.boxes.item[[*self.boxes.unverified, *np.flatnonzero(dropped)]].tolist())
        return {item for item, count in lost.items() if 2 * count >= counts[item]}

    @property
    def fits(self) -> bool:
        """Whether enough of the blank's print was found."""
        needed = max(MIN_ANCHORS, MIN_ANCHOR_SHARE * self.alignment.sought)
        return self.alignment.matched >= needed and self.comparison.missing <= MAX_MISSING

    @cached_property
    def agrees(self) -> bool:
        """Whether the page fits and its wording is the blank's, as far as it shows."""
        return self.fits and (not self._differs or bool(self._covers))

    @cached_property
    def _differs(self) -> bool:
        return is_reworded(self.wording, self.comparison) and (
            self._without_fields is self.comparison or is_reworded(self.wording, self._without_fields)
        )

    @cached_property
    def _without_fields(self) -> PrintComparison:
        """The comparison without the names and dates that may be printed anew on each copy."""
        fields = merged_fields(self.reference)
        return compare_print(self.reference, self.aligned, fields) if fields else self.comparison

    @cached_property
    def _covers(self) -> list[Box]:
        """The notes or labels on the page, if they are all that sets its wording apart from the blank's."""
        covers = find_covers(self.comparison) if self._differs else []
        explained = covers and not is_reworded(self.wording, self._without_fields.without(covers))
        return covers if explained else []

    @cached_property
    def misaligned(self) -> set[int]:
        """The indices of the items whose boxes were not found in their place, or may be a neighbour's."""
        return self._unverified | self._possibly_shifted

    @cached_property
    def _possibly_shifted(self) -> set[int]:
        # On a printed page, a skip moves the registration marks.
        moved_up: set[int] = set()
        if self.code is None and self._unverified:
            missing = self._not_found(self.boxes.dropped & ~self.boxes.in_view)
            moved_up = before_missing_ends(self.reference, self.aligned, missing)
        if not self.doubtful:
            return moved_up
        everything = set(range(len(self.reference.layout.items)))
        not_found = everything if self.displaced_mark else self._not_found(self.boxes.dropped)
        unchecked = everything - set(self.boxes.item.tolist())
        shifted = possibly_shifted(self.reference, self.aligned, self.alignment, not_found)
        if self.comparison.displaced > MAX_DISPLACED:
            shifted |= items_in_displaced_bands(self.comparison, self.boxes)
        return unchecked | shifted | moved_up

    def unverified_items(self, answered: Collection[int]) -> dict[int, Flag]:
        """Return a flag, by index, for each item that cannot be trusted. See `BoxChecks.flags`."""
        beside = items_beside(self._covers, self.reference.layout) if self.code is None else []
        return (
            dict.fromkeys(beside, Flag.OBSCURED)
            | dict.fromkeys(sorted(self._possibly_shifted), Flag.POOR_ALIGNMENT)
            | self.boxes.flags(answered)
        )


def build_page(
    scan: Pyramid, page_reference: Reference, alignment: Alignment, code: PageCode | None
) -> LocatedPage:
    """Dewarp the scan, and remove its print and streaks."""
    flat = dewarp(scan, page_reference, alignment)
    page_reference = page_reference.as_rendered_in(flat)
    # Take the larger gain: the options' print must be removed fully, since a printed X looks like a mark.
    gain = max(
        print_gain(flat.take(sample), page_reference.print_envelope.take(sample))
        for sample in page_reference.print_samples
    )
    ink = remove_print(flat, page_reference.print_envelope, gain)
    streaks = remove_streaks(ink, flat, page_reference.printed, page_reference.bare, page_reference.fixed)
    aligned = AlignedPage(page_reference.layout, flat, page_reference.printed, ink, streaks=streaks)
    displaced = code is not None and has_displaced_mark(scan, page_reference, alignment, flat)
    return LocatedPage(page_reference, code, alignment, aligned, displaced)
