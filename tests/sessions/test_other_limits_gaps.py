"""What keeps another limit from being called met, and what a condition without ns can say against the verdict."""

import json

import pytest

from nsmeas.cli.report import print_run
from nsmeas.sessions import Conclusion, Procedure, Purpose, Step, open_bench
from nsmeas.sessions.results.run import StoredRun
from nsmeas.standard.assessment import Component
from nsmeas.standard.findings import blocker, note
from nsmeas.standard.touch_result import SurfaceEstimate, TouchEstimate
from support import imports, lab
from support.made_up import MadeUp, assessed_as_given, outcome

KEEN = {"probes": {"H": {"sensitivity": "0.01 A/m"}}}
SAR_AT_128_KHZ = 0.73 / 0.128
TWO = {"emissions": [lab.CARRIER | {"transmitter": "A"}, {"name": "Other", "frequency": "500 kHz", "transmitter": "B"}]}
REDUCED = {"frequency_range": ["100 kHz", "1 MHz"]}


@pytest.fixture
def made_up(tmp_path, monkeypatch):
    assessed_as_given(monkeypatch)
    return lambda *conditions, bench=KEEN, **session: MadeUp(tmp_path, *conditions, bench=bench, **session)


def far(*limits, **more):
    return lab.condition("Far", **{"state": "On", "limits": list(limits), "separation": "100 mm"} | more)


def spectrum(*pairs):
    return {"components": tuple(Component(1e3 * khz, (level, 0.0, 0.0), 3e3) for khz, level in pairs)}


def measure(made, name, *pairs, findings=(), **more):
    made.measure(name, sum(level for _, level in pairs if level > 1), *findings, **spectrum(*pairs), **more)


def quiet(made, *names, survey=None):
    for name in names:
        if survey is not None:
            made.read(name, 0.0, purpose=Purpose.SURVEY, **spectrum(*survey))
        measure(made, name, (128, 0.5))


def standing(run):
    [other] = run.other_limits
    return (other.standing, *sorted(lab.rules(other, blocking=True)))


@pytest.mark.parametrize(
    ("before", "expected"),
    [
        ([(128, 1.2 * SAR_AT_128_KHZ)], ("undecided", "lower-again")),
        ([(128, 0.5 * SAR_AT_128_KHZ), (1152, 0.6)], ("undecided", "lower-again")),  # the same for NS
        ([(128, 0.9 * SAR_AT_128_KHZ)], ("within",)),
    ],
)
def test_measuring_again_does_not_undo_an_excess(made_up, before, expected):
    made = made_up(lab.condition(limits=["ns", "sar"]))
    measure(made, "On/top/H", *before)
    made.again("On/top/H")
    measure(made, "On/top/H", (128, 0.5 * SAR_AT_128_KHZ))
    quiet(made, "On/top/E")
    run = made.run()
    assert (outcome(run), standing(run)) == (("complies",), expected)
    assert "lower-again" in lab.rules(run.other_limits[0])


def test_measuring_again_does_not_undo_the_excess_of_an_estimate(made_up):
    """Each plane reads under the FCC's 1.63 A/m, and the surface has three times as much."""
    made = made_up(lab.condition(separation="0 mm", limits=["ns", "fcc"], fields=["H"]))
    for level in (0.8, 0.4):
        step = made.read("On/top/H", 0.0, search_level=level, **spectrum((128, level)))
        surface = SurfaceEstimate(3 * level, 2.9 * level, 3.1 * level, step.position)
        made.conclude("On/top/H", "estimate", 3 * level, step.position, estimate=TouchEstimate("continuation", surface))
        if level == 0.8:
            made.again("On/top/H")
    assert "lower-again" in standing(made.run())


