"""Whole runs on EUTs whose waveform is not as declared, against Biot and Savart."""

from dataclasses import replace

import numpy as np
import pytest

from nsmeas.procedures.procedure import Purpose
from nsmeas.sessions import open_bench, resume_run
from nsmeas.sessions.results.run import StoredRun
from nsmeas.sessions.running.station import Station
from nsmeas.sessions.running.stopping import Stopped
from support import false_pass
from support.lab import CARRIER, DROP, condition, decibels, on_axis, rehearse, rules, spot_check, write

COIL = {"kind": "loop", "centre": ["0 mm", "0 mm", "7 mm"], "diameter": "8 mm", "frequency": "24 kHz"}
PINGS = {"length": "300 us", "period": "90 ms", "delay": "70 ms"}
SMALL = {"size": ["10 mm", "10 mm", "10 mm"], "emissions": [CARRIER | {"frequency": "24 kHz"}]}
ANALYSER_ALONE = {"instruments": {"scope": DROP}, "probes": {name: {"scope_channels": DROP} for name in "EH"}}
# Equation 8's window is then a quarter of the carrier's period, which leaves √(1 + 2/π) of a crest's √2.
LOW_BAND = {"fields": ["H"], "frequency_range": ["3 kHz", "96 kHz"], "range_evidence": "Report 7."}
CREST = 1.2793


def coil(level, **more):
    """It gives this many A/m on its axis, 20 mm above the top."""
    return COIL | {"current": f"{level / on_axis(1, 0.004):.5f} A"} | more


def message(run, rule):
    return next(finding.message for finding in run.findings if finding.rule == rule)


@pytest.mark.slow
def test_undeclared_pings_exceed(tmp_path):
    """100 µs every 400 ms, which no quick sweep sees."""
    pings = {"length": "100 us", "period": "400 ms", "delay": "330 ms"}
    source = COIL | {"centre": ["0 mm", "0 mm", "4 mm"], "diameter": "40 mm", "turns": 10, "current": "1.5 A"}
    source |= {"frequency": "128 kHz", "burst": pings}
    run = rehearse(tmp_path, condition(fields=["H"]), sources=[source], eut={"size": ["60 mm", "60 mm", "6 mm"]})
    assert (run.verdict, run.results[0].domain) == ("exceeds", "time")
    assert decibels(run.total_exposure_ratio, 2**0.5 * on_axis(15, 0.02, 0.022) / 90) < 0.1
    assert "every 400 ms" in message(run, "waveform-observed")


@pytest.mark.slow
def test_pings_that_show_only_on_a_later_side_exceed(tmp_path):
    """That side is not watched before its search, which sees nothing."""
    eut = SMALL | {"size": ["10 mm", "200 mm", "10 mm"]}
    sources = [coil(20, centre=["0 mm", "-95 mm", "7 mm"]), coil(100, centre=["0 mm", "95 mm", "7 mm"], burst=PINGS)]
    run = rehearse(tmp_path, condition(sides=["front", "top"], **LOW_BAND), sources=sources, eut=eut)
    assert next(step for step in StoredRun(run.folder).steps if "/top/" in step.task).purpose is Purpose.SEARCH
    assert run.verdict == "exceeds" and decibels(run.total_exposure_ratio, CREST * 100 / 90) < 0.1


@pytest.mark.slow
def test_pings_far_from_the_steady_carrier_are_found_and_survive_a_resume(tmp_path, monkeypatch):
    far = coil(100, centre=["95 mm", "0 mm", "7 mm"], burst=PINGS)
    sources, eut = [coil(20, centre=["-95 mm", "0 mm", "7 mm"]), far], SMALL | {"size": ["200 mm", "10 mm", "10 mm"]}
    bench = open_bench(write(tmp_path, condition(**LOW_BAND), sources=sources, eut=eut), dry_run=True)

    def stop_once_revised(self, task, record):
        if task.revision:
            raise Stopped("the test")

    with monkeypatch.context() as patch, pytest.raises(Stopped):
        patch.setattr("nsmeas.sessions.running.progress.Countdown.step", stop_once_revised)
        bench.run_session(tmp_path / "run")
    run = resume_run(tmp_path / "run")
    assert (run.verdict, run.results[0].domain) == ("exceeds", "time")
    assert decibels(run.total_exposure_ratio, CREST * 100 / 90) < 0.1
    assert StoredRun(run.folder).journal.attempts.total() == 1


@pytest.mark.parametrize("driver", ["rs-fsw", "siglent-ssa3000x"])
def test_an_analyser_alone_blocks_with_the_timing_of_a_rare_burst_at_another_frequency(tmp_path, driver):
    analyser = {"driver": driver, "model": DROP, "coupling": "dc" if driver == "rs-fsw" else DROP}
    bench = ANALYSER_ALONE | {"instruments": {"scope": DROP, "analyser": analyser}}
    rare = coil(60, frequency="6.78 MHz", burst={"length": "50 us", "period": "1.5 s", "delay": "0.9 s"})
    run = spot_check(tmp_path, condition(fields=["H"]), sources=[coil(40), rare], eut=SMALL, bench=bench)
    assert "every 1.5" in message(run, "waveform-undeclared")
    assert not run.results[0].valid


def test_a_slow_envelope_lengthens_the_dwell_and_keeps_the_domain(tmp_path):
    source = coil(60, am={"depth": 0.7, "frequency": "0.9 Hz"})
    run = rehearse(tmp_path, condition(fields=["H"]), sources=[source], eut=SMALL, bench=ANALYSER_ALONE)
    assert (run.verdict, run.results[0].domain) == ("exceeds", "frequency")
    assert decibels(run.total_exposure_ratio, 1.7 * 60 / 90) < 0.1


