"""Whole runs in which a source lies in a segment that the rest of the surface shows as empty."""

from contextlib import closing

import pytest

from nsmeas.procedures.procedure import Purpose
from nsmeas.sessions.storage.store import RunStore
from support.lab import DROP, condition, decibels, on_axis, rehearse, spot_check

pytestmark = pytest.mark.slow
LONG = {"size": ["300 mm", "10 mm", "10 mm"]}
ANALYSER_ALONE = {"instruments": {"scope": DROP}, "probes": {name: {"scope_channels": DROP} for name in "EH"}}


def coil(level, x, frequency, **more):
    """It gives this many A/m on its axis, 20 mm above the top."""
    place = {"kind": "loop", "centre": [f"{x} mm", "0 mm", "7 mm"], "diameter": "8 mm", "frequency": frequency}
    return place | {"current": f"{level / on_axis(1, 0.004):.5f} A"} | more


def narrowed(run):
    """The purpose of each quick reading that left out the lowest segment."""
    with closing(RunStore.open(run.folder)) as store:
        quick = [step for step in store.steps("1") if step.purpose.quick]
        return [step.purpose for step in quick if store.reading(step.id).facts["segments"][0]["start"] > 3e3]


def test_a_search_alone_is_narrowed(tmp_path):
    run = rehearse(tmp_path, condition(fields=["H"]), sources=[coil(40, 0, "128 kHz")])
    assert set(narrowed(run)) == {Purpose.SEARCH}
    assert decibels(run.results[0].exposure_ratio, 40 / 90) < 0.1


@pytest.mark.parametrize("x", [-143, 143])
def test_a_second_source_at_the_far_end_exceeds(tmp_path, x):
    sources = [coil(20, -x, "128 kHz"), coil(100, x, "41 kHz")]
    run = rehearse(tmp_path, condition(fields=["H"]), sources=sources, eut=LONG)
    assert run.verdict == "exceeds"
    assert decibels(run.total_exposure_ratio, 100 / 90) < 0.1


@pytest.mark.parametrize("bench", [{}, ANALYSER_ALONE])
@pytest.mark.parametrize("delay", ["0.2 s", "1.1 s"])
def test_a_burst_rarer_than_the_hold_of_an_empty_segment_does_not_comply(tmp_path, bench, delay):
    burst = {"length": "20 ms", "period": "1.8 s", "delay": delay}
    sources = [coil(20, 6, "128 kHz"), coil(100, 6, "17 kHz", burst=burst)]
    run = spot_check(tmp_path, condition(fields=["H"]), sources=sources, bench=bench)
    assert run.verdict == "exceeds" or "waveform-undeclared" in {f.rule for f in run.findings if f.blocking}
