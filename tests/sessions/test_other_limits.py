"""Limits other than nerve stimulation: in a run, in its search, and with `evaluate`."""

import json

import pytest

from nsmeas.sessions import InputError, open_bench
from nsmeas.standard.assessment import Component
from nsmeas.standard.findings import blocker
from nsmeas.standard.limit_sets import LIMIT_SETS, LimitSet
from nsmeas.standard.limit_sets.limit_set import Summation
from nsmeas.standard.limits import Band
from nsmeas.standard.touch_result import FittedEmission, SurfaceEstimate, TouchEstimate
from support import imports, lab
from support.made_up import MadeUp, assessed_as_given, outcome

KEEN = {"probes": {"H": {"sensitivity": "0.01 A/m"}}}
FAR = lab.condition("Far", limits=["sar"], separation="100 mm")


@pytest.fixture
def made_up(tmp_path, monkeypatch):
    assessed_as_given(monkeypatch)
    return lambda *conditions, **session: MadeUp(tmp_path, *conditions, **session)


def spectrum(*pairs):
    return tuple(Component(1e3 * khz, (level, 0.0, 0.0), 3e3) for khz, level in pairs)


def measure(made, name, *pairs, findings=()):
    made.measure(name, sum(level for _, level in pairs if level > 1), *findings, components=spectrum(*pairs))


def other(run, name="sar"):
    [found] = [each for each in run.to_json()["other_limits"] if each["limits"] == name]
    return found


def blockers(found):
    return {finding["rule"] for finding in found["findings"] if finding["blocking"]}


def test_an_exceeded_limit_is_said_and_leaves_the_verdict_alone(made_up):
    made = made_up(lab.condition(limits=["NS", "SAR", "fcc", "ICNIRP 2010"]))
    measure(made, "On/top/H", (128, 37.53), (384, 3.753), (640, 1.501))
    measure(made, "On/top/E", (128, 5.0))
    run = made.run()
    assert outcome(run) == ("complies",)
    assert [(each["limits"], each["standing"]) for each in run.to_json()["other_limits"]] == [
        (name, "exceeded") for name in ("sar", "fcc", "icnirp-2010")
    ]
    assert [each.exposure_ratio for each in run.other_limits] == pytest.approx([48.9, 536, 2.04], rel=2e-3)
    assert "EXCEEDED" in run.other_limits[0].statement


@pytest.mark.parametrize(
    ("bench", "standing", "rules"), [(KEEN, "within", set()), (None, "undecided", {"sensitivity"})]
)
def test_only_a_probe_that_is_sensitive_enough_shows_that_sar_is_met(made_up, bench, standing, rules):
    made = made_up(lab.condition(), FAR, bench=bench)
    measure(made, "Far/top/H", (128, 0.73 / 0.128 / 2))
    measure(made, "Far/top/E", (128, 2.0))
    found = other(made.run())
    assert (found["exposure_ratio"], found["standing"], blockers(found)) == (pytest.approx(0.25), standing, rules)
    assert found["bounds"][1] == pytest.approx(0.25 if bench else 0.25 + (0.1 / 0.073) ** 2)


def test_a_condition_without_ns_can_neither_fail_nor_block_the_verdict(made_up):
    sloppy = lab.condition("Far", limits=["sar"], fields=["H"], inaccessible={"left": lab.DROP}, separation="100 mm")
    made = made_up(lab.condition(), sloppy)
    measure(made, "Far/top/H", (128, 500.0), findings=[blocker("5.3.5.3", "overload", "Overloaded.")])
    run = made.run()
    assert outcome(run) == ("complies",)
    assert run.total_exposure_ratio == pytest.approx(2 / 83)
    assert {result["condition"] for result in run.to_json()["results"]} == {"On"}
    assert "above-ns-limit" in lab.rules(run)
    assert other(run)["standing"] == "undecided"
    assert blockers(other(run)) >= {"overload", "missing-field", "missing-side"}


