"""Whole sessions on the virtual bench, against Biot and Savart."""

import math

import pytest

from nsmeas.instruments.analysers import keysight
from nsmeas.sessions import InputError
from nsmeas.sessions.results.run import StoredRun
from nsmeas.sessions.storage import events
from support.lab import (
    BENCH,
    CARRIER,
    DIPOLE,
    DROP,
    LOOP,
    condition,
    decibels,
    on_axis,
    rehearse,
    rules,
    short_search,
    spot_check,
)

TOP = on_axis() / 90
# A probe that ends at 500 kHz needs a quarter of the samples. Equation 8's window is then 2 µs round the sine's crest.
NARROW = {"frequency_range": ["50 kHz", "500 kHz"]}
_ANGLE = 2 * math.pi * 128e3 * 2e-6
NARROW_CREST = math.sqrt(1 + math.sin(_ANGLE) / _ANGLE) * TOP
SWEPT = LOOP | {"sweep": {"to": "140 kHz", "period": "30 ms"}}


def probe_h(**changes):
    return {"probes": {"H": changes}}


def prompts(run):
    return [event.instruction for event in StoredRun(run.folder).journal.of_kind(events.Prompted)]


@pytest.mark.parametrize(("ratio", "verdict"), [(0.99, "complies"), (1.01, "exceeds")])
def test_the_verdict_turns_at_one(tmp_path, ratio, verdict):
    run = spot_check(tmp_path, sources=[LOOP | {"current": f"{0.5 * ratio / TOP:.6f} A"}])
    assert run.verdict == verdict
    assert run.total_exposure_ratio == pytest.approx(ratio, rel=0.005)
    assert "within-uncertainty" in rules(run, blocking=False)


def test_a_controlled_environment_has_its_own_limit(tmp_path):
    assert decibels(spot_check(tmp_path, environment="controlled").total_exposure_ratio, on_axis() / 180) < 0.1


def test_a_strong_field_is_ranged_and_not_compressed(tmp_path):
    run = spot_check(tmp_path, sources=[LOOP | {"current": "10 A"}])
    assert run.verdict == "exceeds"
    assert decibels(run.total_exposure_ratio, 20 * TOP) < 0.1


@pytest.mark.parametrize(
    ("changes", "rule"),
    [
        ({"bench": probe_h(factor="-5 dB(S/m)")}, "overload"),
        ({"conditions": [condition(fields=["H"])]}, "missing-field"),
        ({"conditions": [condition(inaccessible={"left": DROP})]}, "missing-side"),
        ({"bench": probe_h(isotropy="1.5 dB")}, "probe-isotropy"),
        ({"bench": probe_h(calibration={"due": "2020-01-01"})}, "probe-calibration"),
        ({"bench": probe_h(frequency_range=["9 kHz", "10 MHz"])}, "range-not-covered"),
        ({"sources": []}, "carrier-absent"),
        ({"sources": [SWEPT], "bench": {"instruments": {"scope": DROP}}}, "not-narrowband"),
        ({"conditions": [condition(search={"method": "raster", "pitch": "40 mm"})]}, "pitch-too-coarse"),
        ({"conditions": [condition(body_region="hand-foot")]}, "no-head-torso-result"),
        ({"in_situ": True, "conditions": [condition(installation="Shop")]}, "too-few-installations"),
        (
            {"conditions": [condition(domain="frequency")], "eut": {"emissions": [CARRIER | {"obw": "2 kHz"}]}},
            "needs-time-domain",
        ),
    ],
)
def test_what_is_missing_or_invalid_is_incomplete(tmp_path, changes, rule):
    changes = dict(changes)
    run = spot_check(tmp_path, *changes.pop("conditions", ()), **changes)
    assert run.verdict == "incomplete"
    assert rule in rules(run, blocking=True)


def test_an_rbw_that_the_analyser_rounds_out_of_the_rule_is_incomplete(tmp_path, monkeypatch):
    configure = keysight.KeysightXSeries.configure

    def coarse(self, sweep):
        return configure(self, type(sweep)(**vars(sweep) | {"rbw": 5 * sweep.rbw}))

    monkeypatch.setattr(keysight.KeysightXSeries, "configure", coarse)
    run = spot_check(tmp_path)
    assert (run.verdict, "rbw" in rules(run, blocking=True)) == ("incomplete", True)


def test_an_axis_that_the_switch_cannot_reach_is_incomplete(tmp_path):
    run = spot_check(tmp_path, bench=probe_h(switch_routes={"y": 999}))
    assert (run.status, run.verdict) == ("finished", "incomplete")
    assert "step-failed" in rules(run, blocking=True)


