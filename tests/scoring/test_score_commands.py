"""`omr score` and `omr templates`, as a user runs them."""

import pytest
import typer
from typer.testing import CliRunner

from omr.cli import score_command, templates_command
from omr.errors import InputError
from scoring import ScoringError, builtin_names, load_template

HEADER = "id," + ",".join(f"q{n}" for n in range(1, 17))


def omr(*arguments):
    app = typer.Typer()
    app.command("score")(score_command.run)
    app.command("templates")(templates_command.run)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def table(tmp_path):
    def table(*lines):
        (tmp_path / "answers.csv").write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / "answers.csv"

    return table


@pytest.fixture
def three_patients(table):
    return table(HEADER, "007" + ",7" * 16, "Zoë" + ",2" * 16, "=A1" + ",4" * 15 + ",")


def test_scores_are_printed_and_gaps_explained(three_patients):
    result = omr("score", "qols", three_patients)
    assert result.stdout == "id,total,total_15\n007,112,105\nZoë,32,30\n'=A1,,60\n"
    assert result.stderr == "Row 4: total not computed: q16 is blank.\n"


def test_imputing_says_what_was_filled_in(three_patients):
    assert omr("score", "qols", three_patients, "--impute").stderr == "Row 4: Filled in: q16.\n"
    lines = omr("score", "qols", three_patients, "--impute", "--explain").stdout.splitlines()
    assert (lines[0], lines[3]) == ("id,total,total_15,score_notes", "'=A1,64.5000,60,Filled in: q16.")


def test_an_output_file_suits_excel_and_never_replaces_the_input(three_patients, tmp_path):
    before = three_patients.read_bytes()
    omr("score", "qols", three_patients, "-o", tmp_path / "scores.csv")
    assert (tmp_path / "scores.csv").read_bytes().startswith(b"\xef\xbb\xbfid,total")
    with pytest.raises(InputError, match="is an input"):
        omr("score", "qols", three_patients, "-o", three_patients)
    with pytest.raises(InputError, match="cannot be written"):
        omr("score", "qols", three_patients, "-o", tmp_path / "absent" / "scores.csv")
    assert three_patients.read_bytes() == before


def test_every_code_out_of_range_is_named_by_row_and_column(table):
    path = table("Spring clinic", HEADER, "a,8" + ",1" * 15, "", "b" + ",1" * 15 + ",2.5")
    with pytest.raises(ScoringError, match=r'row 3, column q1: "8".*\n.*row 5, column q16: "2.5"'):
        omr("score", "qols", path)


def test_an_unreviewed_guess_in_an_export_is_never_scored(table):
    with pytest.raises(ScoringError, match="awaits review"):
        omr("score", "qols", table(HEADER, "a,?4" + ",1" * 15))


def test_a_mistyped_header_does_not_pass_for_blanks(table):
    with pytest.raises(ScoringError, match="no column for ts4"):
        omr("score", "oregon", table("ts1,ts2,ts3,st4", "1,1,1,3"))
    with pytest.raises(ScoringError, match="no row names the items of qols"):
        omr("score", "qols", table("a,1,2", "b,1,2"))


def test_one_series_can_be_scored_alone_and_a_contradiction_is_told(table, caplog):
    result = omr(
        "score", "oregon", table("sr,marital,sr1,sr2,sr3,sr4", "old,5,1,4,4,R", "old,2,X,3,X,X"), "--impute"
    )
    rows = [line.split(",") for line in result.stdout.splitlines()]
    assert [(row[0], row[7]) for row in rows] == [("sr (input)", "sr"), ("old", "99"), ("old", "")]
    assert "Row 3: Answered in a skipped series, and not scored: sr2." in result.stderr
    assert "--impute changed nothing" in result.stderr
    assert "has no column for pd1" in caplog.text


def test_answers_to_a_longer_instrument_draw_a_warning(table, caplog):
    omr("score", "qols", table(HEADER + ",Q17", "a" + ",1" * 17))
    assert "has Q17, which qols does not" in caplog.text


def test_templates_are_listed():
    assert tuple(line.split()[0] for line in omr("templates").stdout.splitlines()) == builtin_names()


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        ("uqol", "sum of q4, q5, q14; q4 reversed; none missing"),
        ("toronto", "product of imp1, sat1; 3 taken from sat1"),
        ("oregon", "If alcohol is N, these do not apply: na1"),
        ("ohio", "(10 to 50, lower is better)"),
    ],
)
def test_a_template_is_shown_and_can_be_copied(name, rule, tmp_path):
    assert rule in omr("templates", name).stdout
    (tmp_path / "copy.toml").write_bytes(omr("templates", name, "--toml").stdout_bytes)
    assert load_template(tmp_path / "copy.toml") == load_template(name)
