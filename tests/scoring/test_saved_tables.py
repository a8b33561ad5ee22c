"""One table saved in many ways gives one result, or an error that names the cause."""

import datetime
import re
import zipfile

import pytest
from openpyxl import Workbook

from scoring import ScoringError, load_template
from scoring.codes import typed_codes
from scoring.tables import read_table, read_text, safe_cell, text
from scoring.template import Item, Option

CLEAN = 'id,name,pd1,pd2\n007,"Núñez, José",4,\n008,Zoë,1,R\n'
CELLS = [
    {"id": "007", "name": "Núñez, José", "pd1": "4", "pd2": ""},
    {"id": "008", "name": "Zoë", "pd1": "1", "pd2": "R"},
]


@pytest.fixture(autouse=True)
def western_computer(monkeypatch):
    monkeypatch.setattr(text, "_local_code_page", lambda: "cp1252")


@pytest.fixture
def read(tmp_path):
    def read(content, expected=("pd1", "pd2")):
        path = tmp_path / "answers.csv"  # a workbook is known by its content, whatever its name
        if isinstance(content, Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, expected)

    return read


def cells(table):
    return [row.cells for row in table.rows]


def workbook(**sheets):
    book = Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding, caplog):
    assert cells(read(CLEAN.encode(encoding))) == CELLS
    assert ('Check "Núñez" on line 2' in caplog.text) == (encoding == "cp1252")


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r") + "\x1a",
        CLEAN.replace("\n", ",,\n\n,,,,,\n"),
        CLEAN.replace("pd1,pd2", " PD-1 ,Pd 02"),
        CLEAN.replace('",', '" , '),
        CLEAN.replace("007", '"=""007"""'),
        CLEAN.replace("4,\n", "4\n"),
        CLEAN.replace("4,\n", "4,,\n").replace("R\n", "R,\n"),
        CLEAN.replace("008", "\ufeffid,name,pd1,pd2\n008"),
        "Clinic A, ward 2, spring, first visit, all patients\n\n" + CLEAN,
        "id;name;pd1;pd2\n007;Núñez, José;4;\n008;Zoë;1;R",
        "sep=;\nid;name;pd1;pd2\n007;Núñez, José;4;\n008;Zoë;1;R",
        "\tid\tname\tpd1\tpd2\n\t007\tNúñez, José\t4\t\n\t008\tZoe\u0308\t1\tR",
    ],
)
def test_shapes(read, saved):
    assert cells(read(saved)) == CELLS


def test_rows_are_numbered_as_a_spreadsheet_shows_them(read):
    assert [row.number for row in read('Title\n\nnote,pd1\n"two\nlines",1\n\nx,2').rows] == [4, 6]


