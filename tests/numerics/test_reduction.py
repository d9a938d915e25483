import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from nsmeas.numerics.signal.reduction import Reducer
from nsmeas.numerics.signal.samples import Samples
from nsmeas.standard.limits import FULL_BAND, Band
from support.waveforms import RATE, db, reduce, sine, times


def steady_maximum(rms, frequency, window):
    """Equation 8 of a sine, in closed form."""
    return rms * np.sqrt(1 + abs(np.sinc(2 * frequency * window)))


@pytest.mark.parametrize(
    ("axes", "band", "maximum", "ratio"),
    [
        ([sine(50, 100e3)], FULL_BAND, 70.70, 0.7855),
        ([sine(50, 100e3)], Band(3e3, 100e3), 50.00, 0.5556),
        ([sine(50 / 2**0.5, 100e3), sine(50 / 2**0.5, 100e3, np.pi / 2)], FULL_BAND, 50.00, 0.5556),
        ([sine(50, 6.78e6)], FULL_BAND, 55.03, 0.6114),
    ],
)
def test_worked_values(axes, band, maximum, ratio):
    level = reduce(axes, band=band).level
    assert abs(db(level / maximum)) < 0.03
    assert abs(db(level / 90 / ratio)) < 0.03


@pytest.mark.parametrize("window", [0, 0.1, 2, 2.5, 3.125, 8, 12.5, 50, 127, 128, 250])
def test_sines_up_to_035_of_the_rate_at_any_phase(window):
    band = Band(3e3, RATE / window) if window else FULL_BAND
    for fraction in (0.003, 0.05, 0.125, 0.2, 0.25, 0.3, 1 / 3, 0.35):
        for phase in (0.0, 0.3, np.pi / 4):
            axes = [sine(10, fraction * RATE, phase, 2e-4)]
            level = reduce(axes, band=band, instantaneous=not window).level
            assert abs(db(level / steady_maximum(10, fraction, window))) < 0.06, (fraction, phase)


def pulses(at, centres, sizes, fraction):
    """Gaussian wave packets on three axes, with nothing above 0.35 of the rate. Time is in samples."""
    width = 0.6 / (0.35 - fraction)
    offsets = at - np.asarray(centres)[:, None]
    return np.asarray(sizes).T @ (np.exp(-((offsets / width) ** 2) / 2) * np.cos(2 * np.pi * fraction * offsets))


@pytest.mark.slow
@given(st.integers(0, 2**32), st.sampled_from([0, 2, 2.5, 6.25]), st.floats(0.0, 0.3))
@settings(max_examples=60)
def test_single_pulses_against_the_continuous_integral(seed, window, fraction):
    random = np.random.default_rng(seed)
    # The second is a little stronger, and lies across a join of cells, or of blocks.
    centres = [1000.0, random.choice([2048, 32768]) + random.uniform(-3, 3)]
    sizes = random.normal(size=3) * np.array([[1], [1.03]])
    power = (pulses(centres[1] + np.arange(-20, 20, 1 / 64), centres, sizes, fraction) ** 2).sum(axis=0)
    width = max(round(window * 64), 1)
    expected = np.sqrt(np.convolve(power, np.ones(width) / width, "valid").max())
    axes = pulses(np.arange(34000.0), centres, sizes, fraction)
    level = reduce(axes, band=Band(3e3, RATE / (window or 1)), instantaneous=not window).level
    assert abs(db(level / expected)) < 0.07


def busy_record(seed, count):
    random = np.random.default_rng(seed)
    at = np.arange(count)
    tones = np.sin(2 * np.pi * random.uniform(0.001, 0.3, (3, 1)) * at + random.uniform(0, 6, (3, 1)))
    burst = pulses(at, [random.uniform(100, count - 100)], 4 * random.normal(size=(1, 3)), 0.2)
    return random.normal(size=(3, 3)) @ tones + burst + random.normal(size=(3, 1)) + random.normal(0, 0.01, (3, count))