@pytest.mark.parametrize(("limits", "level"), [(["ns"], 90), (["ns", "icnirp-2010"], 21)])
def test_measuring_again_does_not_undo_the_excess_of_a_total(made_up, limits, level):
    made = made_up(*(lab.condition(name, transmitters=[name], limits=limits) for name in "AB"), eut=TWO)
    measure(made, "A/top/H", (128, 0.6 * level))
    measure(made, "B/top/H", (500, 0.6 * level), seen=["Other"])
    made.again("A/top/H")
    measure(made, "A/top/H", (128, 0.3 * level))
    run = made.run()
    assert "lower-again" in lab.rules(run.other_limits[0] if level == 21 else run, blocking=True)


@pytest.mark.parametrize(
    ("entry", "expected", "ratio"),
    [
        ({}, ("undecided", "missing-transmitter"), 0.25),
        ({"limits": {"fcc": 0.1}}, ("undecided", "missing-transmitter"), 0.25),
        ({"limits": {"SAR": 0.5}}, ("within",), 0.75),
        ({"limits": {"sar": 0.8}}, ("exceeded",), 1.05),
    ],
)
def test_a_transmitter_that_was_assessed_elsewhere_counts(made_up, entry, expected, ratio):
    elsewhere = [{"transmitter": "Reader", "source": "Report 12", "basic_restriction": 0.1} | entry]
    made = made_up(lab.condition(limits=["ns", "sar"]), total_exposure={"elsewhere": elsewhere})
    measure(made, "On/top/H", (128, 0.5 * SAR_AT_128_KHZ))
    quiet(made, "On/top/E")
    run = made.run()
    assert (standing(run), run.other_limits[0].exposure_ratio) == (expected, pytest.approx(ratio))
    assert run.total_exposure_ratio == pytest.approx(0.1 + 0.5 * SAR_AT_128_KHZ / 90)


@pytest.mark.slow
def test_its_ratio_can_be_given_after_the_run(tmp_path):
    entry = {"transmitter": "Reader", "source": "Report 12", "basic_restriction": 0.1}
    condition = lab.condition(limits=["ns", "icnirp-2010"])
    sheet = "Side,Distance (mm),Frequency (kHz),E (V/m),H (A/m)\ntop,20,128,3,2.1\n"
    run = imports.imported(tmp_path, sheet, condition, total_exposure={"elsewhere": [entry]})
    given = {"elsewhere": [entry | {"limits": {"icnirp-2010": 0.5}}]}
    session = lab.write(tmp_path / "new", condition, bench=imports.PROBES_ALONE, total_exposure=given)
    lab.nsmeas_here("brief", run.folder, "--session", session)
    [other] = json.loads(lab.nsmeas_here("show", run.folder, "--json").stdout)["other_limits"]
    assert (other["standing"], other["exposure_ratio"]) == ("within", pytest.approx(0.6))


@pytest.mark.parametrize(
    ("keys", "e_survey", "expected"),
    [
        ({"fields": ["H"]}, None, ("undecided", "reduced-range-unproven")),
        ({"fields": ["H"], "range_evidence": "Plots 1 and 2, of E and H."}, None, ("within",)),
        ({}, None, ("undecided", "reduced-range-unproven")),
        ({}, [(128, 3.0)], ("within",)),
        ({}, [(128, 3.0), (2000, 1.5)], ("undecided", "reduced-range-b")),  # above 5.3.5.1's 1 V/m
    ],
)
def test_a_range_that_ends_under_the_sar_e_limit_needs_the_e_fields_spectrum(made_up, keys, e_survey, expected):
    made = made_up(lab.condition(), far("sar", **REDUCED, **keys))
    quiet(made, "Far/top/H", survey=[])
    quiet(made, *["Far/top/E"] * ("fields" not in keys), survey=e_survey)
    assert standing(made.run()) == expected


def test_an_e_spectrum_that_was_never_taken_shows_nothing(made_up):
    made = made_up(lab.condition(), far("sar", **REDUCED))
    quiet(made, "Far/top/H", survey=[])
    made.task("Far/top/E")
    assert standing(made.run()) == ("undecided", "not-measured")


