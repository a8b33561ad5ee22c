import json

import cv2
import numpy as np
import pymupdf
import pytest

from omr.catalogue import FormCatalogue
from omr.errors import InputError
from omr.forms.form_type import FormType, builtin_form_types, load_form_type
from omr.forms.roster import RosterRow
from omr.page_identity import MARK_IDS, PageCode, mark_boxes
from omr.printing.forms_pdf import print_forms
from omr.printing.packets import PacketPart, print_packet
from tests.printing.helpers import OWN_TEMPLATE, codes_on, omr, pages_of, printed, render, window, words_on
from tests.printing.released_layouts import RELEASED

SOME = [
    ("qols", "letter", "circle"),
    ("uqol", "a4", "box"),
    ("ohio", "a4", "box"),
    ("oregon", "letter", "box"),
    ("toronto", "letter", "write"),
    ("toronto", "a4", "circle"),
]


def assert_page_is_its_blank_outside_variable_areas(page, catalogue):
    first, second = codes_on(page)
    assert first == second
    blank = catalogue.printed(first)
    layout = blank.layout
    assert blank.image.shape == (round(layout.height * 10), round(layout.width * 10))
    seen = render(page)[: blank.image.shape[0], : blank.image.shape[1]]
    for box in layout.variable:
        assert blank.image[window(box.grown(-0.1))].min() == 255
        seen[window(box.grown(0.1))] = blank.image[window(box.grown(0.1))]
    assert cv2.absdiff(seen, blank.image).max() < 100
    return blank


@pytest.mark.parametrize(("name", "paper", "style"), SOME)
def test_a_page_is_known_by_its_code_and_differs_from_its_blank_only_where_it_may(name, paper, style):
    forms, catalogue = printed(name, paper, style), FormCatalogue(builtin_form_types())
    pages = pages_of(forms)
    for page, record in list(zip(pages, forms.pages, strict=True))[::2]:
        blank = assert_page_is_its_blank_outside_variable_areas(page, catalogue)
        assert (blank.layout, blank.page_count) == (record.layout, len(pages))
        assert catalogue.form_type(blank.form_type).name == name
    layouts = catalogue.layouts(blank.form_type, RELEASED[name, paper, style])
    assert layouts == tuple(record.layout for record in forms.pages)


@pytest.mark.parametrize(("name", "paper", "style"), SOME)
def test_every_page_says_what_it_is_in_10_pt_or_more(name, paper, style):
    forms = printed(name, paper, style)
    for number, page in enumerate(pages_of(forms), 1):
        assert f"Page {number} of {len(forms.pages)}" in words_on(page)
        assert forms.pages[0].serial in words_on(page)
        assert min(span["size"] for span in page.get_texttrace()) > 9.95


@pytest.mark.parametrize("style", ["circle", "box"])
def test_an_own_template_prints_with_boxes_tight_around_its_print(style, tmp_path):
    (tmp_path / "own.toml").write_text(OWN_TEMPLATE)
    form_type = load_form_type(tmp_path / "own.toml")
    (page,) = pages_of(print_forms(form_type, style=style))
    blank = assert_page_is_its_blank_outside_variable_areas(page, FormCatalogue([form_type]))
    assert "Mark all that apply" in words_on(page)
    for option in (option for item in blank.layout.items for option in item.options):
        rows, columns = np.nonzero(blank.image[window(option.box.grown(2))] < 128)
        ink = np.array([columns.min(), rows.min(), columns.max() + 1, rows.max() + 1]) / 10 - 2
        assert ink == pytest.approx([0, 0, option.box.width, option.box.height], abs=1), option.code


def test_registration_marks_are_where_the_reader_looks():
    detector = cv2.aruco.ArucoDetector(cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50))
    corners, ids, _ = detector.detectMarkers(render(pages_of(printed("qols"))[0], 4))
    found = {
        int(mark): corner.reshape(4, 2)[0] / 4 for mark, corner in zip(ids.ravel(), corners, strict=True)
    }
    for mark, box in zip(MARK_IDS, mark_boxes(215.9, 279.4), strict=True):
        assert found[mark] == pytest.approx(box[:2], abs=0.3)


def test_unknown_pages_are_refused_and_known_ones_are_drawn_once():
    catalogue, known = FormCatalogue(builtin_form_types()), RELEASED["qols", "a4", "box"]
    blank = catalogue.printed(PageCode("QOLS", known, 1, "A"))
    assert blank is not None
    assert blank is catalogue.printed(PageCode("QOLS", known, 1, "B", "007"))
    for template, fingerprint, page in [
        ("QOLS", "A" * 8, 1),
        ("UQOL", known, 1),
        ("QOLS", known, 0),
        ("QOLS", known, 2),
    ]:
        assert catalogue.printed(PageCode(template, fingerprint, page, "A")) is None


