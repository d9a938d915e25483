import numpy as np
import pytest

from nsmeas.numerics.signal.reduction import Reducer
from nsmeas.numerics.signal.samples import Samples
from nsmeas.standard.emissions import Emission, Modulation
from nsmeas.standard.limits import FULL_BAND, Band, Field
from nsmeas.standard.time_domain import Record, assess_time_domain, needs_higher_rate, rate_suffices, single_factor
from support.waveforms import RATE, reduce, sine, times

SLOW, BAND = 500e3, Band(3e3, 200e3)
CARRIER = Emission("Carrier", 128e3)
BURSTS = Emission("Ping", 128e3, Modulation.BURST, burst_period=0.3, burst_length=2e-3)


def carrier(duration=1.0, envelope=1.0, rms=20, noise=0.01):
    axes = np.outer([0.6, 0.0, 0.8], sine(rms, 128e3, duration=duration, rate=SLOW) * envelope)
    return axes + np.random.default_rng(0).normal(0, noise, axes.shape)


def gate(period, length, duration=1.0, delay=0.05):
    return np.clip(np.minimum((phase := (times(duration, SLOW) - delay) % period), length - phase) / 2e-5, 0, 1)


def rules(reduction, **facts):
    assessment = assess_time_domain(reduction, Record(Field.H, facts.pop("band", BAND), **facts))
    return {finding.rule: finding.blocking for finding in assessment.findings}


def in_shots(shots):
    reducer = Reducer(SLOW, *BAND)
    for shot in shots:
        reducer.add([Samples(axis) for axis in shot])
        reducer.end_shot()
    return reducer.result()


@pytest.fixture(scope="module")
def steady():
    return reduce(carrier(), SLOW, BAND)


def test_a_sound_record_has_no_findings(steady):
    assert rules(steady, emissions=[CARRIER]) == {}
    assert steady.waveform.fundamental == pytest.approx(128e3, rel=1e-4)
    assert steady.waveform.obw < 0.01 * 128e3
    assert steady.waveform.duty_factor == 1
    assert steady.waveform.peak_wait < 1e-3


@pytest.mark.parametrize(
    ("facts", "rule"),
    [
        ({"clipped": True}, "clipped"),
        ({"cut_off": True}, "cut-off"),
        ({"envelope": True}, "envelope-record"),
        ({"simultaneous": False}, "not-simultaneous"),
        ({"band": FULL_BAND}, "sample-rate"),
        ({"emissions": [Emission("Ping", 128e3, burst_period=3.0)]}, "burst-missed"),
    ],
)
def test_each_fault_blocks(steady, facts, rule):
    assert rules(steady, **facts) == {rule: True}


def test_a_short_slow_single_axis_still_gives_a_level():
    reduction = reduce([sine(9, 10e3, duration=1e-3, rate=1e6)], 1e6)
    assert assess_time_domain(reduction, Record(Field.H)).level == pytest.approx(9 * 2**0.5, rel=0.01)
    expected = {"missing-axis": True, "sample-rate": True, "record-too-short": True, "offset-kept": False}
    assert rules(reduction, band=FULL_BAND) == expected


@pytest.mark.parametrize("bad", [np.nan, np.inf, 9.91e37])
def test_values_that_are_not_numbers_block(bad):
    axes = carrier()
    axes[2, 1000:1010] = bad
    reduction = reduce(axes, SLOW, BAND)
    assert rules(reduction)["invalid-samples"]
    assert 20 < reduction.level < 30


def test_the_rate_must_be_above_twice_the_top_frequency():
    assert rate_suffices(20e6, FULL_BAND)
    assert rate_suffices(1 / float(np.float32(5e-8)), FULL_BAND)
    assert not rate_suffices(19.9e6, FULL_BAND)
    assert not rate_suffices(400e3, BAND)


def test_content_above_035_of_the_rate_is_found_away_from_the_maximum():
    slow = sine(30, 100e3) * np.where(times(4e-3) < 1e-3, 1, 0.1)
    fast = sine(20, 0.4 * RATE) * np.exp(-(((times(4e-3) - 3e-3) / 5e-6) ** 2))
    assert rules(reduce([slow + fast]), band=FULL_BAND)["fast-content"]
    assert not needs_higher_rate(reduce([sine(30, 0.35 * RATE)]))
    assert not needs_higher_rate(reduce([sine(30, 100e3, np.pi / 2) * (times(4e-3) > 2e-3)]))


