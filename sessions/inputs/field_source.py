"""A dry run's source of the lab's own, given by a script in place of the scene's."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from math import inf
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from ...instruments.errors import InputError
from ...numerics.arrays import Floats
from ...numerics.units import format_frequency
from ...simulator.scene import Source
from ...simulator.signals import Phasors, Signal


@dataclass(frozen=True)
class FieldSource:
    """A steady source, such as a solver's result. `field` is "E" or "H", and `frequency` is in hertz.

    `at` takes (n, 3) metres in the EUT's coordinates, and returns (n, 3) complex RMS values in V/m or A/m.
    """

    field: str
    frequency: float
    at: Callable[[Floats], ArrayLike]

    def __post_init__(self) -> None:
        if self.field not in ("E", "H"):
            raise InputError.at("FieldSource", f'the field is {self.field!r}. Give "E" or "H".')
        if not isinstance(self.frequency, Real) or not 0 < float(self.frequency) < inf:
            raise InputError.at("FieldSource", f"the frequency is {self.frequency!r}. Give it in hertz, like 128e3.")
        if not callable(self.at):
            raise InputError.at("FieldSource", "`at` cannot be called. Give a function of an (n, 3) array of metres.")


def field_sources(given: Iterable[FieldSource]) -> tuple[FieldSource, ...]:
    sources = tuple(given) if isinstance(given, Iterable) else None
    if sources is None or not all(isinstance(source, FieldSource) for source in sources):
        raise InputError.at("sources", "this must be a list of FieldSource. Write sources=[FieldSource(...)].")
    return sources


def record_of(sources: Sequence[FieldSource]) -> bytes:
    """What a run can keep of them: it cannot store a function."""
    return json.dumps([{"field": str(s.field), "frequency": float(s.frequency)} for s in sources]).encode()


def simulated_sources(sources: Sequence[FieldSource]) -> tuple[Source, ...]:
    return tuple(Source(_Checked(source, n), Signal(float(source.frequency))) for n, source in enumerate(sources))


class _Checked:
    """The simulator would read a NaN as no field at all."""

    def __init__(self, source: FieldSource, index: int) -> None:
        self.field = source.field
        self._at = source.at
        self._name = f"sources[{index}] ({source.field}, {format_frequency(source.frequency)})"

    def at(self, points: Floats) -> Phasors:
        where = _millimetres(points.mean(axis=0))
        try:
            values = np.asarray(self._at(points.copy()), np.complex128)
        except Exception as error:
            # Left as it is, a ValueError or an OSError would pass for the fault of a twin or of its link.
            message = f"`at` failed near {where} ({type(error).__name__}: {error}). It must return an array there."
            raise InputError.at(self._name, message) from error
        if values.shape != points.shape:
            raise InputError.at(
                self._name,
                f"`at` returned the shape {values.shape} for {len(points)} points. "
                f"Return one row of x, y and z for each point: {points.shape}.",
            )
        if (bad := ~np.isfinite(values).all(axis=1)).any():
            raise InputError.at(
                self._name,
                f"`at` returned NaN or infinity at {_millimetres(points[bad][0])}. "
                "It must give the field wherever the probe goes.",
            )
        return values


def _millimetres(point: Floats) -> str:
    return f"({', '.join(f'{1e3 * value:.1f}' for value in point)}) mm"