@pytest.mark.parametrize(("domain", "frequency"), [("frequency", "370 kHz"), ("time", "390 kHz")])
@pytest.mark.parametrize("on", [False, True])
def test_a_harmonic_does_not_stand_for_a_transmitter_that_is_off(tmp_path, domain, frequency, on):
    second = [LOOP | {"frequency": frequency, "current": "0.1 A"}] * on
    eut = {"emissions": [CARRIER, {"name": "Second", "frequency": frequency}]}
    sources = [LOOP | {"frequency": "132 kHz", "harmonics": {3: 0.1}}, *second]
    run = spot_check(
        tmp_path, condition(fields=["H"], domain=domain), sources=sources, eut=eut, bench=probe_h(**NARROW)
    )
    assert ("carrier-absent" in rules(run, blocking=True)) == (not on)


def test_a_carrier_too_weak_to_see_needs_the_labs_word(tmp_path):
    assert (
        spot_check(tmp_path, condition(transmission_confirmed="The phone charged."), sources=[]).verdict == "complies"
    )


def test_a_factor_table_is_applied_by_frequency(tmp_path):
    tmp_path.joinpath("h.csv").write_text("Frequency (kHz),Factor (dB(S/m))\n3,62\n100,50\n10000,44\n")
    run = spot_check(tmp_path, sources=[LOOP | {"harmonics": {3: 0.2}}], bench=probe_h(factor="h.csv"))
    assert decibels(run.total_exposure_ratio, 1.2 * TOP) < 0.1


def test_a_plain_raster(tmp_path):
    run = spot_check(tmp_path, condition(fields=["H"], search={"method": "raster", "pitch": "10 mm"}))
    assert run.to_json()["results"][0]["points"] == 11 * 9
    assert decibels(run.total_exposure_ratio, TOP) < 0.5


@pytest.mark.slow
def test_the_bottom_is_measured_after_one_turn(tmp_path):
    run = rehearse(tmp_path, condition(sides=["bottom", "top", "left"], fields=["H"]))
    assert decibels(run.result("bottom", "H").exposure_ratio, on_axis(height=0.027) / 90) < 0.1
    assert run.result("bottom", "H").position.m_as("mm") == pytest.approx([6, -4, -20], abs=3)
    [prompt] = prompts(run)
    assert "bottom facing up" in prompt


@pytest.mark.slow
def test_separate_probes_are_swapped_once(tmp_path):
    same_cables = {"probes": {"E": {"switch_routes": BENCH["probes"]["H"]["switch_routes"]}}}
    run = spot_check(tmp_path, condition(sides=["top", "bottom"]), bench=same_cables)
    assert run.verdict == "complies"
    assert decibels(run.result("top", "H").exposure_ratio, TOP) < 0.1
    assert [prompt.split()[0] for prompt in prompts(run)] == ["Mount", "Stand", "Mount", "Stand"]


def test_limb_relaxation_is_for_h_alone(tmp_path):
    hands = condition("Hands", state="On", body_region="hand-foot")
    run = spot_check(tmp_path, hands, condition("Torso", state="On", separation="40 mm"))
    assert (run.verdict, prompts(run)) == ("complies", [])
    assert decibels(run.result("top", "H", "Hands").exposure_ratio, on_axis() / 450) < 0.1
    assert decibels(run.result("top", "H", "Torso").exposure_ratio, on_axis(height=0.043) / 90) < 0.1
    hands_e = run.result("top", "E", "Hands")
    assert hands_e.exposure_ratio == pytest.approx(hands_e.level.m_as("V/m") / 83)


@pytest.mark.parametrize(
    ("exposure", "total"),
    [
        ({}, 2.5 * TOP),
        ({"together": [["A"], ["B"]]}, 1.5 * TOP),
        (
            {
                "together": [["A", "C"]],
                "elsewhere": [{"transmitter": "C", "source": "SAR report 12", "basic_restriction": 0.5}],
            },
            TOP + 0.5,
        ),
    ],
)
def test_transmitters_measured_apart_are_added(tmp_path, exposure, total):
    second = {"frequency": "360 kHz"}
    run = spot_check(
        tmp_path,
        *(condition(name, transmitters=[name]) for name in "AB"),
        sources=[LOOP | {"states": ["A"]}, LOOP | second | {"states": ["B"], "current": "0.75 A"}],
        eut={"emissions": [CARRIER | {"transmitter": "A"}, {"name": "Other", "transmitter": "B"} | second]},
        total_exposure=exposure,
    )
    assert decibels(run.total_exposure_ratio, total) < 0.1
    assert run.verdict == ("exceeds" if total > 1 else "complies")


@pytest.mark.parametrize(("ambient", "share"), [("measure", 1), ("remove", 0)])
def test_ambient_is_removed_only_on_request(tmp_path, ambient, share):
    far = LOOP | {"diameter": "4 m", "turns": 1, "current": "20 A", "frequency": "60 kHz", "ambient": True}
    run = spot_check(tmp_path, sources=[LOOP, DIPOLE, far], ambient=ambient)
    assert decibels(run.total_exposure_ratio, TOP + share * 5 / 90) < 0.1
    assert ("ambient-removed" in rules(run)) == (not share)
    assert {"ambient-present"} <= rules(run, blocking=False)


