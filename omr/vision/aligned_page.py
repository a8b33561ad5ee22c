"""A scan registered to its blank, with the print removed. Marks and handwriting are read from it."""

from dataclasses import dataclass, field
from functools import cached_property

from omr.layout import Box, PageLayout
from omr.vision.image_ops import downsample_half
from omr.vision.reading import Array

PX_PER_MM = 5.0  # 127 dpi: a ballpoint line is about two pixels wide, and a page takes a millisecond a pass


@dataclass(frozen=True, eq=False)
class AlignedPage:
    """Images of the whole page at PX_PER_MM, as uint8 darkness: 0 is bare paper and 255 is black."""

    layout: PageLayout
    scan: Array  # corrected for illumination and paper tint
    printed: Array  # the blank
    ink: Array  # the scan minus the print; a stroke has a gap where it crosses print
    # Where words in another font were replaced, and a stroke of the pen may have gone with them.
    erased: list[Box] = field(default_factory=list)
    streaks: Array | None = None  # a mask of the wide, dark streaks that were removed, if there were any

    @cached_property
    def half_scan(self) -> Array:
        return downsample_half(self.scan)

    @cached_property
    def half_ink(self) -> Array:
        return downsample_half(self.ink)

    @cached_property
    def quarter_scan(self) -> Array:
        return downsample_half(self.half_scan)
