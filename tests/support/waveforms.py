"""Sampled test signals, and their reduction."""

import numpy as np

from nsmeas.numerics.signal.reduction import Reducer
from nsmeas.numerics.signal.samples import Samples
from nsmeas.standard.limits import FULL_BAND

RATE = 25e6


def db(ratio):
    return 20 * np.log10(ratio)


def times(duration, rate=RATE):
    return np.arange(round(duration * rate)) / rate


def sine(rms, frequency, phase=0.0, duration=4e-3, rate=RATE):
    return rms * 2**0.5 * np.sin(2 * np.pi * frequency * times(duration, rate) + phase)


def reduce(axes, rate=RATE, band=FULL_BAND, *, cuts=(), instantaneous=False):
    reducer = Reducer(rate, FULL_BAND.low, band.high, instantaneous=instantaneous)
    for piece in np.split(np.asarray(axes), cuts, axis=1):
        reducer.add([Samples(axis) for axis in piece])
    return reducer.result()