TWO = {"emissions": [lab.CARRIER | {"transmitter": "A"}, {"name": "Other", "frequency": "500 kHz", "transmitter": "B"}]}
CHARGER = {
    "type": "wireless-power",
    "wireless_power": {
        "user_interacts": False,
        "client": {"size": ["40 mm", "30 mm", "5 mm"]},
        "displacements": [{"name": "Off", "offset": ["5 mm", "0 mm", "0 mm"]}],
    },
}


@pytest.mark.parametrize(
    ("first", "second", "eut", "rule"),
    [
        ({"transmitters": ["A"]}, {"transmitters": ["B"]}, TWO, "missing-transmitter"),
        ({"body_region": "hand-foot"}, {}, {}, "no-head-torso-result"),
        ({}, {"source": "idle"}, CHARGER, "missing-idle"),
        ({"source": "idle"}, {}, CHARGER, "missing-transfer"),
        ({}, {"source": "energised"}, CHARGER, "shutdown"),
        ({"limits": ["fcc"]}, {}, {}, "no-ns-condition"),
    ],
)
def test_a_condition_without_ns_fills_no_gap_in_the_ns_assessment(tmp_path, made_up, first, second, eut, rule):
    def rules(limits):
        conditions = lab.condition(**first), lab.condition("Second", limits=limits, **second)
        return outcome(
            MadeUp(tmp_path / limits[0], *conditions, eut=eut, bench={"instruments": {"scope": lab.DROP}}).run()
        )

    assert rule in rules(["sar"])
    assert rule not in rules(["ns"])


def test_transmitters_that_operate_together_are_added(made_up):
    apart = [lab.condition(name, transmitters=[name], limits=["ns", "fcc"]) for name in "AB"]
    made = made_up(*apart, eut=TWO)
    for name, khz in (("A", 128), ("B", 500)):
        measure(made, f"{name}/top/H", (khz, 1.63 * 0.8))
        measure(made, f"{name}/top/E", (khz, 2.0))
    assert other(made.run(), "fcc")["exposure_ratio"] == pytest.approx(1.28)


def test_a_time_domain_condition_gives_only_a_bound(made_up):
    made = made_up(lab.condition(domain="time", limits=["ns", "sar", "icnirp-2010"]), bench=KEEN)
    made.measure("On/top/H", 42.0)
    run = made.run()
    assert (other(run)["exposure_ratio"], other(run)["standing"]) == (None, "undecided")
    assert "time-domain" in {finding["rule"] for finding in other(run)["findings"]}
    assert (other(run, "icnirp-2010")["exposure_ratio"], other(run, "icnirp-2010")["standing"]) == (2.0, "exceeded")


@pytest.mark.parametrize(("second", "ratio"), [(384, 4 * 0.8**2 / 1.63**2 + 4 * 0.2**2 / 1.63**2), (500, None)])
def test_an_estimate_is_scaled_only_if_it_is_of_one_emission(made_up, second, ratio):
    made = made_up(lab.condition(separation="0 mm", limits=["ns", "fcc"], fields=["H"]), bench=KEEN)
    step = made.read("On/top/H", 0.0, search_level=1.0, components=spectrum((128, 0.8), (second, 0.2)))
    surface, fitted = SurfaceEstimate(2.0, 1.0, 3.0, step.position), (FittedEmission(128e3, 1, 0, False),)
    made.conclude(
        "On/top/H", "estimate", 2.0, step.position, estimate=TouchEstimate("continuation", surface, emissions=fitted)
    )
    found = other(made.run(), "fcc")
    assert found["exposure_ratio"] == pytest.approx(ratio)
    assert found["bounds"][0] < 1 < 9 * 0.68 / 1.63**2 <= found["bounds"][1]


def test_the_sar_reminder_counts_a_harmonic_under_1_a_per_m(made_up):
    made = made_up(eut={"emissions": [{"name": "Carrier", "frequency": "85 kHz"}]})
    measure(made, "On/top/H", (85, 30.0), (255, 0.6))
    assert "sar-due" in lab.rules(made.run())


