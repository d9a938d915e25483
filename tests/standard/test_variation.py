"""Made-up envelopes, with a frame each millisecond."""

import numpy as np
import pytest

from nsmeas.standard.assessment import Component
from nsmeas.standard.emissions import Emission, Modulation
from nsmeas.standard.variation import Look, Pattern, watch_of
from nsmeas.standard.watch_rules import merged_carriers, rules_out_spectrum

TIMES = np.arange(4000) / 1000
PLAIN, KEYED = [Emission("Carrier", 128e3)], [Emission("Carrier", 128e3, Modulation.ASK, obw=1e3)]


def look(z, x=5.0, seed=0, **more):
    noise = np.random.default_rng(seed).gumbel(0.1, 0.02, (3, len(TIMES)))
    return Look((np.array(np.broadcast_arrays(x, 0 * TIMES, z)) + noise).astype(np.float32), 1e-3, 0.05, **more)


def bursts(period, length=0.001, delay=0.2):
    return (TIMES - delay + 5e-4) % period < length


def swell(hertz):
    return np.sin(2 * np.pi * hertz * TIMES)


def worst(*looks):
    return max(watch_of(looks).variations, key=lambda variation: variation.severity)


@pytest.mark.parametrize("z", [0.0, 40.0, 40 * (1 + 0.012 * swell(3)), 40 - 0.2 * TIMES, 40.0 * ~bursts(3, 0.005)])
def test_noise_ripple_a_slow_droop_and_a_brief_dip_are_steady(z):
    assert not any(watch_of([look(z, seed=seed)]).variations for seed in range(20))


@pytest.mark.parametrize(
    ("z", "x", "pattern", "period"),
    [
        (100 * bursts(0.4), 0, Pattern.BURSTS, 0.4),
        (40 + 4 * bursts(1.5), 5, Pattern.BURSTS, 1.5),
        (40, 5 + 3 * bursts(0.7, 0.05), Pattern.BURSTS, 0.7),
        (60 * bursts(0.5, 0.4), 0, Pattern.BURSTS, 0.5),
        (np.maximum(60 * bursts(0.1), 15 * bursts(1.3, delay=0.25)), 0, Pattern.BURSTS, 1.3),
        (40 + 20 * swell(1) + 8 * bursts(1.0, delay=0.75), 5 + 2.5 * swell(1), Pattern.BURSTS, 1.0),
        (40 + 20 * swell(0.8), 5 + 2.5 * swell(0.8), Pattern.ENVELOPE, 1.25),
        (40 + 20 * swell(25), 5 + 2.5 * swell(25), Pattern.ENVELOPE, 0.04),
        (40 + 10 * swell(4), 30, Pattern.BEAT, 0.25),
        (40 * abs(swell(60)), 0, Pattern.FLUTTER, 0.012),
        (40 + 30 * bursts(9), 5, Pattern.IRREGULAR, 4),
    ],
)
def test_each_pattern_is_told_and_timed(z, x, pattern, period):
    seen = worst(look(z, x))
    assert (seen.pattern, seen.period) == (pattern, pytest.approx(period, abs=0.003))


def test_a_burst_that_never_returns_is_remembered_and_a_pause_is_not():
    assert worst(look(40 + 30 * bursts(9)), look(40)).pattern is Pattern.IRREGULAR
    assert not watch_of([look(40 * (TIMES > 1)), look(40)]).variations


def test_a_hands_tremor_is_no_envelope_and_hides_no_pings():
    tremor = 40 + 2.5 * swell(0.6) + 1.5 * swell(2.3)
    assert watch_of([look(tremor)]).variations and not watch_of([look(tremor, 20, hand_held=True)]).variations
    assert worst(look(40 + 4 * swell(2), 20 + 2 * swell(2), hand_held=True)).pattern is Pattern.ENVELOPE
    assert worst(look(tremor + 5 * bursts(0.9), 20, hand_held=True)).pattern is Pattern.BURSTS


def test_only_a_declared_and_shallow_keying_stays_in_the_frequency_domain():
    shallow, deep = (worst(look(40 + rise * bursts(0.25, 0.02))) for rise in (3, 12))
    assert rules_out_spectrum(shallow, PLAIN) and rules_out_spectrum(deep, KEYED)
    assert not rules_out_spectrum(shallow, KEYED)


def test_two_lines_one_rbw_apart_read_three_quarters_of_their_sum_or_less():
    """Midway, a Gaussian filter passes 0.707 of each."""
    pair = [Component(128e3, (0, 0, 30)), Component(131e3, (0, 0, 30))]
    seen = merged_carriers(pair, 3e3, PLAIN)
    assert (seen.low, seen.high) == pytest.approx((42.4, 60), abs=0.1)
    assert merged_carriers([pair[0], Component(128.9e3, (30, 0, 0))], 3e3, KEYED) is None
    assert merged_carriers([pair[0], Component(140e3, (0, 0, 30))], 3e3, PLAIN) is None


def test_a_burst_that_the_record_cuts_short_does_not_give_the_length():
    frames = np.arange(2000)
    levels = np.where((frames + 40) % 400 < 70, 2.0, 0.1) + np.random.default_rng(1).uniform(0, 0.05, 2000)
    levels[10] += 0.05
    [seen] = watch_of([Look(np.tile(levels.astype(np.float32), (3, 1)), 1e-3)]).variations
    assert (seen.length, seen.period) == pytest.approx((0.07, 0.4))