def test_a_form_type_is_rebuilt_from_its_files_and_an_edit_is_a_new_version():
    builtin = load_form_type("qols")
    edited = FormType.from_files({"template.toml": builtin.files["template.toml"] + b"# edited\n"})
    assert FormType.from_files(builtin.files).key == builtin.key != edited.key
    code = PageCode("QOLS", RELEASED["qols", "letter", "circle"], 1, "A")
    assert FormCatalogue([builtin, edited]).printed(code).form_type == edited.key


@pytest.mark.parametrize("names", [["qols"], ["qols", "uqol"]])
def test_a_pile_has_no_unused_object_numbers(names):
    parts = [PacketPart(load_form_type(name), None, {}) for name in names]
    with pymupdf.open("pdf", print_packet(parts, copies=2, paper="a4", roster=None).pdf) as document:
        assert [n for n in range(1, document.xref_length()) if document.xref_object(n) == "null"] == []


def test_copies_have_their_own_serials_and_share_the_rest():
    qols = load_form_type("qols")
    forms = print_forms(qols, copies=40, seed=1)
    assert len({page.serial for page in forms.pages}) == 40
    assert forms.pages[0].serial == printed("qols").pages[0].serial != print_forms(qols).pages[0].serial
    assert codes_on(pages_of(forms)[39])[0].serial == forms.pages[39].serial
    assert len(forms.pdf) < len(printed("qols").pdf) + 40 * 1500


@pytest.mark.parametrize(
    "subject", ["007", "ab/0123456789-cdefghij (01234)_z", "Пациент-" * 4, "患者番号" * 8]
)
def test_a_roster_puts_the_id_in_the_code_and_the_name_only_on_the_page(subject):
    ohio = load_form_type("ohio")
    roster = [RosterRow("1", "Ann Other"), RosterRow(subject, "Zoë <Test> Patient", "2031-02-03", "week 6")]
    forms = print_forms(ohio, roster=roster)
    for number, page in enumerate(pages_of(forms)[2:], 1):
        identity = "OHIO", RELEASED["ohio", "letter", "box"], number, forms.pages[2].serial
        expected = PageCode(*identity, subject, "week 6", "2031-02-03", stand_in=True)
        assert codes_on(page, 150 / 25.4) == [expected, expected]
        assert all(text in words_on(page) for text in ("Zoë <Test> Patient", "2031-02-03", "Visit week 6"))
        assert "Ann" not in words_on(page)
    assert_page_is_its_blank_outside_variable_areas(pages_of(forms)[2], FormCatalogue([ohio]))


def test_an_id_keeps_its_order_among_right_to_left_words():
    roster, wording = [RosterRow("12-34", "ليلى", unread_date="56-78")], {"form.subject": "رقم"}
    (page,) = pages_of(print_forms(load_form_type("qols"), roster=roster, wording=wording))
    characters = [character for span in page.get_texttrace() for character in span["chars"]]
    name_line = sorted((x, chr(code)) for code, _, (x, y), _ in characters if 80 < y < 93 and x < 300)
    assert "".join(character for _, character in name_line if character.isdigit()) == "12345678"


def test_the_command_writes_a_layout_entry_for_each_page(tmp_path):
    omr(
        "print",
        "ohio",
        "-o",
        tmp_path / "f.pdf",
        "--copies",
        2,
        "--paper",
        "A4",
        "--layout",
        tmp_path / "l.json",
    )
    pages = json.loads((tmp_path / "l.json").read_text())["pages"]
    assert [page["page"] for page in pages] == [1, 2, 1, 2]
    assert pages[0]["serial"] == pages[1]["serial"] != pages[2]["serial"]
    subject, date, first = pages[0]["items"][:3]
    assert (subject.keys(), date.keys()) == ({"id", "cells"}, {"id", "cells", "order"})
    box = printed("ohio", "a4", "box").pages[0].layout.items[2].options[0].box
    assert first["options"][0] == {
        "code": "1",
        "box": pytest.approx(np.divide(box, (210, 297) * 2), abs=1e-6),
    }


def test_the_command_never_writes_over_its_input(tmp_path):
    roster = tmp_path / "r.csv"
    roster.write_text("subject\n1\n")
    with pytest.raises(InputError, match="would be overwritten"):
        omr("print", "qols", "--roster", roster, "-o", roster)
    with pytest.raises(InputError, match="may hold your wording"):
        omr("print", "qols", "--write-wording", roster)
    assert roster.read_text() == "subject\n1\n"
