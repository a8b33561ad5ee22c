"""Damage is refused with its cause. It never becomes a grey half page, a blank page, or no page."""

import io
import os
import random
import re
import struct

import numpy as np
import pymupdf
import pytest
from PIL import Image

from omr.intake.documents import open_document
from omr.intake.errors import CUT_OFF, DAMAGED_FILE, DAMAGED_PAGE, Inaccessible, Unreadable
from omr.intake.images.jpeg_decoder import decode_jpeg
from omr.intake.images.jpeg_segments import parse_jpeg
from omr.intake.page_image import without_padding
from tests.intake import devices
from tests.intake.devices import ENCODERS, bilevel, jpeg, pdf, pdf_of, png, scanned_page, tiff
from tests.intake.pages import difference, make_page, read_all, read_one, unreadable_reason

PAGES = [make_page(number) for number in (1, 22, 333)]
PAGE = PAGES[0]
CHECKED_FORMATS = {
    "pdf": lambda: pdf_of(PAGES),
    "pdf with object streams": lambda: pdf_of(PAGES, use_objstms=1, deflate=True),
    "deflated pdf": lambda: pdf(PAGE, png(PAGE), deflate=True),
    "group 4 tiff": lambda: tiff([bilevel(page) for page in PAGES], compression="group4"),
    "jpeg tiff": lambda: tiff(PAGES, compression="jpeg"),
    "jpeg": lambda: jpeg(PAGE),
    "progressive jpeg": lambda: jpeg(PAGE, progressive=True),
    "jpeg with restart markers": lambda: jpeg(PAGE, restart_marker_rows=1),
    "png": lambda: png(PAGE),
}
# Zeros in the middle of these are valid pixels.
UNCHECKED_FORMATS = {"plain tiff": lambda: tiff(PAGES), "webp": lambda: ENCODERS["page.webp"](PAGE)}


def assert_nothing_passes_silently(folder, sound, damaged_copies):
    digests = [page.digest for page in read_all(folder, sound)]
    refused = 0
    for data in damaged_copies:
        try:
            pages = read_all(folder, data)
        except Unreadable:
            refused += 1
            continue
        refused += DAMAGED_PAGE in pages
        for page, digest in zip(pages, digests, strict=True):
            assert page == DAMAGED_PAGE or page.digest == digest
    assert refused


@pytest.mark.parametrize("kind", CHECKED_FORMATS | UNCHECKED_FORMATS)
def test_a_file_cut_off_anywhere_never_passes_silently(tmp_path, kind):
    data = (CHECKED_FORMATS | UNCHECKED_FORMATS)[kind]()
    cuts = [5, 30, len(data) - 40, *random.Random(1).sample(range(len(data)), 15)]
    assert_nothing_passes_silently(tmp_path, data, (data[:cut] for cut in cuts))


@pytest.mark.parametrize("kind", CHECKED_FORMATS)
def test_a_copy_with_zeros_for_missing_data_never_passes_silently(tmp_path, kind):
    data = CHECKED_FORMATS[kind]()
    starts = random.Random(2).sample(range(len(data) - 1024), 10)
    holed = [data[:at] + bytes(1024) + data[at + 1024 :] for at in starts]
    unfinished = [data[:at].ljust(len(data), b"\0") for at in starts]
    assert_nothing_passes_silently(tmp_path, data, holed + unfinished)


def test_a_webp_whose_end_never_arrived_is_cut_off(tmp_path):
    data = ENCODERS["page.webp"](PAGE)
    assert unreadable_reason(tmp_path, data[:5000].ljust(len(data), b"\0")) == CUT_OFF


@pytest.mark.parametrize("ending", [b"", b"\xff\xd9"], ids=["open", "closed"])
@pytest.mark.parametrize("place", ["file", "pdf", "rendered pdf"])
def test_half_a_jpeg_is_refused_wherever_it_is(tmp_path, place, ending):
    half = jpeg(PAGE.convert("L"))[:15_000] + ending
    page = devices.new_page(PAGE)
    devices.add_raw_image(page, PAGE.size, half, Filter="/DCTDecode", BitsPerComponent="8")
    if place == "rendered pdf":
        page.add_ink_annot([[(10, 10), (20, 20)]])
    assert unreadable_reason(tmp_path, half if place == "file" else page.parent.tobytes()) == DAMAGED_PAGE


