"""The system check, and what a run makes of it. The source's true field is the scene's, never the check's model."""

import json
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from typer.testing import CliRunner

from nsmeas.brief import write_brief
from nsmeas.cli.main import app
from nsmeas.instruments.errors import InputError
from nsmeas.sessions import open_bench, open_run
from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.planning.system_check import plan_checks
from nsmeas.sessions.results.diagnosis import Comparison, diagnose
from nsmeas.sessions.results.review import review_plan
from nsmeas.sessions.running.lifecycle import Conduct
from nsmeas.sessions.running.system_check import check_system
from nsmeas.sessions.storage.system_checks import keep_check, record_file
from support import briefs, lab, reference
from support.devices import plan_of
from support.reference import COIL, TRUE_COIL, bench_with, biot_savart, certificate, checked, faults

ERRORS = [
    ({"gain": "2 dB"}, "gain", "the field reads +2."),
    ({"swapped": ["x", "y"]}, "swapped-axes", "x and y are swapped"),
    ({"unplugged": "z"}, "dead-axis", "z gave only noise"),
    ({"z_error": "-2 mm"}, "z-origin", "mm lower"),
]
OBLIQUE = certificate([(15, 20, 28), (25, 35, 70)])


@pytest.mark.parametrize("source", [COIL, certificate([(15, 20, 28), (0, 0, 28), (0, 0, 75)])], ids=["coil", "points"])
@pytest.mark.parametrize(("errors", "rule", "words"), ERRORS)
def test_each_fault_is_named_and_no_other(source, errors, rule, words, tmp_path):
    found = faults(checked(bench_with(tmp_path, source, **errors)))
    assert list(found) == [rule] and words in found[rule]


def test_a_sound_bench_passes_and_reads_biot_and_savarts_field(tmp_path):
    check = checked(bench_with(tmp_path, scene={"seed": 7, "aperture_averaging": True}))
    [chain] = check.chains
    assert check.passed and not chain.findings and len({point.position[2] for point in chain.points}) == 2
    for point in chain.points:
        assert point.expected == pytest.approx(abs(biot_savart(*np.multiply(point.position, 1e3))), abs=1e-3)
    assert max(map(abs, chain.gains_db)) < 0.1 and abs(chain.z_error) < 2e-4


def test_the_scope_is_a_chain_of_its_own(tmp_path):
    source = OBLIQUE | {"frequency": "10 kHz"}
    scene = {"reference_sources": {"Coil": [TRUE_COIL | {"frequency": "10.02 kHz"}]}}
    check = checked(bench_with(tmp_path, source, bench={}, scene=scene, gain={"y": "-2 dB"}))
    assert [chain.instrument for chain in check.chains] == ["analyser", "scope"]
    for chain in check.chains:
        assert chain.gains_db == pytest.approx((0, -2, 0), abs=0.15) and "y reads -2.0" in chain.findings[0].message


def test_a_person_is_told_where_to_hold_the_probe(tmp_path):
    class Person:
        def __init__(self):
            self.told = []
            self.confirm = self.told.append

        def ask(self, question):
            return ""

    bench = {"instruments": reference.ANALYSER_ONLY["instruments"] | reference.BY_HAND["instruments"]}
    inputs, person = load_inputs(bench_with(tmp_path, bench=bench, z_error="2 mm"), with_scene=True), Person()
    assert list(faults(check_system(inputs, Conduct(True, person)).check)) == ["z-origin"]
    assert "Take the EUT" in person.told[0] and len(person.told) == 11 and "20 mm above the top" in person.told[6]