def test_a_reduced_range_does_not_excuse_an_insensitive_probe(made_up):
    """0.1 A/m at 10 MHz is 1.4 times the limit, and this probe's survey would not show it."""
    made = made_up(lab.condition(), far("sar", **REDUCED), bench=None)
    quiet(made, "Far/top/H", "Far/top/E", survey=[])
    run = made.run()
    assert standing(run) == ("undecided", "sensitivity")
    assert run.other_limits[0].bounds[1] == pytest.approx((0.1 / 0.073) ** 2, rel=0.01)


def test_a_range_that_holds_all_of_a_limits_own_is_not_reduced(made_up):
    low = {"emissions": [lab.CARRIER, {"name": "Low", "frequency": "20 kHz"}]}
    made = made_up(lab.condition(), far("sar", frequency_range=["100 kHz", "10 MHz"]), eut=low)
    quiet(made, "Far/top/H", "Far/top/E")
    assert standing(made.run()) == ("within",)


def test_a_labs_own_procedure_justifies_its_reduced_range_too(tmp_path):
    class OnePoint(Procedure):
        def __init__(self, surface):
            self.point = surface.point(0.006, -0.004)

        def reach(self):
            return [self.point]

        def forecast(self):
            return [Step(self.point)]

        def steps(self):
            yield Step(self.point)
            return Conclusion()

    condition = lab.condition(fields=["H"], search={"method": "one"}, frequency_range=["100 kHz", "200 kHz"])
    session = lab.write(tmp_path, condition, sources=[lab.LOOP | {"harmonics": {3: 0.5}}])
    run = open_bench(session, dry_run=True, procedures={"one": OnePoint}).run_session(tmp_path / "run")
    assert "reduced-range-b" in lab.rules(run, blocking=True)


def test_an_aligned_client_alone_shows_no_limit_to_be_met(made_up):
    wireless = {"user_interacts": False, "client": {"size": ["40 mm", "30 mm", "5 mm"]}}
    eut, bench = {"type": "wireless-power", "wireless_power": wireless}, KEEN | {"instruments": {"scope": lab.DROP}}
    made = made_up(lab.condition(limits=["ns", "sar"]), lab.condition("Idle", source="idle"), eut=eut, bench=bench)
    quiet(made, "On/top/H", "On/top/E")
    assert standing(made.run()) == ("undecided", "missing-displacement")


def test_the_statement_says_where_and_in_what_state_and_the_notes_are_kept(made_up):
    made = made_up(lab.condition(), lab.condition("Standby"), far("sar", transmission_confirmed="Its lamp was lit."))
    stray = note("5.3.3", "undeclared-emission", "There is an emission at 300 kHz.")
    measure(made, "Far/top/H", (300, 0.1), findings=[stray], seen=[])
    measure(made, "Far/top/E", seen=[])
    [other] = made.run().other_limits
    assert lab.rules(other, blocking=False) >= {"undeclared-emission", "carrier-absent", "states-left-out"}
    assert other.statement == (
        "The SAR-based reference levels are met at 100 mm in the state On: no emission is above the sensitivity "
        "level. They were not assessed in the state Standby."
    )


HAND = lab.condition("Hand", state="On", body_region="hand-foot", separation="20 mm", rationale="A hand.")
BOOST = lab.condition("Boost", separation="120 mm")
OVERLOAD = blocker("5.3.5.3", "overload", "Overloaded.")


