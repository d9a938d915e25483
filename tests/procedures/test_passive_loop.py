"""A loop's voltage comes from Faraday's law and its own circuit here, never from the phase that nsmeas works out."""

import shutil
from datetime import date
from pathlib import Path

import numpy as np
import pytest
import yaml

from nsmeas.instruments.probe import Factor, equaliser_for
from nsmeas.numerics.signal.reduction import Reducer
from nsmeas.numerics.signal.samples import Samples
from nsmeas.procedures.captures.waveform import assess_waveform
from nsmeas.sessions import open_bench
from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.planning.planner import make_plan
from nsmeas.sessions.results.bounds import Doubt, Margins, with_noise
from nsmeas.sessions.results.exports import evaluate_files
from nsmeas.sessions.results.review import review_plan
from support import lab, scopes
from support.exports import save, scope_bin
from support.waveforms import db

CASES = Path(__file__).parents[1] / "fixtures" / "cases"
LOOP = 1.572e9  # A/m per volt, times the frequency: one turn of 10 mm
RATE, COUNT = 10e6, 200_000
TIMES = np.arange(COUNT) / RATE
TABLE = tuple(np.geomspace(3e3, 10e6, 30).tolist())


def factor(frequencies, corner=np.inf):
    """The loop's inductance and its load make a corner."""
    return LOOP * (1 + 1j * frequencies / corner) / (1j * frequencies)


def reduced(field, corner=np.inf, noise=0.0, added=0.0, cuts=(), drop_noise=True):
    spectrum = np.fft.rfft(field)
    spectrum[0], spectrum[1:] = 0, spectrum[1:] / factor(np.fft.rfftfreq(COUNT, 1 / RATE)[1:], corner)
    volts = np.outer(scopes.DIRECTION, np.fft.irfft(spectrum)) + added
    volts += np.random.default_rng(1).normal(0, noise, volts.shape)
    table = Factor(tuple(np.abs(factor(np.array(TABLE), corner)).tolist()), TABLE)
    equaliser = equaliser_for([table] * 3, [1.0] * 3, RATE, drop_noise)
    reducer = Reducer(RATE, 3e3, 10e6, instantaneous=True, equaliser=equaliser)
    for piece in np.split(volts, cuts, axis=1):
        reducer.add([Samples(axis) for axis in piece])
    return reducer.result()


def sine(peak, frequency):
    return peak * np.sin(2 * np.pi * frequency * TIMES)


def square(frequency):
    return 50 * np.tanh(8 * sine(1, frequency))


@pytest.mark.parametrize("corner", [np.inf, 300e3, 20e3])
@pytest.mark.parametrize("frequency", [3e3, 10e3, 100e3])
def test_a_square_wave_keeps_its_height(frequency, corner):
    assert abs(db(reduced(square(frequency), corner).level / 50)) < 0.1


def test_offset_and_hum_are_not_integrated():
    hum = 5e-3 + sine(1e-3, 60) + sine(3e-4, 180)  # integrated, the hum would be 26,000 A/m
    assert abs(db(reduced(sine(50, 128e3), added=hum).level / 50)) < 0.1


def test_the_cuts_between_pieces_do_not_matter():
    field = sine(50, 128e3) * np.exp(-(((TIMES - 0.0116) / 5e-5) ** 2))  # where two of the filter's blocks join
    whole, cut = reduced(field), reduced(field, cuts=[7, 116_000, 131_072])
    assert cut.level == pytest.approx(whole.level, rel=1e-4)
    assert abs(db(whole.level / np.abs(field).max())) < 0.05
    assert whole.duration == COUNT / RATE


def test_magnified_noise_is_left_out_and_bounded():
    kept, dropped = (reduced(sine(50, 128e3), noise=6e-5, drop_noise=drop) for drop in (False, True))
    assert db(kept.level / 50) > 0.25 > 0.1 > abs(db(dropped.level / 50))
    assert dropped.level + dropped.left_out >= kept.level
    assert with_noise(Margins(), 0.1, 50.0) == Margins(0.0, 5.0, Doubt.NOISE)


@pytest.mark.parametrize(
    "weak",
    [sine(2, 4e3), sine(6, 5e3) * np.exp(-(((TIMES - 0.01) / 3e-4) ** 2))],
    ids=["a line under the noise", "a lone pulse"],
)
def test_a_weak_low_frequency_field_is_not_taken_for_noise(weak):
    field = sine(50, 128e3) + weak
    found = reduced(field, noise=6e-5)
    assert found.level + found.noise_rms >= np.abs(field).max() > 50 + 1.5 * found.noise_rms


@pytest.mark.parametrize(("frequency", "at"), [(131e3, 0.0168), (160e3, 0.0101), (300e3, 0.0031)])
def test_a_pulse_between_the_lines_is_not_taken_for_noise(frequency, at):
    field = square(100e3) + sine(8, frequency) * np.exp(-(((TIMES - at) / 4e-5) ** 2))
    found = reduced(field, noise=3e-4)
    assert found.level + found.noise_rms >= np.abs(field).max() > 57