def test_two_carriers_within_one_rbw_go_to_the_time_domain_or_block(tmp_path):
    sources = [coil(47), coil(47, frequency="24.2 kHz")]
    alone = rehearse(tmp_path / "alone", condition(fields=["H"]), sources=sources, eut=SMALL, bench=ANALYSER_ALONE)
    assert "lines at 24 kHz, 24.2 kHz" in message(alone, "waveform-undeclared")
    run = rehearse(tmp_path / "scope", condition(**LOW_BAND), sources=sources, eut=SMALL)
    assert decibels(run.total_exposure_ratio, CREST * 94 / 90) < 0.1


def test_a_second_carrier_that_only_the_search_merges_is_searched_for_again(tmp_path):
    """Near the maximum the search's RBW of 1 kHz makes one line of these two, and leads it to a place with 0.83."""
    coils = [
        false_pass.Emitter("H", (0.0033, 0.0037, 0.0046), (-0.406, 0.213, 1), 0.0169, 18695, 20.6),
        false_pass.Emitter("H", (-0.0033, 0.0023, 0.0069), (-0.15, 0.853, 1), 0.0164, 20852, 30.6),
    ]
    eut = false_pass.Eut("", (0.03, 0.03, 0.01), 0.02, coils, [CARRIER | {"frequency": "18.7 kHz"}], both_fields=False)
    outcome = false_pass.rehearse(eut, tmp_path, 0)
    assert outcome["verdict"] == "exceeds" and decibels(outcome["ratio"], eut.ratio()) < 0.1


def test_a_steady_eut_is_watched_and_nothing_more(tmp_path):
    run = StoredRun(rehearse(tmp_path, sources=[coil(40)], eut=SMALL).folder)
    assert run.verdict == "complies" and not run.journal.attempts.total()
    for measurement in run.measurements:
        assert [watch.seconds for watch in measurement.watches] == [pytest.approx(2)] * 2
        assert next(step for step in measurement.steps if step.purpose is not Purpose.REFERENCE).purpose == "watch"


def test_a_scope_that_is_not_cabled_cannot_vouch_for_the_waveform(tmp_path, monkeypatch):
    monkeypatch.setattr("nsmeas.simulator.world.World.channel_feeds", lambda self, channel: [])
    run = spot_check(tmp_path, condition(fields=["H"]), sources=[coil(40)], eut=SMALL)
    assert "watch-saw-nothing" in rules(run, blocking=True)


def test_a_droop_counts_from_before_the_instruments_were_slow_to_connect(tmp_path, monkeypatch):
    """A quarter of the output is gone by the first reading."""
    connect = Station.connect_first

    def slowly(self, *arguments):
        self.clock.sleep(90)
        connect(self, *arguments)

    monkeypatch.setattr(Station, "connect_first", slowly)
    eut = false_pass.Eut(
        "", (0.01,) * 3, 0.02, [false_pass.Emitter("H", (0, 0, 0.007), (0, 0, 1), 0.008, 128e3, 200.0)], [CARRIER]
    )
    eut.droop, eut.both_fields = {"by": 0.5, "over": "200 s"}, False
    assert false_pass.rehearse(eut.scaled_to(1.15), tmp_path, 0)["verdict"] != "complies"


def test_the_weaker_coils_average_counts_too(tmp_path):
    facing = COIL | {"normal": [0, 1, 0], "frequency": "58 kHz"}
    coils = [("1050 mm", "400 mm", "180 A"), ("1650 mm", "120 mm", "890 A")]
    sources = [facing | {"centre": ["0 mm", "0 mm", z], "diameter": size, "current": amps} for z, size, amps in coils]
    antennas = [{"name": z, "size": size, "centre": ["0 mm", "0 mm", z], "normal": [0, 1, 0]} for z, size, _ in coils]
    eut = {"type": "floor-standing", "size": ["450 mm", "60 mm", "1800 mm"], "antennas": antennas}
    manual = dict.fromkeys(("address", "travel", "eut_origin", "speed"), DROP) | {"driver": "manual"}
    run = rehearse(
        tmp_path,
        condition(sides=["front"], fields=["H"], separation="200 mm", averaging={"fields": ["H"]}),
        sources=sources,
        eut=eut | {"emissions": [CARRIER | {"frequency": "58 kHz"}]},
        bench={"instruments": {"positioner": manual}},
    )
    grid = np.array([(x, -0.23, 1.65 + z) for x in (-0.06, 0, 0.06) for z in (-0.06, 0, 0.06)])
    field = sum(
        turns * false_pass.loop_field((0, 0, z), (0, 1, 0), size, grid)
        for z, size, turns in [(1.05, 0.4, 180), (1.65, 0.12, 890)]
    )
    assert run.verdict == "exceeds"
    assert decibels(run.total_exposure_ratio, np.linalg.norm(field, axis=1).mean() / 90) < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("seed", [7])
def test_the_soaks_euts_exceed_by_their_true_ratio_and_comply_when_weaker(tmp_path, seed):
    eut = false_pass.failing(seed)
    outcome = false_pass.rehearse(eut, tmp_path / "strong", seed)
    assert outcome["verdict"] == "exceeds" and decibels(outcome["ratio"], eut.ratio()) < 0.1
    weak = replace(eut.scaled_to(0.5), fault_rate=0.0)  # faults may hold up the first reading, which blocks
    assert false_pass.rehearse(weak, tmp_path / "weak", seed)["verdict"] == "complies"
