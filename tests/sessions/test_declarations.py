"""What people declare: placeholders, the environment, a probe's figures, and what `check` makes of them."""

import re
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest
from typer.testing import CliRunner

from nsmeas.brief.checklist import annex_a
from nsmeas.cli.main import app
from nsmeas.sessions import open_bench
from nsmeas.sessions.inputs.placeholders import is_placeholder
from nsmeas.sessions.inputs.starters import starter_files
from nsmeas.sessions.results.review import review_plan
from nsmeas.standard.device_types import DeviceType
from support import lab
from support.devices import plan_of, starter

FIXTURES = Path(__file__).parents[1] / "fixtures"


def found(session, blocking=True, simulated=True):
    plan = plan_of(session)
    return {
        f.rule: f.message
        for f in review_plan(plan.inputs, plan.tasks, date.today(), simulated)
        if f.blocking == blocking
    }


def lacking(session):
    plan = plan_of(session)
    return "; ".join(key for item in annex_a(plan.inputs, plan.tasks, ()) for key in item.lacking)


@pytest.mark.parametrize(
    "text",
    [
        *("TBD", "t.b.d.", "Todo", "TODO: ask the maker", "???", "?", "-", "—", "...", "xxx", "<reason>", "<...>"),
        *("[insert reason]", "{{ reason }}", "Sent on TBD.", "To be confirmed", "Lorem ipsum dolor", "Fill in", "____"),
        *("Your text here", "What prevents exposure when the client leaves", "à compléter", "Report <number>"),
        *("To be confirmed by the maker", "Awaiting the client's answer", "Pending ISED reply", "Not yet known"),
    ],
)
def test_these_are_placeholders(text):
    assert is_placeholder(text)


@pytest.mark.parametrize(
    "text",
    [
        *("N/A", "Bolted down.", "Shuts down in <1 s at >5 mm.", "A guard (20 mm) keeps people away.", "TBD-100A", "0"),
        *("(a) a guard and (b) a label", "Jo <jo@lab.example>", "Meant to be added to a desk.", "壁に固定", "XX-200"),
        *("A <b>bold</b> name", "<img src=x>", "{{7*7}}", "Patent pending guard", "Not specified for use on a lap."),
    ],
)
def test_these_are_not(text):
    assert not is_placeholder(text)


def test_every_commented_example_of_the_starters_is_a_placeholder():
    texts = "".join(text for device in DeviceType for name, text in starter_files(device).items() if "yaml" in name)
    examples = set(re.findall(r"(?m)^ *# +(?:- )?[a-z_]+: ([^#{\n]*\([a-zA-Z][^#\n]*?) *(?:#.*)?$", texts))
    examples.discard("dB(S/m)")
    assert len(examples) > 25 and [text for text in examples if not is_placeholder(text)] == []


@pytest.mark.parametrize("text", ["TBD", "-", "N/A", "none", "Not measured", "(Why nobody can be there.)"])
def test_a_placeholder_lifts_no_block(text, tmp_path):
    hidden = lab.condition(inaccessible={"bottom": text})
    assert "bottom" in found(lab.write(tmp_path, hidden))["placeholder"]
    elsewhere = {"elsewhere": [{"transmitter": "Other", "source": text, "e": 0, "h": 0.1}]}
    assert "source" in found(lab.write(tmp_path, total_exposure=elsewhere))["placeholder"]
    reduced = lab.condition(frequency_range=["3 kHz", "400 kHz"], range_evidence=text, transmission_confirmed=text)
    session = lab.write(tmp_path, reduced, bench={"instruments": {"analyser": lab.DROP}})
    assert "reduced-range-unproven" in found(session)
    assert plan_of(session).inputs.session.conditions[0].transmission_confirmed is None


def test_a_placeholder_in_any_key_is_missing_from_annex_a(tmp_path):
    eut = {"name": "<product>", "pmn": "TBD", "hmn": "N/A", "operating_states": [{"name": "On", "description": "?"}]}
    bench = {"probes": {"H": {"calibration": {"certificate": "(Number)"}}}}
    session = lab.write(tmp_path, eut=eut, report={"signatories": [{"name": "(Name)"}]}, bench=bench)
    missing = lacking(session)
    assert all(
        key in missing for key in ("eut: name (session.yaml:4)", "pmn", "operating_states", "certificate (bench")
    )
    assert "hmn" not in missing and not found(session) and "pmn" in found(session, blocking=False)["placeholder"]
    assert plan_of(session).inputs.session.report.signatories == ()


