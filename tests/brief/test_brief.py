"""The brief's text, read back from both formats and compared with the run and with a calculator."""

import math
from io import BytesIO

import numpy as np
import pytest
from PIL import Image
from pypdf import PdfReader

from nsmeas.brief.wording import margin, ratio
from nsmeas.sessions.results.run import StoredRun
from support import briefs, lab


def figure(text):
    return float(text.split()[0].replace("−", "-"))


def test_the_first_page_has_the_verdict_the_total_and_the_margin(complete):
    run, brief = complete
    total = run.total_exposure_ratio
    assert lab.decibels(total, 1.1 * lab.on_axis() / 90) < 0.1
    decibels = f"+{math.floor(-200 * math.log10(total)) / 10} dB"
    for expected in ("COMPLIES", f"{total:.3f}", decibels, "TR-0042", "Pad One", "Test engineer"):
        assert expected in brief.pages[0]
        assert brief.says(expected)


@pytest.mark.parametrize("kind", ["complete", "both_domains", "exceeding", "interrupted"])
def test_every_result_and_finding_is_the_runs(kind, request):
    run, brief = request.getfixturevalue(kind)
    measured = [result for result in run.results if result.exposure_ratio is not None]
    assert measured
    for result in measured:
        unit, limit = {"H": ("A/m", 90), "E": ("V/m", 83)}[result.field]
        level = f"{result.level.magnitude:#.4g}"
        assert brief.says(f"{result.side} {result.field} {level} {unit} {limit} {unit} {result.exposure_ratio:.3f}")
    assert all(brief.says(finding.message) for finding in run.findings)
    assert brief.says(StoredRun(run.folder).digest())


def test_a_calculator_gets_from_the_readings_to_the_ratio(complete):
    run, brief = complete
    first = brief.rows.index(next(row for row in brief.rows if row[:1] == ["top"] and row[-1] == "yes"))
    components, outcome = brief.rows[first : first + 3], brief.rows[first + 3]
    assert [round(figure(row[1]), -1) for row in components] == [130, 380, 640]
    assert [row[-1] for row in components] == ["yes", "yes", "no"]
    for row in components:
        volts = [math.sqrt(50 * 1e-3 * 10 ** (figure(dbm) / 10)) for dbm in row[3:6]]
        fields = [value * 10 ** (figure(row[6]) / 20) for value in volts]
        assert [figure(text) for text in row[7:10]] == pytest.approx(fields, rel=1e-3, abs=1e-3)
        assert figure(row[10]) == pytest.approx(math.hypot(*fields), rel=1e-3, abs=1e-3)
        assert brief.says(" ".join(row))
    total = figure(components[0][10]) + figure(components[1][10])
    assert total / 90 == pytest.approx(run.result("top", "H").exposure_ratio, abs=1e-4)
    assert outcome[1].endswith(f"÷ 90 A/m = {total / 90:.3f}")


def test_the_time_domain_working_shows_the_sample_and_the_window(both_domains):
    _, brief = both_domains
    row = next(row for row in brief.rows if "1 µs" in row)
    fields = [figure(millivolts) / 1e3 * figure(row[4]) for millivolts in row[1:4]]
    assert [figure(text) for text in row[5:8]] == pytest.approx(fields, rel=1e-3, abs=2e-3)
    # Equation 8 for a sine, over a window of 1 µs round its peak.
    angle = 2 * math.pi * 128e3 * 1e-6
    assert lab.decibels(figure(row[10]), lab.on_axis() * math.sqrt(1 + math.sin(angle) / angle)) < 0.15
    assert lab.decibels(figure(row[8]), lab.on_axis() * math.sqrt(2)) < 0.3
    assert all(brief.plots(kind) for kind in ("envelope", "waveform", "full-range-survey", "spectrum", "field-map"))


def test_an_estimate_comes_with_the_table_of_curves(exceeding):
    run, brief = exceeding
    assert "EXCEEDS" in brief.pages[0]
    assert brief.says("basic restrictions is due (4.4.2)")
    table = StoredRun(run.folder).measurements[0].conclusion.estimate.table
    assert len(table) >= 3
    for fit in table:
        assert brief.says(f"{fit.name}: {fit.function} {fit.multiple_r:.5f} {fit.r_squared:.5f}")
    assert brief.plots("curve-fits")