def test_a_certificate_of_magnitudes_for_the_e_field_says_what_it_leaves_unchecked(tmp_path):
    def coulomb(z):  # midway between lab.DIPOLE's charges
        return 8.98755e-3 * 0.03 / (0.015**2 + (z - 0.005) ** 2) ** 1.5

    points = [{"at": ["0 mm", "0 mm", f"{z} m"], "level": f"{coulomb(z)} V/m"} for z in (0.025, 0.035)]
    source = reference.HOUSING | {"frequency": "128 kHz", "points": points}
    [chain] = checked(bench_with(tmp_path, source, scene={"reference_sources": {"Coil": [lab.DIPOLE]}})).chains
    assert (chain.probe, chain.passed) == ("E", True)
    assert [finding.rule for finding in chain.findings] == ["axis-unchecked", "z-unchecked"]


POINTS = np.array(
    [(x * arm, y * arm, z) for z, arm in ((76, 60), (30, 28)) for x, y in ((0, 0), (1, 0), (0, 1), (-1, 0), (0, -1))]
)


def field_at(points):
    return np.array([biot_savart(*point) for point in points])


def diagnosed(measured, aligned=True):
    seen = Comparison(
        abs(measured), np.full(10, 0.01), lambda shift, _: abs(field_at(POINTS + 1e3 * shift)), aligned, True, 1, 1e-3
    )
    return [finding.rule for finding in diagnose(seen).findings]


def test_a_benchs_ordinary_imperfections_neither_fail_it_nor_hide_a_fault():
    random = np.random.default_rng(1)
    placed = POINTS + random.normal(0, (0.5, 0.5, 0.1))

    def read(points):
        field = field_at(points)
        tilted = field + np.cross(random.normal(0, 0.02, 3), field)
        return tilted * random.normal(1, 0.02, 3) * random.normal(1, 0.006, (10, 3))

    assert diagnosed(read(placed)) == []
    assert diagnosed(read(placed + np.array([0, 0, 2]))) == ["z-origin"]
    assert diagnosed(read(placed + np.array([5, 0, 0]))) == ["off-centre"]
    assert diagnosed(read(placed) * (1, 1, 0.79)) == ["gain"]
    assert diagnosed(read(placed)[:, [1, 2, 0]]) == ["swapped-axes"]
    assert diagnosed(read(placed) * (0.005, 1, 1)) == ["dead-axis"]
    assert diagnosed(read(placed) * 0) == ["no-signal"]
    assert diagnosed(read(placed) * np.resize([1.3, 0.8, 1], (10, 1))) == ["reference-misfit"]


def test_a_probe_that_stands_askew_is_judged_by_magnitudes():
    askew = field_at(POINTS) @ np.linalg.qr(np.array([[1.0, 1, 1], [1, -1, 0.3], [1, 0.2, -1]]))[0]
    assert "gain" not in diagnosed(askew, aligned=False) and "swapped-axes" not in diagnosed(askew, aligned=False)
    assert diagnosed(askew * (1, 1, 0), aligned=False) == ["dead-axis"]
    assert diagnosed(askew * 1.26, aligned=False) == ["gain"]


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (reference.HOUSING, "either its `coil`"),
        (lab.merged(COIL, {"coil": {"height": "12 mm"}}), "outside the housing"),
        (COIL | {"distances": ["9 mm", "40 mm"]}, "too close"),
        (COIL | {"distances": ["20 mm", "400 mm"]}, "cannot be reached"),
        (COIL | {"size": ["60 mm", "60 mm", "140 mm"]}, "cannot home above"),
        (certificate([(0, 0, 30), (10, 0, 30)]), "one height"),
        (certificate([(0, 0, 30), (10, 0, -30)]), "reach under"),
        (reference.HOUSING | {"points": [*OBLIQUE["points"], *certificate(by_axis=False)["points"]]}, "every point"),
    ],
)
def test_a_source_that_cannot_be_measured_safely_is_refused_before_anything_moves(source, words, tmp_path):
    with pytest.raises(InputError, match=rf"bench\.yaml:\d+: Coil: .*{words}"):
        plan_checks(load_inputs(bench_with(tmp_path, source)))