@pytest.mark.parametrize(("harmonic", "verdict"), [(0.01, "complies"), (0.05, "incomplete")])
def test_a_reduced_range_is_checked_on_the_full_spectrum(tmp_path, harmonic, verdict):
    reduced = condition(frequency_range=["9 kHz", "400 kHz"])
    run = spot_check(tmp_path, reduced, sources=[LOOP | {"harmonics": {5: harmonic}}])
    assert run.verdict == verdict
    assert ("reduced-range-b" in rules(run)) == (verdict == "incomplete")


def test_two_probes_share_the_range_and_count_the_border_once(tmp_path):
    upper = BENCH["probes"]["H"] | {"field": "H", "frequency_range": ["300 kHz", "10 MHz"], "scope_channels": {}}
    upper["switch_routes"] = {"x": 107, "y": 108, "z": 109}
    bench = {"probes": {"H": {"frequency_range": ["3 kHz", "384 kHz"]}, "High": upper}}
    run = spot_check(tmp_path, sources=[LOOP | {"harmonics": {3: 0.3, 5: 0.2}}], bench=bench)
    assert run.verdict == "complies"
    assert decibels(run.total_exposure_ratio, 1.5 * TOP) < 0.1


@short_search((0.015, 0))
def test_a_broadband_meter_serves_the_search_but_never_a_verdict(tmp_path):
    plain = rehearse(tmp_path / "plain", condition(fields=["E"])).result("top", "E")
    for use, verdict in {"search": "complies", "all": "incomplete"}.items():
        meter = {"meter": {"driver": "narda-ep600", "address": "COM9"}}
        run = rehearse(tmp_path / use, bench={"instruments": meter, "probes": {"E": {"meter": use}}})
        assert run.verdict == verdict
        assert decibels(run.result("top", "E").exposure_ratio, plain.exposure_ratio) < 0.3


@pytest.mark.slow
def test_the_charger_that_passes_on_its_axis_exceeds_at_touch(tmp_path):
    coil = LOOP | {"centre": ["0 mm", "0 mm", "6 mm"], "current": "0.4 A"}
    run = rehearse(
        tmp_path, condition(separation="0 mm", fields=["H"]), sources=[coil], eut={"size": ["80 mm", "80 mm", "10 mm"]}
    )
    result = run.to_json()["results"][0]
    assert (run.verdict, result["estimated"], result["position_mm"][2]) == ("exceeds", True, 10)
    assert 1.86 * 10 ** (-0.5 / 20) < result["exposure_ratio"] < 1.86 * 10 ** (1.5 / 20)


@pytest.mark.slow
@pytest.mark.parametrize("declared", [{}, {"burst_period": "700 ms", "burst_length": "2 ms"}])
def test_a_rare_burst_gives_its_true_maximum(tmp_path, declared):
    burst = LOOP | {"burst": {"length": "2 ms", "period": "700 ms", "delay": "310 ms"}}
    only_h = condition(fields=["H"], domain="auto" if declared else "time")
    run = spot_check(
        tmp_path, only_h, sources=[burst], eut={"emissions": [CARRIER | declared]}, bench=probe_h(**NARROW)
    )
    assert (run.results[0].domain, run.results[0].valid) == ("time", True)
    assert decibels(run.total_exposure_ratio, NARROW_CREST) < 0.2


def test_a_probe_for_a_high_impedance_never_goes_to_the_analyser(tmp_path):
    run = spot_check(tmp_path / "auto", condition(fields=["H"]), bench=probe_h(load="1 Mohm", **NARROW))
    assert run.results[0].domain == "time"
    assert decibels(run.total_exposure_ratio, NARROW_CREST) < 0.2
    with pytest.raises(InputError, match="`load` of 50 ohm"):
        spot_check(tmp_path / "forced", condition(domain="frequency"), bench=probe_h(load="1 Mohm"))


def test_a_square_wave_complies_on_its_counted_harmonics(tmp_path):
    square = {"frequency": "50 kHz", "shape": "square", "current": "0.3 A"}
    run = spot_check(tmp_path, sources=[LOOP | square], eut={"emissions": [CARRIER | {"frequency": "50 kHz"}]})
    fundamental = on_axis(3.0)
    assert run.verdict == "complies"
    assert (
        decibels(run.total_exposure_ratio, sum(fundamental / n for n in range(1, int(fundamental) + 1, 2)) / 90) < 0.1
    )


def test_noise_under_a_steep_factor_is_no_carrier(tmp_path):
    tmp_path.joinpath("h.csv").write_text("Frequency (kHz),Factor (dB(S/m))\n3,85\n1000,35\n10000,30\n")
    eut = {"emissions": [CARRIER | {"frequency": "75 kHz"}]}
    run = spot_check(tmp_path, sources=[], bench=probe_h(factor="h.csv"), eut=eut)
    assert "carrier-absent" in rules(run, blocking=True)
