"""What an exported file holds, whichever instrument wrote it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ...numerics.arrays import Floats
from ...standard.findings import Finding, blocker

PIECE = 2**19  # samples held at once for each channel


@dataclass(frozen=True, eq=False)
class ExportedTrace:
    """Levels in the file's own unit, at rising frequencies. A setting is None when the file does not state it."""

    name: str
    unit: str
    frequencies: Floats
    levels: Floats
    rbw: float | None = None
    vbw: float | None = None
    detector: str | None = None
    trace_mode: str | None = None

    @property
    def points(self) -> int:
        return len(self.levels)

    def pieces(self) -> Iterator[Floats]:
        yield self.levels


@dataclass(frozen=True, eq=False)
class ExportedRecord:
    """Samples in the file's own unit, left on disk. `rails` are the levels at which the digitiser clips."""

    name: str
    unit: str
    points: int
    sample_rate: float
    read: Callable[[int, int], Floats] = field(repr=False)  # from a first sample, so many
    start: float | None = None
    rails: tuple[float, float] | None = None

    def pieces(self, points: int | None = None) -> Iterator[Floats]:
        end = self.points if points is None else points
        for first in range(0, end, PIECE):
            yield self.read(first, min(PIECE, end - first))


Channel = ExportedTrace | ExportedRecord


@dataclass(frozen=True)
class Export:
    """`flaws` are what the file itself shows to be wrong. `plain` is false for an instrument's own format."""

    name: str
    format: str
    channels: tuple[ExportedTrace, ...] | tuple[ExportedRecord, ...]
    flaws: tuple[Finding, ...] = ()
    model: str | None = None
    coupling: str | None = None
    plain: bool = False
    places: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # by heading: the sides or positions named

    @property
    def kind(self) -> Literal["spectrum", "waveform"]:
        return "spectrum" if isinstance(self.channels[0], ExportedTrace) else "waveform"


def rate_of(interval: float) -> float:
    """Intervals are saved with few digits, and 20 MS/s must not read as 19.999999."""
    return float(f"{1 / interval:.6g}") if 1e-15 < interval < 1e6 else np.nan


def cut_off(name: str, clause: str, evidence: str) -> Finding:
    return blocker(clause, "cut-off", f"{name} is cut off: {evidence}. Export or copy it again.")


def envelope(name: str) -> Finding:
    return blocker(
        "5.4.3.1",
        "envelope",
        f"{name} holds a peak-detect envelope of minima and maxima, not samples. Acquire again in sample mode.",
    )


def averaged(name: str) -> Finding:
    return blocker("5.4.3.1", "averaged", f"{name} is an average, which lowers peaks. Acquire again in sample mode.")
