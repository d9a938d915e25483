"""Files as people type and save them: what each means, or a message on what is unclear."""

import json
from datetime import date
from pathlib import Path

import pytest
from openpyxl import Workbook
from typer.testing import CliRunner

from nsmeas.cli.main import app
from nsmeas.instruments.errors import InputError
from nsmeas.instruments.files.calibration import read_factors
from nsmeas.sessions.inputs.dates import parse_date
from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.results.exports import evaluate_files
from nsmeas.standard.limits import Field
from support import lab

CASES = Path(__file__).parents[1] / "fixtures" / "cases"
HEAD = "Frequency (kHz),Hx (A/m),Hy (A/m),Hz (A/m)"


def command(*words):
    return CliRunner().invoke(app, [str(word) for word in words])


def test_thousands_points_among_decimal_commas():
    result = evaluate_files(
        [CASES / "thousands-points.volts.csv"], components=True, factor=CASES / "thousands-points.xlsx"
    )
    assert (round(result.exposure_ratio, 3), result.verdict) == (1.229, "exceeds")


def frequencies_in(folder, rows):
    book = Workbook()
    for row in [("Frequency (kHz)", "Factor (dB(S/m))"), *rows]:
        book.active.append(row)
    book.save(folder / "table.xlsx")
    return read_factors((folder / "table.xlsx").read_bytes(), "table.xlsx", Field.H)["x"].frequencies


@pytest.mark.parametrize(
    ("rows", "kilohertz"),
    [
        ([(3, "50,4"), ("1.000", "30,5")], [3, 1000]),
        ([("3,5 kHz", 50), ("1.000 kHz", 30)], [3.5, 1000]),
        ([(3, 50.4), (9.125, 30.5)], [3, 9.125]),
        ([(3, "50,4"), (9.125, "30,5")], [3, 9.125]),
    ],
)
def test_a_workbooks_text_follows_its_decimal_mark_and_its_numbers_are_as_stored(rows, kilohertz, tmp_path):
    assert frequencies_in(tmp_path, rows) == tuple(1e3 * value for value in kilohertz)


@pytest.mark.parametrize("rows", [[(3, "50,4"), (10, "50.2"), ("1.000", 30)], [(3, 50.4), ("1,000", 30.5)]])
def test_a_workbook_that_does_not_show_its_mark_is_ambiguous(rows, tmp_path):
    with pytest.raises(InputError, match="ambiguous"):
        frequencies_in(tmp_path, rows)


def test_two_sides_are_two_points():
    with pytest.raises(InputError, match=r"two points.*'front' and 'top'.*nsmeas import"):
        evaluate_files([CASES / "two-sides.csv"], components=True)


def table(folder, heading, first, second, name="table.csv"):
    (folder / name).write_text(f"{HEAD},{heading}\n125,30,20,30,{first}\n375,3,2,2,{second}\n", encoding="utf-8")
    return folder / name


@pytest.mark.parametrize(
    "column",
    [("Test point", "P1", "P2"), ("Point", 1, 2), ("x (mm)", 0, 10), ("Where", "Top", "left"), ("Condition", "a", "b")],
)
def test_rows_of_different_places_are_not_added(column, tmp_path):
    with pytest.raises(InputError, match="two points"):
        evaluate_files([table(tmp_path, *column)], components=True)


@pytest.mark.parametrize(
    "column", [("Side", "top", "Top"), ("Side", "top", ""), ("x (mm)", "10", "10.0"), ("Remark", "carrier", "third")]
)
def test_rows_of_one_place_are_added(column, tmp_path):
    assert evaluate_files([table(tmp_path, *column)], components=True).level == pytest.approx(2200**0.5 + 17**0.5)


def test_files_of_different_places_are_not_added(tmp_path):
    with pytest.raises(InputError, match="two points"):
        evaluate_files(
            [table(tmp_path, "Side", side, side, f"{side}.csv") for side in ("top", "left")], components=True
        )


@pytest.mark.parametrize("options", [["--components"], ["--rbw", "3 kHz"]])
def test_a_factor_table_that_ends_early_is_named_and_gives_no_ratio(options):
    words = ["evaluate", CASES / "short-factor.volts.csv", "--factor", CASES / "short-factor.csv", *options]
    shown = command(*words)
    assert shown.exit_code == 4 and "short-factor.csv ends at 100 kHz" in shown.stdout
    assert not any(wrong in shown.stdout.lower() for wrong in ("nan", "0.000", "measure it again"))
    assert json.loads(command(*words, "--json").stdout)["exposure_ratio"] is None


def with_line(folder, line):
    session = lab.write(folder)
    session.write_text(session.read_text().replace("  name: Pad\n", f"  name: Pad\n  {line}\n"))
    return session


def test_check_warns_of_a_text_that_a_hash_cuts_short(tmp_path):
    shown = command("check", with_line(tmp_path, "description: Model #5 charger")).stdout
    [warning] = [line for line in shown.splitlines() if line.startswith("Warning")]
    assert all(part in warning for part in ("session.yaml:5", "comment", 'quotes: "Model #5 charger"'))


@pytest.mark.parametrize(
    ("line", "cut"),
    [
        ("serial: #0042", True),
        ("description: Unit # 5", True),
        ("hvin: Model # AB", True),
        ("description: 'Model #5 charger'", False),
        ("description: Model#5", False),
        ("description: A charger # ask the maker", False),
        ("description: A charger     #ask", False),
        ("elevation: 80 cm #table", False),
        ("type: other #for now", False),
    ],
)
def test_only_a_comment_that_reads_like_the_text_is_warned_of(line, cut, tmp_path):
    assert bool(load_inputs(with_line(tmp_path, line)).cut_texts) == cut


@pytest.mark.parametrize(
    "text",
    [
        *("31 Dec 2099", "2099/12/31", "2099.12.31", "December 31st, 2099", "31-DEC-2099", "31/12/2099", "12/31/2099"),
        *("31.12.2099", "31 déc. 2099", "2099-Dec-31", "2099-12-31 00:00:00", "20991231", "2099年12月31日"),
    ],
)
def test_written_out_dates_are_read(text):
    assert parse_date(text) == date(2099, 12, 31)


@pytest.mark.parametrize("text", ["31 Dec 99", "Dec 2099", "2099-31-12", "30 Feb 2099", "1 Jui 2099", "soon", "46000"])
def test_what_is_no_whole_date_is_refused(text):
    with pytest.raises(ValueError, match="not a date"):
        parse_date(text)


def test_a_bench_takes_a_written_out_date_but_no_ambiguous_one(tmp_path):
    def due(text):
        session = lab.write(tmp_path, bench={"probes": {"H": {"calibration": {"due": text}}}})
        return load_inputs(session).probes["H"].entry.calibration.due

    assert due("31 Dec 2099") == due("2099/12/31") == date(2099, 12, 31)
    with pytest.raises(InputError, match=r"ambiguous\. Write 2027-03-04 or 2027-04-03"):
        due("03/04/2027")
