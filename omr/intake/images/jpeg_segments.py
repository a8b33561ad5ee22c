"""Parses a JPEG's marker segments and strips its metadata, without decoding any pixels."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from omr.intake.errors import DAMAGED_PAGE, Unreadable
from omr.intake.resolution import Dpi, plausible_dpi

START, END = b"\xff\xd8", b"\xff\xd9"
MARKER = re.compile(rb"\xff([^\x00\xff])")
_END = re.compile(END)  # twice as fast as `bytes.find` in compressed data
_JFIF, _EXIF, _PROFILE, _ADOBE, _COMMENT = 0xE0, 0xE1, 0xE2, 0xEE, 0xFE
START_OF_SCAN = 0xDA
_HUFFMAN = 0xC4
_APPLICATIONS = range(0xE0, 0xF0)
_FRAMES = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_PROGRESSIVE_FRAMES = (0xC2, 0xCA)
_HUFFMAN_DCT_FRAMES = (0xC0, 0xC1, 0xC2)  # the others are lossless or arithmetic
_SEARCH_BYTES = 1 << 18  # at a time, which bounds the memory for a file full of 0xFF
_UNITS_PER_INCH = {1: 1.0, 2: 2.54}


@dataclass(frozen=True)
class Jpeg:
    data: bytes  # without EXIF (orientation, GPS), comments, or anything that followed the image
    body_start: int  # where in `data` the compressed pixels begin
    unmarked_bytes: int  # from there to the first marker, which in most files ends the image
    size: tuple[int, int]
    components: int
    samples_per_pixel: float  # fewer than `components` with chroma subsampling
    progressive: bool
    huffman_dct: bool  # the usual coding: neither lossless nor arithmetic
    browser_compatible: bool
    zero_runs_are_valid: bool  # its coding can turn blank paper into a run of zero bytes
    dpi: Dpi | None
    exif: bytes


def parse_jpeg(data: bytes) -> Jpeg:
    kept, frame, dpi, exif, body_start = [START], b"", None, b"", 0
    for marker, start, end in marker_segments(data, len(START)):
        segment, body_start = data[start:end], end
        if marker in _FRAMES:
            frame = segment
        elif marker == _EXIF and segment[4:8] == b"Exif":
            exif = exif or segment[4:]
        elif marker == _JFIF and segment[4:8] == b"JFIF" and len(segment) >= 16:
            unit, across, down = struct.unpack_from(">BHH", segment, 11)
            scale = _UNITS_PER_INCH.get(unit, 0)
            dpi = plausible_dpi((across * scale, down * scale))
        if _affects_the_image(marker, segment):
            kept.append(segment)
    if len(frame) < 13:
        raise Unreadable(DAMAGED_PAGE)

    height, width, components = struct.unpack_from(">HHB", frame, 5)
    samples = [(factors >> 4) * (factors & 15) for factors in frame[11::3]]
    progressive = frame[1] in _PROGRESSIVE_FRAMES
    head = b"".join(kept)
    first_marker = _first_marker(data, body_start)
    return Jpeg(
        data=_join_header_and_body(head, data, body_start, _END.search(data, first_marker), progressive),
        body_start=len(head),
        unmarked_bytes=first_marker - body_start,
        size=(width, height),
        components=components,
        samples_per_pixel=sum(samples) / max(*samples, 1),
        progressive=progressive,
        huffman_dct=frame[1] in _HUFFMAN_DCT_FRAMES,
        browser_compatible=frame[1] in _HUFFMAN_DCT_FRAMES and components in (1, 3),
        zero_runs_are_valid=progressive or frame[1] not in _HUFFMAN_DCT_FRAMES or _zeros_end_blocks(kept),
        dpi=dpi,
        exif=exif,
    )


def marker_segments(data: bytes, at: int) -> Iterator[tuple[int, int, int]]:
    """Each marker from offset `at` with its start and end, up to and including the next scan's header."""
    while 0 <= (at := data.find(b"\xff", at)) <= len(data) - 4:
        marker = data[at + 1]
        if marker in (0x00, 0xFF):  # padding
            at += 1
            continue
        end = at + 2 + int.from_bytes(data[at + 2 : at + 4])
        yield marker, at, end
        if marker == START_OF_SCAN:
            return
        at = end
    raise Unreadable(DAMAGED_PAGE)


def _first_marker(data: bytes, start: int) -> int:
    """Where `MARKER` first matches, or else `start`. NumPy searches three times as fast as `re`."""
    for offset in range(start, len(data) - 1, _SEARCH_BYTES):
        block = np.frombuffer(memoryview(data)[offset : offset + _SEARCH_BYTES + 1], np.uint8)
        at = np.flatnonzero(block[:-1] == 0xFF)
        codes = block[at + 1]
        if (markers := at[(codes != 0) & (codes != 0xFF)]).size:
            return offset + int(markers[0])
    return start


def _affects_the_image(marker: int, segment: bytes) -> bool:
    if marker == _PROFILE:
        return segment[4:15] == b"ICC_PROFILE"
    return marker in (_JFIF, _ADOBE) or (marker not in _APPLICATIONS and marker != _COMMENT)


def _zeros_end_blocks(segments: list[bytes]) -> bool:
    """Whether the all-zero code means "end of block" in every AC table. In the standard ones it does not."""
    for segment in segments:
        tables = segment[4:] if segment[1] == _HUFFMAN else b""
        while len(tables) > 17:  # one byte of class, sixteen code counts, then the symbols
            if tables[0] >> 4 and tables[17] != 0:
                return False
            tables = tables[17 + sum(tables[1:17]) :]
    return True


def _join_header_and_body(
    head: bytes, data: bytes, body_start: int, found: re.Match[bytes] | None, progressive: bool
) -> bytes:
    """Joins them, up to the end marker `found`: phones append previews and video with GPS data."""
    if found is None:
        if progressive:  # truncated between two scans it would decode without complaint, but blurred
            raise Unreadable(DAMAGED_PAGE)
        return head + data[body_start:].rstrip(b"\x00") + END  # decoding tells whether more is missing
    end = found.end()
    if end == len(data) and len(head) == body_start:
        return data
    return head + memoryview(data)[body_start:end]