def test_a_level_that_still_rises_blocks_and_a_late_burst_is_noted():
    assert rules(reduce(carrier(envelope=1 + times(1, SLOW) / 2), SLOW, BAND)) == {"not-converged": True}
    assert rules(reduce(carrier(envelope=gate(2, 2e-3, delay=0.7)), SLOW, BAND)) == {"late-maximum": False}


def test_noise_above_the_sensitivity_blocks_only_when_it_is_the_result():
    assert rules(reduce(carrier(rms=0.1, noise=0.5), SLOW, BAND)) == {"noise-floor": True}
    assert rules(reduce(carrier(rms=10, noise=0.5), SLOW, BAND)) == {"noise-floor": False}


def test_blind_gaps_block_when_a_burst_could_hide_in_them():
    shots = np.split(carrier(), 10, axis=1)
    assert rules(in_shots(shots), emissions=[CARRIER]) == {"blind-gaps": False}
    assert rules(in_shots(shots), emissions=[BURSTS])["burst-missed"]
    assert rules(in_shots(shots), emissions=[Emission("Hops", 128e3, Modulation.HOPPING)])["burst-missed"]
    assert rules(in_shots(np.split(carrier(envelope=1 + gate(0.3, 2e-3)), 10, axis=1)))["burst-missed"]
    frequent = in_shots(np.split(carrier(envelope=gate(0.02, 2e-3)), 10, axis=1))
    assert rules(frequent, emissions=[Emission("Ping", 128e3, burst_period=0.02)]) == {"blind-gaps": False}


def test_bursts_are_described_and_held_against_the_declaration():
    reduction = reduce(carrier(envelope=gate(0.3, 2e-3)), SLOW, BAND)
    seen = reduction.waveform
    assert seen.burst_period == pytest.approx(0.3, rel=0.01)
    assert seen.burst_length == pytest.approx(2e-3, abs=0.6e-3)
    assert seen.peak_wait == pytest.approx(0.298, rel=0.01)
    assert seen.obw == pytest.approx(20.6 / 2e-3, rel=0.45)  # a rectangle's, which the soft edges narrow
    assert rules(reduction, emissions=[BURSTS]) == {}
    assert rules(reduction, emissions=[CARRIER]) == {"waveform-differs": False}


def test_the_obw_of_amplitude_modulation_and_of_a_sweep():
    at = times(1, SLOW)
    modulated = reduce(carrier(envelope=1 + 0.5 * np.sin(2 * np.pi * 2e3 * at)), SLOW, BAND).waveform
    assert modulated.obw == pytest.approx(4e3, rel=0.05)
    assert modulated.duty_factor == 1
    at = times(0.2)
    swept = reduce([np.sin(2 * np.pi * (110e3 + 90e3 * at / 0.4) * at)]).waveform
    assert swept.obw == pytest.approx(90e3, rel=0.1)


def test_a_steady_low_carrier_is_narrow():
    seen = reduce([sine(30, 3e3, duration=0.05)]).waveform
    assert seen.obw == seen.obw_resolution


def test_a_harmonic_stronger_than_its_fundamental():
    assert reduce([sine(5, 90e3) + sine(9, 270e3)]).waveform.fundamental == pytest.approx(90e3, rel=2e-3)


def test_a_carrier_that_is_absent_or_undeclared_is_reported(steady):
    assert rules(reduce(carrier(rms=0), SLOW, BAND), emissions=[CARRIER]) == {"carrier-not-seen": False}
    assert rules(steady, emissions=[Emission("Other", 60e3)]).keys() == {"carrier-not-seen", "undeclared-emission"}


def test_one_factor_is_never_taken_in_silence():
    assert single_factor([316.0, 316.0]) == (316.0, ())
    factor, (finding,) = single_factor([300.0, 316.0])
    assert (factor, finding.blocking) == (316.0, False)
    factor, (finding,) = single_factor([3000.0, 30.0], at_carrier=100.0)
    assert (factor, finding.rule, finding.blocking) == (100.0, "factor-not-flat", True)
    assert single_factor([np.nan, 316.0])[1][0].blocking