@given(st.integers(0, 2**32), st.lists(st.integers(0, 120_000), max_size=12))
@settings(max_examples=15)
def test_where_the_pieces_are_cut_changes_nothing(seed, cuts):
    axes = busy_record(seed, 120_000)
    whole, cut = (reduce(axes, 400e3, Band(3e3, 160e3), cuts=sorted(at)) for at in ([], cuts))
    assert cut.level == whole.level
    assert np.array_equal(cut.envelope, whole.envelope)
    assert np.array_equal(cut.samples, whole.samples)


@given(st.integers(0, 2**32))
@settings(max_examples=15)
def test_rotating_the_axes_changes_nothing(seed):
    axes = busy_record(seed, 50_000)
    turned = Rotation.random(rng=np.random.default_rng(seed)).as_matrix() @ axes
    assert reduce(turned).level == pytest.approx(reduce(axes).level, rel=2.5e-3)


def test_a_maximum_that_straddles_two_pieces_counts():
    axes = pulses(np.arange(5000.0), [2499.5], [[10, 0, 0]], 0.2)
    assert reduce(axes, cuts=[2500], instantaneous=True).level == pytest.approx(10, rel=5e-3)


def test_the_join_between_two_shots_is_not_a_signal():
    reducer = Reducer(RATE, 3e3, 10e6, instantaneous=True)
    for sign in (1, -1, 1):
        reducer.add([Samples(sign * sine(10, 100e3, np.pi / 2, 2e-3))])
        reducer.end_shot()
    result = reducer.result()
    assert result.level == pytest.approx(10 * 2**0.5, rel=2e-3)
    assert result.shot_samples == [50_000] * 3
    assert result.fast_content < 0.01


@pytest.mark.parametrize("index", [0, 3, -2, -1])
def test_a_spike_at_the_very_end_counts(index):
    axis = sine(1, 100e3)
    axis[index] = 40
    assert reduce([axis], instantaneous=True).level == pytest.approx(40, rel=0.01)


@pytest.mark.parametrize("duration", [0.002, 0.007, 0.03, 0.33])
@pytest.mark.parametrize("mains", [50.0, 59.9])
@pytest.mark.parametrize("carrier", [3e3, 97.7e3, 128e3])
def test_offset_and_hum_go_and_the_field_stays(duration, mains, carrier):
    at = times(duration, 1e6)
    hum = 30 + 10 * np.sin(2 * np.pi * mains * at + 1) + np.sin(6 * np.pi * mains * at)
    level = reduce([sine(10, carrier, 0.7, duration, 1e6) + hum], 1e6).level
    # A record shorter than a mains period keeps up to 7 % of the hum, which here is as large as the field.
    assert -0.03 < db(level / steady_maximum(10, carrier, 1e-7)) < (0.1 if duration > 0.02 else 0.5)