@pytest.mark.slow
def test_the_starters_unedited_measures_do_not_excuse_a_slow_shutdown(tmp_path):
    session = starter(tmp_path, "wireless-power", scene={"shutdown_delay": "3 s"})
    session.write_text(re.sub(r"# (declarations:|  removal_measures)", r"\1", session.read_text("utf-8")), "utf-8")
    bench = open_bench(session, dry_run=True)
    timing = tuple(task for task in bench._plan.tasks if task.kind == "shutdown")
    run = replace(bench, _plan=replace(bench._plan, tasks=timing)).run_session(tmp_path / "run")
    assert run.verdict == "incomplete" and "shutdown" in lab.rules(run, blocking=True)
    assert "removal_measures" in lacking(session)


def test_a_starters_made_up_facts_serve_in_a_rehearsal_only(tmp_path):
    session = starter(tmp_path, "wireless-power")
    assert not found(session)
    assert set(found(session, simulated=False)) == {"placeholder"}


def test_a_controlled_environment_asks_for_its_rationale(tmp_path):
    for text, asked in ((None, True), ("TBD", True), ("Only trained staff enter the cell.", False)):
        plan = plan_of(
            session := lab.write(tmp_path, environment="controlled", declarations={"controlled_environment": text})
        )
        notes = " ".join(f.message for f in review_plan(plan.inputs, plan.tasks, date.today()))
        assert ("controlled_environment" in notes) == ("controlled_environment" in lacking(session)) == asked


@pytest.mark.parametrize(("top", "disagrees"), [(49.2, False), (48.5, True), (-20, True)])
def test_the_flatness_must_agree_with_the_factor_table(top, disagrees, tmp_path):
    session = lab.write(tmp_path, bench={"probes": {"H": {"factor": "h.csv"}}})
    (tmp_path / "h.csv").write_text(f"Frequency (kHz),Factor (dB(S/m))\n1,90\n3,50\n10000,{top}\n")
    assert ("flatness-disagrees" in found(session, blocking=False)) == disagrees and not found(session)


def test_a_short_table_and_an_impossible_housing_are_named(tmp_path):
    session = lab.write(tmp_path, bench={"probes": {"H": {"factor": "h.csv", "centre_to_tip": "2 mm"}}})
    (tmp_path / "h.csv").write_text("Frequency (kHz),Factor (dB(S/m))\n3,50\n400,50\n")
    notes = found(session, blocking=False)
    assert "(h.csv) covers 3 kHz to 400 kHz" in notes["factor-table-short"] and "probe-sizes" in notes


@pytest.mark.slow
def test_noise_under_a_passive_loops_factor_is_neither_drift_nor_signal(tmp_path):
    example = {name: (FIXTURES / "example" / f"{name}.yaml").read_text("utf-8") for name in ("session", "scene")}
    (tmp_path / "scene.yaml").write_text(example["scene"], "utf-8")
    text = example["session"].replace("[top, front, back, left, right]", "[top, left]").replace("[E, H]", "[H]")
    (tmp_path / "session.yaml").write_text(text, "utf-8")
    bench = open_bench(tmp_path / "session.yaml", bench=FIXTURES / "cases" / "passive-loop.bench.yaml", dry_run=True)
    run = bench.run_session(tmp_path / "run")
    assert lab.decibels(run.result("top", "H").exposure_ratio, 0.4754) < 0.2
    assert all(result.valid for result in run.results)
    assert ["70.5 dB" in f.message for f in run.findings if f.clause == "5.3.5.2"] == [True]


def test_a_table_top_without_leg_distance_is_assessed_at_touch_and_unrelaxed(tmp_path):
    session = starter(tmp_path, "table-top", eut={"table": lab.DROP})
    tasks = [task for task in plan_of(session).tasks if task.field == "H"]
    assert {(task.side, task.separation, task.limit) for task in tasks} == {(side, 0, 90) for side in lab.SIDES}
    assert not found(session)


@pytest.mark.parametrize("more", [[], ["--connect", "--dry-run"]])
def test_the_last_line_of_check_says_whether_the_run_can_comply(more, tmp_path):
    for fields, words, status in ((["E", "H"], "Ready to run", 0), (["H"], "This run cannot comply", 4)):
        session = str(lab.write(tmp_path, lab.condition(fields=fields)))
        plain, strict = (CliRunner().invoke(app, ["check", session, *more, *flag]) for flag in ([], ["--strict"]))
        assert (plain.exit_code, strict.exit_code) == (0, status)
        assert plain.stdout.splitlines()[-1].startswith(words) and strict.stdout == plain.stdout
