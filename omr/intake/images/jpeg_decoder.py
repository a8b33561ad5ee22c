"""Decodes a JPEG with Pillow's libjpeg-turbo, and detects lost data.

libjpeg fills in whatever is missing and only warns, and neither Pillow nor OpenCV passes its warnings on.
So the compressed data is fed to the decoder one entropy-coded segment at a time (a scan, or one restart
interval of it). In a sound file the decoder completes each segment just where its data ends.
"""

import io
from collections.abc import Iterator
from contextlib import closing

import cv2
import numpy as np
from PIL import Image, JpegImagePlugin

from omr.intake.errors import DAMAGED_PAGE, Unreadable
from omr.intake.images.jpeg_segments import END, MARKER, START_OF_SCAN, Jpeg, marker_segments
from omr.intake.page_image import Pixels

_RESTART_MARKERS = range(0xD0, 0xD8)
_MAX_PADDING_BYTES = 16  # more unused data than this, unless all alike, means that decoding lost its place
_READ_AHEAD = b"\xff\x00" * 8  # libjpeg reads up to 64 bits ahead; these are ones, which form no valid code


def decode_jpeg(jpeg: Jpeg, factor: int) -> Pixels:
    """Grey, RGBX or, from CMYK, BGR pixels. Raises Unreadable if data is lost.

    Each side is divided by `factor`: 1, 2, 4 or 8.
    """
    with closing(_IncrementalDecoder(jpeg.data, factor)) as decoder:
        fed = 0
        # libjpeg cannot pause arithmetic decoding, so the rare codings are fed whole and not checked.
        for start, end in _entropy_coded_segments(jpeg) if jpeg.huffman_dct else ():
            _feed_segment(decoder, jpeg.data, fed, start, end)
            fed = end
        decoder.feed(memoryview(jpeg.data)[fed:])
        return decoder.pixels()


def _entropy_coded_segments(jpeg: Jpeg) -> Iterator[tuple[int, int]]:
    """The start and end of each. Raises Unreadable if the restart markers are out of sequence."""
    start, restarts = jpeg.body_start, 0
    while marker := MARKER.search(jpeg.data, max(start, jpeg.body_start + jpeg.unmarked_bytes)):
        end = marker.start()
        while end > start and jpeg.data[end - 1] == 0xFF:  # fill bytes may precede any marker
            end -= 1
        yield start, end
        code = marker[1][0]
        if code in _RESTART_MARKERS:
            if code != _RESTART_MARKERS[restarts % len(_RESTART_MARKERS)]:
                raise Unreadable(DAMAGED_PAGE)
            start, restarts = marker.end(), restarts + 1
        elif code == END[1] or jpeg.data.find(bytes((0xFF, START_OF_SCAN)), end) < 0:
            return
        else:
            *_, (_, _, start) = marker_segments(jpeg.data, marker.start())
            restarts = 0


def _feed_segment(decoder: "_IncrementalDecoder", data: bytes, fed: int, start: int, end: int) -> None:
    """Feeds `data[fed:end]`. Raises Unreadable if the segment at `start` is too long or too short."""
    tail = end - _MAX_PADDING_BYTES - 1
    if tail > start and len(set(data[tail:end])) > 1:
        tail -= data[tail - 1] == 0xFF  # a data byte of 0xFF is stored as FF 00, which must stay together
        after_probe = tail + (2 if data[tail] == 0xFF else 1)
        if decoder.completes_segment(memoryview(data)[fed:tail], data[tail:after_probe]):
            raise Unreadable(DAMAGED_PAGE)
        fed = after_probe
    if not decoder.completes_segment(data[fed:end] + _READ_AHEAD, b"\x00"):
        raise Unreadable(DAMAGED_PAGE)


class _IncrementalDecoder:
    """The decoder that `Image.load` drives, which reports how many of the bytes it has consumed."""

    def __init__(self, data: bytes, factor: int) -> None:
        with JpegImagePlugin.JpegImageFile(io.BytesIO(data)) as header:
            header.draft(None, (max(1, header.width // factor), max(1, header.height // factor)))
            mode, size = header.mode, header.size
            self._decoder = Image._getdecoder(mode, "jpeg", header.tile[0].args, header.decoderconfig)
        # The image shares the array's memory, which saves a copy. Pillow stores colour in four bytes.
        self._array = np.empty((size[1], size[0]) if mode == "L" else (size[1], size[0], 4), np.uint8)
        layout = "RGBX" if mode == "RGB" else mode
        self._image = Image.frombuffer(layout, size, self._array, "raw", layout, 0, 1)
        self._decoder.setimage(self._image.im, (0, 0, *size))
        self._unconsumed, self._finished = b"", False

    def feed(self, data: bytes | memoryview) -> bool:
        """Decodes as far as possible, and returns whether every byte so far has been consumed."""
        if not self._finished:
            buffer = self._unconsumed + data if self._unconsumed else data
            consumed, error = self._decoder.decode(buffer)
            if consumed < 0 and error < 0:
                raise Unreadable(DAMAGED_PAGE)
            self._finished = consumed < 0
            self._unconsumed = b"" if self._finished else bytes(buffer[consumed:])
        return not self._unconsumed

    def completes_segment(self, data: bytes | memoryview, probe: bytes) -> bool:
        """Feeds both, and returns whether `data` completed the current segment. `probe` is one data byte.

        After a segment, libjpeg discards every byte up to the next marker. Within one, it takes several
        bytes at a time, so it may happen to consume all of `data`, but not a single further byte too.
        """
        consumed_data, consumed_probe = self.feed(data), self.feed(probe)
        return consumed_data and consumed_probe

    def pixels(self) -> Pixels:
        if not self._finished:
            raise Unreadable(DAMAGED_PAGE)
        if self._image.mode == "CMYK":
            return cv2.cvtColor(np.asarray(self._image.convert("RGB")), cv2.COLOR_RGB2BGR)
        return self._array

    def close(self) -> None:
        self._decoder.cleanup()