def test_a_further_set_takes_one_class_and_one_registration(made_up, monkeypatch):
    class HouseRule(LimitSet):
        name, title, basis = "house", "house limits", "The lab's own."

        def summations(self, field, environment, region=None):
            return [Summation(Band(2e5, 1e6), lambda f: 4.0, 1, "4", lambda f: 0.5)]

    monkeypatch.setitem(LIMIT_SETS, "house", HouseRule())
    made = made_up(lab.condition(limits=["ns", "house"]))
    measure(made, "On/top/H", (128, 30.0), (384, 3.0), (640, 0.4))
    measure(made, "On/top/E", (128, 2.0))
    found = other(made.run(), "house")
    assert (found["exposure_ratio"], found["standing"]) == (0.75, "within")


def test_unknown_limits_are_refused_with_the_choices(tmp_path):
    with pytest.raises(InputError, match=r"no limits named fc\. Use ns, sar, fcc, icnirp-2010"):
        open_bench(lab.write(tmp_path, lab.condition(limits=["fc"])), dry_run=True)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["adaptive", "sparse"])
def test_the_search_finds_each_limits_own_worst_point(tmp_path, method):
    """The 6.78 MHz coil is too weak to count for NS, and rules the SAR ratio."""
    strong = lab.LOOP | {"centre": ["-40 mm", "0 mm", "7 mm"], "current": "0.04 A"}
    fast = lab.LOOP | {"centre": ["43 mm", "3 mm", "7 mm"], "current": "0.005 A", "frequency": "6.78 MHz"}
    eut = {"size": ["130 mm", "50 mm", "10 mm"], "emissions": [lab.CARRIER, {"name": "Fast", "frequency": "6.78 MHz"}]}
    condition = lab.condition(limits=["ns", "sar"], fields=["H"], search={"method": method})
    session = lab.write(tmp_path, condition, sources=[strong, fast], eut=eut, bench=KEEN)
    run = open_bench(session, dry_run=True).run_session(tmp_path / "run").to_json()
    [ns], [sar] = run["results"], run["other_limits"][0]["results"]
    assert ns["position_mm"][0] < -30 < 35 < sar["position_mm"][0]
    assert sar["exposure_ratio"] == pytest.approx((lab.on_axis(0.05) * 6.78 / 0.73) ** 2, rel=0.06)


@pytest.mark.parametrize(("level", "standing"), [("0.9", "exceeded"), ("<0.9", "undecided")])
def test_imported_readings_are_rated_and_an_upper_figure_shows_no_excess(tmp_path, level, standing):
    sheet = f"Side,Distance (mm),Frequency (kHz),E (V/m),H (A/m)\ntop,20,128,3,2\ntop,20,1152,0.2,{level}\n"
    found = other(imports.imported(tmp_path, sheet, lab.condition(limits=["ns", "sar"])))
    assert found["exposure_ratio"] == pytest.approx((2 * 0.128 / 0.73) ** 2 + (0.9 * 1.152 / 0.73) ** 2)
    assert found["standing"] == standing


def test_a_person_is_asked_for_every_emission_that_the_probe_can_show(tmp_path):
    made = MadeUp(tmp_path, lab.condition(), FAR)
    faintest = [made.task(f"{name}/top/H").measurand(made.plan.inputs).faintest for name in ("On", "Far")]
    made.store.close()
    assert faintest == [1, 0.1]


def test_evaluate_gives_other_limits_and_keeps_its_exit_status(tmp_path):
    table = tmp_path / "top.csv"
    table.write_text("Frequency (kHz),Hx (A/m),Hy (A/m),Hz (A/m)\n128,0,0,37.53\n384,0,0,3.753\n640,0,0,1.501\n")
    command = ("evaluate", table, "--components", "--rbw", "7 kHz")
    plain, more = (lab.nsmeas_here(*command, *extra, "--json") for extra in ((), ("--limits", "sar,fcc")))
    found = json.loads(more.stdout)["other_limits"]
    assert [each["exposure_ratio"] for each in found] == pytest.approx([48.9, 536], rel=2e-3)
    assert more.returncode == plain.returncode
    assert "FCC limits are EXCEEDED" in lab.nsmeas_here(*command, "--limits", "fcc").stdout
