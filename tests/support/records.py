"""One record from a scope's driver, held against the field of `support.scopes.field(30)`."""

import numpy as np
import pytest

from nsmeas.instruments.scopes.role import ScopeSetup, fast_enough
from support.scopes import DIRECTION, FACTOR

AMPLITUDES = 30 * 2**0.5 * DIRECTION / FACTOR  # volts


def set_up(rig, rate=1e6, duration=2e-3, span=0.15, load=50.0):
    return ScopeSetup(
        tuple(rig.measurand.probe.scope_channels.values()), load, fast_enough(rig.scope, rate, duration), span
    )


def volts(rig):
    pieces = list(rig.scope.pieces())
    values = np.hstack([[axis.codes * axis.scale + axis.offset for axis in piece.channels] for piece in pieces])
    return values, any(piece.clipped for piece in pieces)


def record(rig, **wanted):
    shot = rig.scope.acquire(set_up(rig, **wanted))
    return shot, *volts(rig)


def assert_is_the_field(shot, values, gain=1.0):
    """One sine fits the whole record, so no piece is repeated, missing or out of place."""
    assert values.shape == (3, shot.timing.samples)
    angles = 2 * np.pi * 128e3 * np.arange(shot.timing.samples) / shot.timing.rate
    terms = np.array([np.sin(angles), np.cos(angles), np.ones_like(angles)])
    weights = np.linalg.solve(terms @ terms.T, terms @ values.T)
    phasors = weights[0] + 1j * weights[1]
    assert phasors * abs(phasors[2]) / phasors[2] == pytest.approx(gain * AMPLITUDES, rel=5e-3)
    assert np.abs(weights[2]).max() < 0.02 * shot.span
    assert np.abs(values - weights.T @ terms).max() < 0.04 * shot.span
