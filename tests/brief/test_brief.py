"""The brief's text, read back from both formats and compared with the run and with a calculator."""

import math
import re
from io import BytesIO

import numpy as np
import pytest
from PIL import Image
from pypdf import PdfReader

from nsmeas.brief import write_brief
from nsmeas.brief.findings import as_reported
from nsmeas.brief.wording import margin, ratio
from nsmeas.sessions.results.run import StoredRun
from nsmeas.standard.findings import blocker
from support import briefs, imports, lab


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
    assert all(brief.tells_the_signer(finding.message) for finding in run.findings)
    assert all(brief.says(finding.message.split(". ")[0]) for finding in run.findings if finding.blocking)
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
    assert outcome[1].endswith(f"÷ 90 A/m = {total / 90:.4f}")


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
        assert brief.says(f"H(d) = {fit.function}")
    assert brief.plots("curve-fits") and brief.plots("estimated-surface") and brief.plots("set-up-from-above")


def test_only_the_interpretations_that_were_used_are_printed(complete, both_domains, exceeding):
    briefs_ = [complete[1], both_domains[1], exceeding[1]]
    assert all(brief.says("max(Σ ER_E, Σ ER_H)") for brief in briefs_)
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


@pytest.mark.parametrize("kind", ["complete", "both_domains", "exceeding", "interrupted"])
def test_caveats_keys_and_commands_are_on_the_signers_sheet_and_not_in_the_brief(kind, request):
    _, brief = request.getfixturevalue(kind)
    for text in ("secondary sources", "has not been checked", "recalled", "$110", "INP:COUP"):
        assert brief.tells_the_signer(text) and not brief.says(text)
    body = "".join(brief.body).replace(briefs.HOSTILE, "")
    assert "`" not in body
    assert set(re.findall(r"\b[a-z]+_[a-z]+", body)) <= {"d_meas", "d_enc", "d_sep", "d_ant", "a_b"}


def test_the_cover_counts_the_caveats_until_the_lab_has_checked_each(complete, copied, tmp_path):
    assert complete[1].says("Not ready to sign. 6 items are open in all")
    keys = ("reference-levels", "Total exposure", "figures", "sar", "fcc", "instruments", "figure")
    session = briefs.described(tmp_path / "new", report={"checked": {key: f"Read {key} in issue 6." for key in keys}})
    done = lab.nsmeas_here("brief", copied, "--session", session)
    assert "before-you-sign.pdf (0 open items)" in " ".join(done.stdout.split())
    assert "has no point named figure," in " ".join(done.stderr.split())
    brief = briefs.Brief(copied)
    assert not brief.says("Not ready") and brief.says("The reference levels Read reference-levels in issue 6.")


def test_a_finding_loses_its_remedy_and_keeps_its_facts():
    message = "Top: 3.2 A/m at 1.5 MHz was missed. It may be a burst. Declare it. Then give `burst_period`."
    assert as_reported(blocker("5.4", "any", message)) == "Top: 3.2 A/m at 1.5 MHz was missed. It may be a burst."
    assert as_reported(blocker("5.4", "any", "The `frequency_range` is short.")) == "The frequency range is short."


def test_an_exceeded_limit_is_on_the_cover_of_a_brief_that_complies(complete):
    assert "COMPLIES" in complete[1].pages[0] and "FCC limits are EXCEEDED" in " ".join(complete[1].pages[0].split())


def test_the_contents_of_the_docx_have_page_numbers(complete):
    _, brief = complete
    lines = [p.text.split("\t") for p in brief.word.paragraphs if p.style.name == "toc 1"]
    assert len(lines) == 11
    assert all(briefs.squeezed(title) in briefs.squeezed(brief.pages[int(page) - 1]) for title, page in lines)


def test_d_ant_adds_the_antennas_depth(complete):
    assert complete[1].says("44 mm 10 mm 17 mm 20 mm 13 mm 20 mm 23 mm met")


def test_users_text_comes_out_as_typed(complete):
    _, brief = complete
    for text in (briefs.HOSTILE, briefs.ACCENTS, briefs.FORMULA, briefs.LONG_WORD):
        assert brief.says(text)
    assert brief.row("Theory of operation")[1] == briefs.PARAGRAPH
    assert brief.says("Sentence 119 of a long paragraph")
    assert briefs.FORMULA in Image.open(brief.plots("field-map")[0]).text["Title"]


def test_a_long_paragraph_flows_on_to_the_next_page(complete):
    first, last = ([f"Sentence{n}of" in briefs.squeezed(page) for page in complete[1].pages] for n in (0, 119))
    assert last.index(True) > first.index(True)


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


def test_a_condition_without_ns_shows_its_excess_on_the_cover_and_its_notes_to_both_readers(tmp_path):
    sheet = "Condition,Side,Distance (mm),Frequency (kHz),E (V/m),H (A/m)\nOn,top,20,128,9,60\nOn,top,20,384,2,<0.5\n"
    near = lab.condition("Near", state="On", separation="17 mm", limits=["fcc"], transmission_confirmed="It was lit.")
    run = imports.imported(tmp_path, f"{sheet}Near,top,17,128,<1,<1\nNear,top,17,300,0.5,99\n", lab.condition(), near)
    write_brief(run.folder)
    brief = briefs.Brief(run.folder)
    cover = " ".join(brief.pages[0].split())
    assert "COMPLIES" in cover and "1.100 times the NS reference level" in cover
    assert "FCC limits are EXCEEDED at 17 mm in the state On" in cover
    assert brief.says("It was lit.") and brief.tells_the_signer("It was lit.")
    assert brief.says("<0.5000 no")


@pytest.mark.slow
@lab.short_search()
def test_an_equalised_record_shows_no_volts_that_were_never_read(tmp_path):
    """A passive loop's voltage is the field's derivative: at the field's peak it is 0."""
    bench = {"probes": {"H": {"factor": str(lab.EXAMPLE.with_name("cases") / "loop-factor.csv")}}}
    sampled = lab.condition(fields=["H"], domain="time", frequency_range=["50 kHz", "1 MHz"])
    write_brief(lab.rehearse(tmp_path, sampled, sources=[lab.LOOP], bench=bench).folder)
    row = next(row for row in briefs.Brief(tmp_path / "run").rows if "1 µs" in row)
    assert row[1:5] == ["–", "–", "–", "table"]
    assert lab.decibels(figure(row[8]), lab.on_axis() * math.sqrt(2)) < 0.3
