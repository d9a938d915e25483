"""An analogue three-axis probe: its wiring, and the factors that turn volts into field (5.3.1)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..numerics.arrays import Floats
from ..numerics.signal.equaliser import Equaliser, Response
from ..numerics.signal.response import minimum_phase
from ..standard.limits import FULL_BAND

ANALYSER_OHMS = 50.0


@dataclass(frozen=True)
class Factor:
    """Field per volt, in (V/m)/V or (A/m)/V: one value, or a table at rising frequencies."""

    values: tuple[float, ...]
    frequencies: tuple[float, ...] = ()

    def at(self, frequencies: ArrayLike) -> Floats:
        """Interpolated in dB over log frequency. A table is never extrapolated: outside it the factor is NaN."""
        wanted = np.asarray(frequencies, dtype=np.float64)
        if not self.frequencies:
            return np.full(wanted.shape, self.values[0])
        logs = np.log(np.maximum(wanted, np.finfo(float).tiny))
        factors: Floats = np.exp(np.interp(logs, np.log(self.frequencies), np.log(self.values), np.nan, np.nan))
        return factors

    def across(self, low: float, high: float) -> Floats:
        """At both frequencies, and at each of the table's between them."""
        return self.at([low, *(f for f in self.frequencies if low < f < high), high])

    def with_phase(self, frequencies: ArrayLike) -> NDArray[np.complex128]:
        """For a waveform, which cannot be cut off where the table ends: beyond it, the end's level holds."""
        if not self.frequencies:
            return self.at(frequencies).astype(np.complex128)
        levels = self.at(np.clip(frequencies, self.frequencies[0], self.frequencies[-1]))
        return np.asarray(levels * np.exp(1j * minimum_phase(self.frequencies, self.values, frequencies)))


@dataclass(frozen=True)
class AnalogueProbe:
    """Each mapping is by axis: x, y and z. `load` is the impedance, in ohms, that the factors were calibrated into."""

    factors: Mapping[str, Factor]
    load: float = 50.0
    switch_routes: Mapping[str, str] = field(default_factory=dict)
    scope_channels: Mapping[str, int] = field(default_factory=dict)


def equaliser_for(tables: Sequence[Factor], scales: Sequence[float], rate: float, drop_noise: bool) -> Equaliser:
    """For samples that were multiplied by `scales` already."""

    def response(table: Factor, scale: float) -> Response:
        return lambda frequencies: table.with_phase(frequencies) / scale

    return Equaliser(rate, FULL_BAND.low, list(map(response, tables, scales)), drop_noise)


def dbm_to_volts(dbm: ArrayLike, impedance: float = ANALYSER_OHMS) -> Floats:
    volts: Floats = np.sqrt(impedance * 1e-3) * 10 ** (np.asarray(dbm, dtype=np.float64) / 20)
    return volts