def test_headers_that_only_look_alike_stay_apart(read):
    assert read("q1.1,Q10,a,A,n,n,\n1,2,3,4,5,6,7", ["q11", "q1", "q10", "a", "A"]).columns == (
        *("q1.1", "q10", "a", "A", "n", "n (column F)", "column G"),
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n,,\n", "the file is empty"),
        ("pd1,PD-1\n1,2", "columns A and B are both pd1"),
        (CLEAN.replace('"', ""), "row 2 has 5 cells and the header has 4"),
        (CLEAN.replace("Zoë", '"Zoë'), "row 3 has a quote"),
        ("name,pd1\nЮлия,1".encode("cp1251"), "on line 2 looks garbled"),
        ("name,pd1\nŁukasz,1".encode("cp1250"), "looks garbled"),
        ("name,pd1\nJosé,1".encode("mac-roman"), "looks garbled"),
        ("name,pd1\nJosé,1".encode("cp850"), "looks garbled"),
        (CLEAN.encode("utf-16")[:-1], "damaged"),
        (b"%PDF-1.7\n", "not a plain text file"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "text file"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "an old .xls file, or one with a password"),
        (b"PK\x03\x04 cut short", "damaged, or not an Excel workbook"),
        (workbook(a=[["pd1"], ["=1+1"]]), "cell A2 is a formula with no saved result"),
        (workbook(May=[["pd1"], [1]], June=[["pd1"], [2]]), 'sheets "May" and "June"'),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_names_the_file_and_the_cause(read, content, message):
    with pytest.raises(ScoringError, match=f"answers.csv: .*{re.escape(message)}"):
        read(content)


def test_the_computers_own_code_page_is_used(read, monkeypatch):
    monkeypatch.setattr(text, "_local_code_page", lambda: "cp1251")
    assert cells(read("name,pd1\nЮлия,1".encode("cp1251"))) == [{"name": "Юлия", "pd1": "1"}]


def test_western_names_are_not_taken_for_garbled(tmp_path):
    names = "Conceição Hämäläinen ÅSA Þórður Œuvre O\u2019Neil ¿Cómo? „gut“ £5 Weiß à 1º n° Scale®"
    (tmp_path / "names.txt").write_text(names, encoding="cp1252")
    assert read_text(tmp_path / "names.txt") == names


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(ScoringError, match="no such file"):
        read_text(tmp_path / "absent.csv")
    with pytest.raises(ScoringError, match="this is a folder"):
        read_table(tmp_path, [])


def test_a_workbook_reads_as_excel_shows_it(read):
    rows = [
        ["Spring"],
        [],
        ["id", "seen", "PD-1", "PD-2"],
        [7, datetime.date(2025, 2, 1), 4.0],
        [],
        ["x", 0.1, 1, "R"],
    ]
    book = workbook(Notes=[["Read", "me", "first", "of", "all"]], Old=rows, Data=rows)
    book["Old"].sheet_state = "hidden"
    book["Data"]["A4"].number_format = "000"
    assert [(row.number, *row.cells.values()) for row in read(book).rows] == [
        (4, "007", "2025-02-01", "4", ""),
        (6, "x", "0.1", "1", "R"),
    ]


def test_a_formula_gives_its_saved_result(tmp_path):
    workbook(Data=[["pd1", "pd2"], ["=1+1", '=""']]).save(tmp_path / "new.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "new.xlsx") as new,
        zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as saved,
    ):
        for name in new.namelist():
            xml = re.sub(rb"1\+1</f><v ?(/>|></v>)", b"1+1</f><v>2</v>", new.read(name))
            saved.writestr(name, xml.replace(b'r="B2"', b'r="B2" t="str"'))
    assert cells(read_table(tmp_path / "saved.xlsx", ["pd1"])) == [{"pd1": "2", "pd2": ""}]


@pytest.mark.parametrize(
    ("name", "item", "typed", "codes"),
    [
        *(("toronto", "imp1", typed, ("4",)) for typed in ("4", "4.0", "4,00", "04", "4E+00", "\uff14")),
        *(("toronto", "imp1", typed, ("DK",)) for typed in ("dk", "d/k", "Don\u2019t know")),
        *(("toronto", "imp1", typed, ("NA",)) for typed in ("n/a", "N.A.", "not applicable")),
        *(("toronto", "con1", typed, None) for typed in ("6", "0", "-4", "4.5", "4?", "3;4", "3 4", "None")),
        *(("qols", "q1", typed, ()) for typed in ("", "NA", "n/a", ".", "-", "undetermined")),
        ("qols", "q1", "dk", None),
        ("ohio", "q7", "n/a", ("8",)),
        ("oregon", "pd1", "n/a", ("0",)),
        ("oregon", "pd1", "0.0", ("0",)),
        ("oregon", "alcohol", "yes", ("Y",)),
        *(("oregon", "alcohol", typed, None) for typed in ("1", "?Y", "Y?", "Y|N", "Y/N")),
    ],
)
def test_typed_answers(name, item, typed, codes):
    assert typed_codes(load_template(name).items[item], typed) == codes


def test_several_typed_answers():
    item = Item("aids", "1", "", tuple(map(Option, "123")), multiple=True)
    assert [typed_codes(item, typed) for typed in ("1,3", "1; 3;", "2.0", "1 4")] == [
        ("1", "3"),
        ("1", "3"),
        ("2",),
        None,
    ]


def test_text_never_becomes_a_formula_and_numbers_stay_numbers():
    for risky in ("=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t1"):
        assert safe_cell(risky) == f"'{risky}"
    for plain in ("", "-1.4000", "José", "a=b"):
        assert safe_cell(plain) == plain