@pytest.mark.parametrize("depth", [0.02, 0.1])
def test_sidebands_in_the_noise_stay_within_the_bounds(depth):
    field = square(100e3) * (1 + sine(depth, 9e3))
    found = reduced(field, noise=3e-4)
    assert abs(db(found.level / np.abs(field).max())) < 0.25
    assert found.level + found.left_out > np.abs(field).max()


def exported(folder, peak):
    """A second's record of a range that ends at 200 kHz, with a scope's noise."""
    times = np.arange(500_000) / 5e5
    volts = np.outer(scopes.DIRECTION, peak * np.cos(2 * np.pi * 50e3 * times) * 50e3 / LOOP)
    volts += np.random.default_rng(1).normal(0, 1.2e-5, volts.shape)
    path = save(folder, "loop.bin", scope_bin(5e5, volts))
    return evaluate_files([path], factor=CASES / "loop-factor.csv", frequency_range="3 kHz to 200 kHz")


@pytest.mark.slow
@pytest.mark.parametrize(("peak", "verdict"), [(50, "complies"), (98, "incomplete"), (103, "exceeds")])
def test_an_exported_waveform_is_judged_by_its_bounds(tmp_path, peak, verdict):
    result = exported(tmp_path, peak)
    expected = peak * np.sqrt((1 + np.sinc(2 * 50e3 / 200e3)) / 2)  # equation 8
    assert abs(db(result.level / expected)) < 0.15
    assert result.verdict == verdict


def test_noise_alone_shows_no_carrier():
    assert not reduced(np.zeros(COUNT), noise=6e-5).waveform.lines


def test_a_square_wave_current_through_driver_and_twin():
    table = Factor((LOOP / 3e3, LOOP / 10e6), (3e3, 10e6))
    rig = scopes.bench("mso56", scopes.field(30, shape="square"), factor=table)
    rig.world.probes[0].factors.update(dict.fromkeys("xyz", factor))
    # Equation 8 on the harmonics up to 10 MHz.
    times, orders = np.arange(0, 1 / 128e3, 1e-9), np.arange(1, 78, 2)[:, None]
    field = 30 * 2**0.5 * (np.sin(2 * np.pi * 128e3 * orders * times) / orders).sum(axis=0)
    expected = np.sqrt(np.convolve(field**2, np.ones(100) / 100, "valid").max())
    assessment = assess_waveform(rig.capture().quick(), rig.measurand)
    # The loop's spikes need a wide range, whose noise would add to the flat top. With no phase, the level would double.
    assert 0 < db(assessment.level / expected) < 0.15
    assert {finding.rule: finding.blocking for finding in assessment.findings} == {"factor-equalised": False}


@lab.short_search((0.012, -0.007))
def test_the_example_with_passive_loops_in_the_frequency_domain(tmp_path):
    shutil.copy(CASES / "loop-factor.csv", tmp_path)
    session = lab.example_top(tmp_path, bench=yaml.safe_load((CASES / "passive-loop.bench.yaml").read_text()))
    result = open_bench(session, dry_run=True).run_session(tmp_path / "run").result("top", "H")
    assert result.valid
    assert lab.decibels(result.exposure_ratio, 0.4754) < 0.2


@pytest.mark.slow
def test_pings_that_a_loop_hides_under_a_fast_carrier_do_not_pass(tmp_path):
    shutil.copy(CASES / "loop-factor.csv", tmp_path)
    pings = lab.LOOP | {"frequency": "20 kHz", "current": "1.5 A", "burst": {"length": "2 ms", "period": "1.9 s"}}
    sources = [lab.LOOP | {"frequency": "6.78 MHz", "current": "0.3 A"}, lab.DIPOLE | {"frequency": "6.78 MHz"}, pings]
    eut, bench = {"emissions": [{"name": "Power", "frequency": "6.78 MHz"}]}, {"H": {"factor": "loop-factor.csv"}}
    assert lab.on_axis(15) > 90
    assert lab.spot_check(tmp_path, sources=sources, eut=eut, bench={"probes": bench}).verdict != "complies"


@pytest.mark.parametrize(
    ("carrier", "declared", "blocks"),
    [("20 kHz", None, []), ("128 kHz", None, [False]), ("1 MHz", None, [True]), ("1 MHz", "By its firmware.", [])],
)
def test_check_says_where_a_loop_blinds_the_watch(tmp_path, carrier, declared, blocks):
    shutil.copy(CASES / "loop-factor.csv", tmp_path)
    eut, bench = (
        {"emissions": [{"name": "Power", "frequency": carrier}]},
        {"probes": {"H": {"factor": "loop-factor.csv"}}},
    )
    inputs = load_inputs(lab.write(tmp_path, eut=eut, bench=bench, declarations={"waveform_confirmed": declared}))
    findings = review_plan(inputs, make_plan(inputs).tasks, date.today())
    assert [finding.blocking for finding in findings if "waveform_confirmed" in finding.message] == blocks
