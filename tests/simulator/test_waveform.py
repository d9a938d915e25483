import numpy as np
import pytest
from numpy.testing import assert_allclose

from nsmeas.simulator.signals import AmplitudeModulation, Burst, FrequencySweep, Signal
from nsmeas.simulator.waveform import Channel, FrontEnd
from nsmeas.simulator.world import Feed

RATE, START, COUNT = 5e6, 12.3456, 100_000
TIMES = START + np.arange(COUNT) / RATE
FRONT = FrontEnd(volts_per_code=1e-3, levels=4096, noise=0.0, offset=0.0, load=50.0)


def volts(signal, drive=np.ones_like, front=FRONT):
    """Of a feed whose fundamental has an amplitude of 1 V."""
    channel = Channel([Feed(signal, 0.5**0.5, np.ones_like, 50.0, drive)], front, RATE, START, (1, 2))
    codes = np.concatenate([channel.codes(0, 777), channel.codes(777, COUNT - 777)])
    assert np.abs(codes - channel.codes(0, COUNT).astype(int)).max() <= 1
    return (codes - 2048.0) * front.volts_per_code


def carrier(frequency=128e3):
    return np.sin(2 * np.pi * frequency * TIMES)


def test_harmonics_modulation_and_aliasing():
    assert_allclose(volts(Signal(128e3, harmonics={3: 0.1})), carrier() + 0.1 * carrier(384e3), atol=1e-3)
    modulated = volts(Signal(128e3, am=AmplitudeModulation(0.5, 1e3)))
    assert_allclose(modulated, carrier() * (1 + 0.5 * carrier(1e3)), atol=1e-3)
    assert_allclose(volts(Signal(RATE + 128e3)), carrier(), atol=1e-3)


def test_square_and_triangular_currents():
    flat = np.abs(carrier(10e3)) > 0.5
    assert_allclose(volts(Signal(10e3, shape="square"))[flat], np.pi / 4 * np.sign(carrier(10e3))[flat], atol=0.01)
    assert_allclose(volts(Signal(10e3, shape="triangle")), np.pi / 4 * np.arcsin(carrier(10e3)), atol=5e-3)


def test_a_sweep_is_the_integral_of_its_frequency():
    signal = Signal(100e3, sweep=FrequencySweep(200e3, 5e-3))
    values = volts(signal)
    rises = np.flatnonzero((values[:-1] < 0) & (values[1:] >= 0))
    cycles = np.cumsum(signal.frequency_at(TIMES))[rises] / RATE
    assert_allclose(cycles - cycles[0], np.arange(len(rises)), atol=0.1)


@pytest.mark.parametrize("burst", [Burst(2e-3, 7e-3, 1e-3), Burst(70e-6, 310e-6)])
def test_bursts_follow_the_signal_but_for_their_soft_edges(burst):
    signal = Signal(128e3, burst=burst)
    on = signal.envelope(TIMES)
    settled = (signal.envelope(TIMES - 16e-6) == on) & (signal.envelope(TIMES + 16e-6) == on)
    assert_allclose(volts(signal)[settled], (carrier() * on)[settled], atol=1e-3)


def test_the_drive_switches_the_source():
    def drive(times):
        return np.where(times < START + 0.0071, 1.0, 0.25)

    assert_allclose(volts(Signal(128e3), drive), carrier() * drive(TIMES), atol=1e-3)


def test_noise_offset_clipping_and_bandwidth():
    rest = volts(Signal(128e3), front=FrontEnd(1e-3, 4096, 0.01, 0.2, 50.0)) - carrier()
    assert (rest.mean(), rest.std()) == pytest.approx((0.2, 0.01), rel=0.02)
    assert volts(Signal(128e3), front=FrontEnd(1e-4, 4096, 0, 0, 50.0)).max() == pytest.approx(0.2047)
    limited = volts(Signal(128e3), front=FrontEnd(1e-3, 4096, 0, 0, 50.0, bandwidth=128e3))
    assert_allclose(limited.max(), 0.5**0.5, atol=2e-3)