@pytest.mark.parametrize(
    ("more", "keys", "level", "findings", "blocks"),
    [
        ([], {}, 95, [], True),
        ([], {"separation": "50 mm"}, 95, [], True),
        ([], {"state": "Boost"}, 95, [], True),  # a state that NS left out
        ([], {}, 80, [], True),  # twice as far, and higher
        ([], {"separation": "50 mm"}, 80, [], None),
        ([], {}, 60, [], None),
        ([], {"separation": "30 mm"}, 95, [], False),
        ([], {}, 95, [OVERLOAD], False),
        ([], {"sides": ["front"]}, 95, [], False),  # nobody can be there
        ([], {"separation": "50 mm", "domain": "time"}, 95, [], False),  # a sine's peak, 67 A/m RMS
        ([BOOST], {"state": "Boost"}, 95, [], False),  # nearer than that state's own separation
        ([HAND], {"separation": "30 mm"}, 95, [], False),  # only a hand can be there
        ([HAND], {}, 95, [], True),
    ],
)
def test_a_condition_without_ns_blocks_only_by_contradicting_a_result(made_up, more, keys, level, findings, blocks):
    made = made_up(lab.condition(separation="50 mm"), *more, far("fcc", **keys))
    for name in ("On", *(condition["name"] for condition in more)):
        measure(made, f"{name}/top/H", (128, 200.0 if name == "Hand" else 60.0))
    measure(made, f"Far/{keys.get('sides', ['top'])[0]}/H", (128, level), findings=findings)
    run = made.run()
    assert outcome(run) == (("incomplete", "contradicts-ns") if blocks else ("complies",))
    assert ("above-ns-limit" in lab.rules(run)) == (blocks is False)
    assert run.total_exposure_ratio == pytest.approx(60 / 90)


def test_a_source_held_at_full_power_for_another_limit_contradicts_nothing(made_up):
    wireless = {"user_interacts": False, "client": {"size": ["40 mm", "30 mm", "5 mm"]}}
    eut, bench = {"type": "wireless-power", "wireless_power": wireless}, {"instruments": {"scope": lab.DROP}}
    made = made_up(lab.condition(), far("fcc", state="Forced", source="energised"), eut=eut, bench=bench)
    measure(made, "Far/top/H", (128, 200.0))
    assert [finding.rule for finding in made.run().left_out_findings] == ["above-ns-limit"]


def test_a_spatial_average_is_not_contradicted_by_its_own_maximum(made_up):
    made = made_up(lab.condition(), far("fcc", separation="20 mm"))
    step = made.read("On/top/H", 120.0, **spectrum((128, 120.0)))
    made.conclude("On/top/H", "average", 80.0, step.position)
    measure(made, "Far/top/H", (128, 121.0))
    assert [finding.rule for finding in made.run().left_out_findings] == ["above-ns-limit"]


def test_a_contradiction_counts_in_the_total_of_several_transmitters(made_up):
    apart = [lab.condition(name, transmitters=[name]) for name in "AB"]
    made = made_up(*apart, far("fcc", transmitters=["A"], separation="20 mm"), eut=TWO)
    measure(made, "A/top/H", (128, 30.0))
    measure(made, "B/top/H", (500, 45.0), seen=["Other"])
    measure(made, "Far/top/H", (128, 60.0))
    assert "contradicts-ns" in outcome(made.run())


def test_the_terminal_says_it_beside_the_verdict(made_up, capsys):
    made = made_up(lab.condition(separation="50 mm"), far("fcc", separation="30 mm"))
    measure(made, "Far/top/H", (128, 99.0))
    print_run(made.run())
    assert "1.100" in " ".join(capsys.readouterr().out.split()).split("Verdict: complies")[1]


@pytest.mark.slow
def test_a_reduced_range_with_only_noise_is_surveyed_over_the_middle_too(tmp_path):
    """The small coil at 20 kHz gives 3 A/m over the middle, and nothing that counts towards the edges."""
    source = lab.LOOP | {"centre": ["0 mm", "0 mm", "7 mm"], "diameter": "8 mm", "turns": 1, "frequency": "20 kHz"}
    source |= {"current": f"{3 / lab.on_axis(1, 0.004):.4f} A"}
    reduced = lab.condition(fields=["H"], transmission_confirmed="Seen on its display.", **REDUCED)
    run = lab.rehearse(tmp_path, reduced, sources=[source], eut={"size": ["200 mm", "100 mm", "10 mm"]})
    levels = [survey.level for survey in StoredRun(run.folder).surveys.values()]
    assert lab.decibels(max(levels), 3) < 0.1
    assert any(rule.startswith("reduced-range-") for rule in lab.rules(run, blocking=True))