@pytest.mark.parametrize("start", [0, 0.0007, 0.0991, 0.2985])
@pytest.mark.parametrize("carrier", [3e3, 128e3])
def test_a_burst_raises_no_transient_wherever_it_falls(start, carrier):
    at = times(0.3, 1e6) - start
    axis = 10 * np.sin(2 * np.pi * carrier * at) * ((at >= 0) & (at < 4.5 / 3e3 // (1 / carrier) / carrier))
    # Four cycles of 3 kHz have content of their own at the mains lines, which weighs most at a record's end.
    assert -0.01 < db(reduce([axis], 1e6).level / 10) < (0.2 if carrier == 3e3 else 0.1)


def test_a_lone_unipolar_pulse_is_not_lowered():
    axis = 10 * np.exp(-(((times(0.3, 1e6) - 0.15) / 20e-6) ** 2))
    assert abs(db(reduce([axis], 1e6).level / 10)) < 0.1


@pytest.mark.parametrize(("kind", "zero"), [("i1", 0), ("u1", 128), ("<i2", 0), (">u2", 32768)])
def test_integer_codes_with_a_scale_for_each_axis(kind, zero):
    reducer, swing = Reducer(RATE, 3e3, 10e6), np.iinfo(kind).max - zero
    codes = np.round(sine(swing / 2**0.5, 100e3, duration=1e-4) + zero).astype(kind)
    reducer.add([Samples(codes, size / swing, -zero * size / swing) for size in (3, -4, 12)])
    assert reducer.result().level == pytest.approx(13, rel=5e-3)


def test_the_scaling_may_change_between_pieces():
    reducer, axis = Reducer(RATE, 3e3, 10e6), sine(10, 100e3)
    reducer.add([Samples(axis[:7000])])
    reducer.add([Samples((axis[7000:] - 5) / 2, 2, 5)])
    assert reducer.result().level == pytest.approx(14.14, rel=2e-3)


@pytest.mark.parametrize("count", [1, 2, 5, 23, 300])
@pytest.mark.parametrize("rate", [10.0, 25e6, 5e9])
def test_tiny_records_still_give_their_level(count, rate):
    assert reduce([np.full(count, 3.0)], rate).level == pytest.approx(3, rel=2e-3)


def test_the_noise_floor_is_what_noise_alone_reads():
    noise = np.random.default_rng(1).normal(0, 0.1, (3, 1_000_000))
    alone, beside = reduce(noise), reduce(noise + sine(20, 128e3, duration=0.04))
    assert beside.noise_rms == pytest.approx(0.1 * 3**0.5, rel=0.05)
    assert beside.noise_floor == pytest.approx(alone.level, rel=0.12)
    assert abs(db(beside.smooth_level / (20 * 6**0.5))) < 0.01


def test_known_noise_spares_interpolation_but_not_for_a_real_maximum():
    axes = np.random.default_rng(2).normal(0, 0.02, (3, 200_000))
    axes += pulses(np.arange(200_000.0), [10_000, 150_000.5], [[2, 0, 0], [2.2, 0, 0]], 0.3)
    reducer = Reducer(RATE, 3e3, 10e6, noise=1e3)
    reducer.add([Samples(axis) for axis in axes])
    assert reducer.result().level == reduce(axes).level


def test_envelope_and_samples_show_the_maximum():
    axis = sine(1, 128e3, duration=0.02) * (1 + 9 * np.exp(-(((times(0.02) - 0.013) / 1e-4) ** 2)))
    result = reduce([axis])
    assert result.peak_time == pytest.approx(0.013, abs=2e-5)
    assert result.envelope.argmax() * result.envelope_interval == pytest.approx(0.013, abs=3e-5)
    first = round(result.samples_start * RATE)
    assert result.samples[0] == pytest.approx(axis[first : first + 8192], abs=0.01)


def test_a_long_envelope_is_merged_and_keeps_its_peak():
    reducer, quiet = Reducer(RATE, 3e3, 10e6), np.zeros(1 << 22, np.int8)
    for index in range(9):
        reducer.add([Samples(np.where(np.arange(1 << 22) == 5000, 100, quiet) if index == 1 else quiet)])
    result = reducer.result()
    assert len(result.envelope) <= 1 << 17
    assert result.envelope.max() == result.level > 50
    assert result.envelope.argmax() * result.envelope_interval == pytest.approx(((1 << 22) + 5000) / RATE, abs=3e-5)


def test_bad_pieces_are_refused():
    with pytest.raises(ValueError, match="equally long"):
        Reducer(RATE, 3e3, 10e6).add([Samples(np.zeros(3)), Samples(np.zeros(4))])
    with pytest.raises(ValueError, match="finite scale"):
        Reducer(RATE, 3e3, 10e6).add([Samples(np.zeros(3), np.nan)])
    with pytest.raises(ValueError, match="no samples"):
        Reducer(RATE, 3e3, 10e6).result()
