"""How far an image may be reduced before it is read. The reader works at 127 dpi."""

Dpi = tuple[float, float]  # across and down

JPEG_DPI = 150  # the least left by a JPEG's reduction, which is taken eagerly because it saves decoding
WORKING_DPI = 200  # for rendering, and the least left by any other reduction
LONG_SIDE_PIXELS = 1600  # kept whatever the stated resolution, which may be wrong
UNKNOWN_LONG_SIDE_PIXELS = 2000  # with no resolution stated, the sheet may fill only a part of the image
LEAST_STATED_DPI = 100  # 72 and 96 are what programs write when they do not know
LONGEST_BED_INCHES = 20  # A3 is 16.5; anything longer means that the stated resolution is wrong
SQUARE_ENOUGH = 1.03  # sides in a ratio up to this are left to the reader's alignment: 204 x 196 is not
MOST_OBLONG = 4.5  # no device's pixels are more oblong; such a resolution is nonsense


def possible_reduction(size: tuple[int, int], dpi: Dpi | None, least_dpi: int) -> int:
    """The largest whole factor by which both sides may be divided."""
    long_side = max(size)
    stated = round(min(dpi)) if dpi else 0
    if stated < LEAST_STATED_DPI or long_side / stated > LONGEST_BED_INCHES:
        return max(1, long_side // UNKNOWN_LONG_SIDE_PIXELS)
    return max(1, min(stated // least_dpi, long_side // LONG_SIDE_PIXELS))


def is_square(dpi: Dpi | None) -> bool:
    return dpi is None or max(dpi) <= min(dpi) * SQUARE_ENOUGH


def square_size(size: tuple[int, int], dpi: Dpi | None) -> tuple[int, int]:
    """The size at which the pixels are square: the coarser direction is stretched, so nothing is lost."""
    if dpi is None or is_square(dpi):
        return size
    return round(size[0] * max(dpi) / dpi[0]), round(size[1] * max(dpi) / dpi[1])


def plausible_dpi(stated: object) -> Dpi | None:
    """A pair of resolutions from a file's header, unless it is absent or nonsense."""
    if not isinstance(stated, tuple) or len(stated) != 2:
        return None
    try:
        across, down = float(stated[0]), float(stated[1])
    except (TypeError, ValueError, ZeroDivisionError):
        return None
    if 0 < across < 1e6 and 1 / MOST_OBLONG < down / across < MOST_OBLONG:
        return across, down
    return None
