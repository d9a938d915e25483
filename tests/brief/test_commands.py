"""`brief`, `verify`, `export`, and what `check` says of annex A."""

import csv
import json
import shutil
import sqlite3
from contextlib import closing

import docx
import openpyxl
import pytest
from typer.testing import CliRunner

from nsmeas.brief import write_brief
from nsmeas.cli.main import app
from nsmeas.sessions import InputError
from nsmeas.sessions.results.run import StoredRun
from support import briefs, lab


def nsmeas(*words):
    return CliRunner().invoke(app, [*map(str, words)], catch_exceptions=False)


def tamper(folder):
    with closing(sqlite3.connect(folder / "run.sqlite")) as database, database:
        database.execute("UPDATE steps SET level = level / 2 WHERE purpose = 'final'")


@pytest.mark.slow
def test_descriptions_are_corrected_without_touching_a_reading(copied, tmp_path):
    digest = StoredRun(copied).digest()
    session = briefs.described(tmp_path / "new", eut={"pmn": "Pad Two"})
    assert nsmeas("brief", copied, "--session", session).exit_code == 0
    brief = briefs.Brief(copied)
    assert brief.says("PMN Pad Two")
    assert brief.says("Descriptions corrected from session.yaml")
    assert nsmeas("verify", copied, "--digest", digest).exit_code == 0
    assert not list(copied.glob("*edited*"))

    session.write_text(session.read_text().replace("Pad Two", "Pad Three"))
    assert f'--session "{session}"' in nsmeas("brief", copied).stderr
    assert briefs.Brief(copied).says("PMN Pad Two")

    session.write_text(session.read_text().replace("  separation: 20 mm", "  separation: 30 mm"))
    with pytest.raises(InputError, match="separation has changed"):
        nsmeas("brief", copied, "--session", session)


@pytest.mark.slow
def test_an_edited_docx_is_kept(copied):
    edited = docx.Document(copied / "brief.docx")
    edited.add_paragraph("A night's work.")
    edited.save(copied / "brief.docx")
    with pytest.warns(UserWarning, match=r"kept as brief-edited-1\.docx"):
        assert write_brief(copied) == copied / "brief.pdf"
    assert docx.Document(copied / "brief-edited-1.docx").paragraphs[-1].text == "A night's work."
    assert not briefs.Brief(copied).says("A night's work.")


@pytest.mark.slow
def test_bad_photographs_and_characters_without_a_font_get_warnings(copied, tmp_path):
    photographs = [{"file": "absent.jpg"}, {"file": "broken.jpg"}, {"file": "broken.pdf"}]
    session = briefs.described(tmp_path / "new", eut={"pmn": "Pad \U0010fff0"}, report={"photographs": photographs})
    session.with_name("broken.jpg").write_bytes(session.with_name("phone.jpg").read_bytes()[:5000])
    session.with_name("broken.pdf").write_bytes(b"%PDF-1.7 and no more")
    done = nsmeas("brief", copied, "--session", session)
    assert done.exit_code == 0
    for output in (done.stderr, nsmeas("check", session).stdout):
        assert "absent.jpg: this file is missing" in output
        assert "broken.jpg: this is no readable picture" in output
        assert "broken.pdf: this is no readable picture" in output
    assert "U+10FFF0" in done.stderr
    brief = briefs.Brief(copied)
    assert brief.says("MISSING: the photograph broken.jpg")
    assert brief.row("A2", "5.4")[-1] == "MISSING"


def test_check_lists_what_the_brief_will_lack(complete, tmp_path):
    assert "certification_number, pmn, hvin, hmn" in nsmeas("check", lab.write(tmp_path)).stdout
    assert "Annex A" not in nsmeas("check", complete[0].folder.with_name("session.yaml")).stdout


def test_verify_sees_a_changed_reading(copied):
    digest = StoredRun(copied).digest()
    assert nsmeas("verify", copied).exit_code == 0
    assert nsmeas("verify", copied, "--digest", digest[:16].upper()).exit_code == 0
    assert nsmeas("verify", copied, "--digest", "0" * 64).exit_code == 3
    with pytest.raises(InputError, match="64 hexadecimal"):
        nsmeas("verify", copied, "--digest", "")
    tamper(copied)
    assert nsmeas("verify", copied).exit_code == 3
    with pytest.raises(InputError, match="readings have changed"):
        write_brief(copied)


def test_an_unfinished_run_is_verified_against_its_brief_alone(interrupted, tmp_path):
    folder = shutil.copytree(interrupted[0].folder, tmp_path / "run")
    digest = interrupted[1].row("SHA-256 digest")[1]
    assert nsmeas("verify", folder).exit_code == 4
    assert nsmeas("verify", folder, "--digest", digest).exit_code == 0
    tamper(folder)
    assert nsmeas("verify", folder, "--digest", digest).exit_code == 3


def rows_of(file):
    with file.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def test_the_exports_agree_with_the_run_and_hold_no_formula(complete, copied):
    run, folder = complete[0], copied / "export"
    assert nsmeas("export", copied).exit_code == 0
    ratios = [result.exposure_ratio for result in run.results]

    results, points = rows_of(folder / "results.csv"), rows_of(folder / "points.csv")
    assert [float(row["exposure_ratio"]) for row in results] == ratios
    assert {(row["data"], row["condition"]) for row in results + points} == {("SIMULATED", f"'{briefs.FORMULA}")}
    assert len(points) == sum(len(result.scan()[1]) for result in run.results)
    assert max(float(row["exposure_ratio"]) for row in points if row["purpose"] == "final") == max(ratios)

    stored = json.loads((folder / "run.json").read_text())
    assert (stored["simulated"], stored["verdict"], stored["eut"]) == (True, "complies", briefs.HOSTILE)
    assert [row["exposure_ratio"] for row in stored["results"]] == ratios
    assert len(stored["points"]) == len(points)

    book = openpyxl.load_workbook(folder / "run.xlsx")
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type in ("f", "e")]
    headings, *rows = book["results"].values
    assert [row[:2] for row in rows] == [("SIMULATED", briefs.FORMULA)] * 2
    assert [row[headings.index("exposure_ratio")] for row in rows] == pytest.approx(ratios)


def test_what_was_not_measured_exports_as_empty_and_not_as_zero(interrupted, tmp_path):
    nsmeas("export", interrupted[0].folder, "--out", tmp_path)
    second = [row for row in rows_of(tmp_path / "results.csv") if row["condition"] == "Second"]
    assert [(row["exposure_ratio"], row["valid"]) for row in second] == [("", "False")] * 2


def test_a_file_that_cannot_be_written_gets_a_clear_error(copied):
    (copied / "export" / "results.csv").mkdir(parents=True)
    with pytest.raises(InputError, match=r"results\.csv: this cannot be written"):
        nsmeas("export", copied)
    assert not list(copied.glob("export/*.new"))