def test_only_the_interpretations_that_were_used_are_printed(complete, both_domains, exceeding):
    briefs_ = [complete[1], both_domains[1], exceeding[1]]
    assert all(brief.says("secondary sources only") and brief.says("max(Σ ER_E, Σ ER_H)") for brief in briefs_)
    assert [brief.says("√2 above") for brief in briefs_] == [False, True, False]
    assert [brief.says("which is the stricter reading") for brief in briefs_] == [False, True, False]
    assert [brief.says("2024-DRS0004") for brief in briefs_] == [False, False, True]


def test_every_page_and_plot_is_marked(complete, interrupted, both_domains):
    for (_, brief), incomplete in ((complete, False), (interrupted, True), (both_domains, True)):
        for text in (*brief.pages, brief.header):
            assert "SIMULATED" in text
            assert ("INCOMPLETE" in text) == incomplete
        titles = [Image.open(plot).text["Title"] for plot in (brief.folder / "plots").iterdir()]
        assert titles
        assert all("SIMULATED" in title for title in titles)


def test_an_interrupted_run_claims_nothing(interrupted):
    _, brief = interrupted
    assert "TER so far" in brief.pages[0]
    assert " dB" not in brief.pages[0]
    assert brief.says("top H – 90 A/m – – not measured")
    assert brief.says("Interrupted:")
    assert brief.row("A1", "5.5")[-1] == "MISSING"


def test_the_checklist_has_every_row_of_annex_a(complete, both_domains):
    full, bare = ([row for row in brief.rows if row[0] in ("A1", "A2")] for _, brief in (complete, both_domains))
    assert [row[0] for row in full] == ["A1"] * 10 + ["A2"] * 10
    assert [row[-1] for row in full] == ["present"] * 19 + ["not applicable"]
    assert not complete[1].says("MISSING")
    assert not complete[1].says("Not ready to file")
    from_the_run = ["4.4", "5.5", "5.3.3", "5.3.4", "5.4.1", "5.4.2, 5.4.3", "C.2.3"]
    assert [row[1] for row in bare if row[-1] != "MISSING"] == from_the_run
    assert both_domains[1].says("HVIN MISSING")
    assert "Not ready to file" in both_domains[1].pages[0]


def test_users_text_comes_out_as_typed(complete):
    _, brief = complete
    for text in (briefs.HOSTILE, briefs.ACCENTS, briefs.FORMULA, briefs.LONG_WORD):
        assert brief.says(text)
    assert brief.row("Theory of operation")[1] == briefs.PARAGRAPH
    assert brief.says("Sentence 119 of a long paragraph")
    assert briefs.FORMULA in Image.open(brief.plots("field-map")[0]).text["Title"]


def test_a_long_paragraph_flows_on_to_the_next_page(complete):
    first, last = ([f"Sentence{n}of" in briefs.squeezed(page) for page in complete[1].pages] for n in (0, 119))
    assert last.index(True) == first.index(True) + 1


def test_a_phone_photograph_is_upright_smaller_and_without_its_tags(complete):
    _, brief = complete
    in_docx = [part.blob for part in brief.word.part.package.image_parts]
    in_pdf = [image.data for page in PdfReader(brief.folder / "brief.pdf").pages for image in page.images]
    for files in (in_docx, in_pdf):
        (photograph,) = [image for data in files if (image := Image.open(BytesIO(data))).format == "JPEG"]
        assert 400 < photograph.width < photograph.height < 1000
        assert np.asarray(photograph)[:50].mean(axis=(0, 1)) == pytest.approx([255, 0, 0], abs=5)
        assert not photograph.getexif()
    assert brief.says("Calibration certificate of probe H and probe E, page 2 of 2")


def test_rounding_never_flatters():
    assert ratio(1.00004).text == "1.00004"
    assert margin(1.00004) == "−0.1 dB"
    assert margin(0.5) == "+6.0 dB"