@pytest.mark.parametrize(
    ("encode", "keys"),
    [
        (devices.group4, {"Filter": "/CCITTFaxDecode", "DecodeParms": "<</K -1/Columns 480>>"}),
        (devices.jbig2, {"Filter": "/JBIG2Decode"}),
        (ENCODERS["page.jp2"], {"Filter": "/JPXDecode", "BitsPerComponent": "8"}),
        (lambda page: bilevel(page).tobytes(), {}),
    ],
    ids=["ccitt", "jbig2", "jpeg 2000", "raw"],
)
def test_half_an_image_in_a_sound_pdf_is_refused_quietly(tmp_path, capfd, encode, keys):
    data = encode(PAGE)
    assert unreadable_reason(tmp_path, devices.raw_pdf(PAGE, data[: len(data) // 2], **keys)) == DAMAGED_PAGE
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "damage",
    [
        lambda before, interval, after: before + interval[:-100] + after,
        lambda before, interval, after: before + interval + bytes(range(40)) + after,
        lambda before, interval, after: before[:-2] + after,
    ],
    ids=["too short", "too long", "missing"],
)
def test_a_damaged_restart_interval_is_refused(tmp_path, damage):
    data = jpeg(PAGE, restart_marker_rows=10)
    start, end = data.index(b"\xff\xd0") + 2, data.index(b"\xff\xd1")
    assert unreadable_reason(tmp_path, damage(data[:start], data[start:end], data[end:])) == DAMAGED_PAGE


@pytest.mark.parametrize("mode", ["L", "RGB", "CMYK"])
@pytest.mark.parametrize("progressive", [False, True])
@pytest.mark.parametrize("restart_blocks", [0, 1, 7])
def test_checked_decoding_gives_pillows_own_pixels(mode, progressive, restart_blocks):
    image = PAGE.crop((0, 0, 333, 301))
    image.paste((200, 30, 90), (5, 5, 25, 200))
    data = jpeg(image.convert(mode), progressive=progressive, restart_marker_blocks=restart_blocks)
    expected = np.asarray(Image.open(io.BytesIO(data)).convert("L" if mode == "L" else "RGB"))
    decoded = without_padding(decode_jpeg(parse_jpeg(data), 1))
    assert np.array_equal(decoded, expected if mode == "L" else expected[..., ::-1])


def test_a_group_4_page_that_stops_early_is_refused(tmp_path):
    data = tiff([bilevel(PAGE)], compression="group4")
    at = data.index(struct.pack("<HHI", 279, 4, 1)) + 8  # the strip's length
    assert unreadable_reason(tmp_path, data[:at] + struct.pack("<I", 1000) + data[at + 4 :]) == DAMAGED_PAGE


def test_a_tiff_whose_pages_form_a_loop_is_refused(tmp_path):
    data = bytearray(tiff([PAGE]))
    (tags,) = struct.unpack_from("<H", data, 8)
    struct.pack_into("<I", data, 10 + 12 * tags, 8)
    assert unreadable_reason(tmp_path, data) == DAMAGED_FILE


def test_a_pdf_that_lost_any_one_object_never_passes_silently(tmp_path):
    data = pdf_of(PAGES)
    objects = re.finditer(rb"\d+ 0 obj\n.*?endobj\n", data, re.DOTALL)
    assert_nothing_passes_silently(tmp_path, data, (data.replace(found[0], b"") for found in objects))


def test_a_damaged_page_costs_only_itself(tmp_path):
    document = pymupdf.open()
    for page in PAGES:
        scanned_page(page, jpeg(page)[:9000] if page is PAGES[1] else None, document)
    first, second, third = read_all(tmp_path, document.tobytes())
    assert (first.picture, second, third.picture) == (jpeg(PAGES[0]), DAMAGED_PAGE, jpeg(PAGES[2]))


@pytest.mark.parametrize("count", [b"2", b"5"])
def test_a_pdf_that_miscounts_its_pages_is_refused(tmp_path, count):
    assert unreadable_reason(tmp_path, pdf_of(PAGES).replace(b"/Count 3", b"/Count " + count)) == DAMAGED_FILE


def test_annotations_cut_off_the_end_of_a_pdf_are_detected(tmp_path):
    path = tmp_path / "tablet.pdf"
    path.write_bytes(pdf(PAGE))
    with pymupdf.open(path) as document:
        document[0].add_ink_annot([[(10, 10), (20, 20)]])
        document.saveIncr()
    assert unreadable_reason(tmp_path, path.read_bytes()[: len(pdf(PAGE)) + 200]) == CUT_OFF


def test_an_annotation_lost_in_a_repair_is_detected(tmp_path):
    page = scanned_page(PAGE)
    xref = page.add_ink_annot([[(10, 10), (20, 20)]]).xref
    data = re.sub(rb"\n%d 0 obj.*?endobj" % xref, b"", page.parent.tobytes(), flags=re.DOTALL)
    assert unreadable_reason(tmp_path, data) == DAMAGED_PAGE


def without_fonts():
    return ENCODERS["searchable.pdf"](PAGE).replace(b"/Font<<", b"/Gone<<")


@pytest.mark.parametrize(
    "quirky",
    [
        lambda: re.sub(rb"startxref\n\d+", b"startxref\n7", pdf(PAGE)),
        lambda: b"Content-Type: application/pdf\r\n\r\n" + pdf(PAGE),
        lambda: pdf(PAGE) + bytes(4000),
        without_fonts,
        lambda: jpeg(PAGE)[:-2],
        lambda: jpeg(PAGE)[:-2] + bytes(2000) + b"\xff\xd9",
        lambda: jpeg(PAGE).replace(b"\xff\xdb", b"\0\0\0\xff\xdb", 1),
        lambda: jpeg(PAGE).replace(b"\x11\x00\x3f\x00", b"\x11\x00\x00\x00", 1),
        lambda: jpeg(PAGE, exif=b"Exif\0\0nonsense"),
        lambda: jpeg(PAGE, restart_marker_rows=1),
        lambda: jpeg(PAGE, restart_marker_rows=1).replace(b"\xff\xd3", b"\xff\xff\xff\xd3"),
    ],
    ids=[
        "wrong index",
        "mail header",
        "padded pdf",
        "hidden text without its font",
        "no end marker",
        "padded jpeg",
        "padded header",
        "wrong scan header",
        "broken exif",
        "restart markers",
        "fill bytes",
    ],
)
def test_quirks_that_lose_nothing_are_read(tmp_path, quirky):
    assert difference(read_one(tmp_path, quirky()).pixels, PAGE) < 3


def test_blank_paper_coded_as_zeros_is_not_damage(tmp_path):
    data = jpeg(devices.on_a3_bed(PAGE).convert("L"), optimize=True)
    assert bytes(512) in data
    assert read_one(tmp_path, data).picture == data


def test_an_empty_pdf_page_is_white(tmp_path):
    assert read_one(tmp_path, devices.new_page(Image.new("L", (9, 9))).parent.tobytes()).pixels.min() == 255


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (bytes(5000), "not copied completely"),
        (b"Monday's forms are in the blue tray", "not a PDF or an image"),
        (random.Random(3).randbytes(5000), "not a PDF or an image"),
        (b"PK\x03\x04" + bytes(26) + b"[Content_Types].xml", "office document"),
        (b"Rar!....scan.pdf%PDF-1.4", "archive"),
        (b"\0\0\0\x14ftypqt  ", "video"),
        (b"%PDF-1.4\nnothing\n%%EOF", "damaged"),
    ],
    ids=["empty", "zeros", "text", "noise", "docx", "rar", "mov", "hollow pdf"],
)
def test_what_is_not_a_scan_has_a_plain_reason(tmp_path, data, cause):
    assert cause in unreadable_reason(tmp_path, data)


def test_a_file_that_has_gone_may_be_tried_again(tmp_path):
    with pytest.raises(Inaccessible, match="no longer there"), open_document(tmp_path / "gone.pdf"):
        pass


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no pipes in folders on this system")
def test_a_pipe_is_refused_without_waiting(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(Unreadable, match="pipe"), open_document(tmp_path / "pipe"):
        pass