def standing(session, *, simulated=True, days=0):
    plan = plan_of(session)
    found = review_plan(plan.inputs, plan.tasks, date.today() + timedelta(days), simulated)
    return {f.rule: f.blocking for f in found if "system-check" in f.rule}


def test_how_far_a_check_vouches(tmp_path):
    magnetic = {"source": OBLIQUE, "condition": lab.condition(fields=["H"])}
    session = bench_with(tmp_path, **magnetic)
    assert standing(session) == {"no-system-check": False}
    check = checked(session)
    assert standing(session, days=30) == {"system-check-passed": False}
    assert standing(session, days=31) == {"system-check-stale": False}
    assert standing(session, simulated=False) == {"no-system-check": False}
    inputs = load_inputs(session)
    record_file(inputs, False).write_bytes(record_file(inputs, True).read_bytes())
    assert standing(session, simulated=False) == {"no-system-check": False}
    keep_check(inputs, replace(check, simulated=False))
    assert standing(session, simulated=False) == {"system-check-passed": False}
    assert standing(bench_with(tmp_path, OBLIQUE)) == {"system-check-partial": False}
    refitted = reference.ANALYSER_ONLY | {"probes": {"H": {"factor": "51 dB(S/m)"}}}
    assert standing(bench_with(tmp_path, **magnetic, bench=refitted)) == {"system-check-stale": False}


def test_only_a_new_check_lifts_a_failed_one_and_a_rehearsal_blocks_no_real_run(tmp_path):
    check = checked(session := bench_with(tmp_path, OBLIQUE, gain="2 dB"))
    assert standing(session, days=400) == {"system-check-failed": True}
    assert standing(session, simulated=False) == {"no-system-check": False}
    refitted = reference.ANALYSER_ONLY | {"probes": {"H": {"factor": "48 dB(S/m)"}}}
    assert standing(bench_with(tmp_path, OBLIQUE, bench=refitted)) == {"system-check-failed": True}
    keep_check(inputs := load_inputs(session), replace(check, parts=dict.fromkeys(check.parts, "another")))
    assert standing(session) == {"no-system-check": False}
    record_file(inputs, True).write_text("{")
    with pytest.raises(InputError, match="cannot be read"):
        standing(session)
    assert checked(session).passed and not any(standing(session).values())


@pytest.mark.slow
@lab.short_search()
def test_a_run_keeps_the_failed_check_that_it_began_with(tmp_path):
    def command(session, *words):
        return CliRunner().invoke(app, ["system-check", str(session), "--dry-run", *words])

    failed = command(session := bench_with(tmp_path, OBLIQUE, gain="-2 dB"))
    assert failed.exit_code == 3 and "FAILED" in failed.stdout.splitlines()[-1]
    run = open_bench(session, dry_run=True).run_session(tmp_path / "run")
    assert run.verdict == "incomplete" and lab.rules(run, blocking=True) == {"system-check-failed"}
    passed = command(bench_with(tmp_path, OBLIQUE), "--json")
    assert (passed.exit_code, json.loads(passed.stdout)["passed"]) == (0, True)
    shown = open_run(tmp_path / "run").to_json()
    assert (shown["verdict"], shown["system_check"]["passed"]) == ("incomplete", False)
    assert not any(result["valid"] for result in shown["results"])
    write_brief(tmp_path / "run")
    brief = briefs.Brief(tmp_path / "run")
    assert brief.row("Outcome")[1] == "FAILED." and brief.says("Probe H on the analyser, against Coil")


def test_a_served_bench_puts_the_source_in_the_euts_place_and_its_check_is_simulated(tmp_path):
    session = bench_with(tmp_path, OBLIQUE, unplugged="x")
    with lab.served_here(session) as bench:
        done = CliRunner().invoke(app, ["system-check", str(session), "--bench", str(bench), "--yes"])
    assert done.exit_code == 3 and "x gave only noise" in done.stdout
    assert [file.name for file in tmp_path.glob("*.json")] == [f"{bench.stem}.system-check.simulated.json"]
