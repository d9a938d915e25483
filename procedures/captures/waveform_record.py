"""Taking shots from a scope into a reduction, on a range that neither clips nor drowns the field in noise."""

import json
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...instruments.errors import InputError, InstrumentError
from ...instruments.probe import Factor, equaliser_for
from ...instruments.scopes.role import Piece, RecordTiming, Scope, ScopeSetup, Shot
from ...numerics.signal.reduction import Reducer, Reduction
from ...standard.limits import AXES, FULL_BAND, Band
from ..facts import RangingFacts

_WIDEN = 4.0
_FILL = 0.85  # of the span, for the peak
_MOST_ATTEMPTS = 16
_SPARE_BYTES = 200e6  # left free for the run itself


@dataclass(frozen=True)
class Wiring:
    """By axis: the scope's channel, and the field per volt. A probe that is not flat has `tables` too."""

    channels: dict[str, int]
    factors: dict[str, float]
    load: float
    tables: tuple[Factor, ...] = ()


@dataclass(frozen=True)
class Job:
    """Shots are added until they last `duration`, and then for as long as `more` says so."""

    purpose: str
    timing: RecordTiming
    duration: float
    band: Band
    instantaneous: bool = False
    least_fill: float = 1 / 6  # a peak under this share of the span is taken again on a narrower one
    more: Callable[["Take"], bool] = lambda _: False
    keep: Path | None = None
    equalised: bool = False


@dataclass
class Take:
    """The shots of one attempt on one range. `peaks` are the largest voltages, by axis."""

    job: Job
    peaks: list[float]
    shots: list[Shot] = field(default_factory=list)
    clipped: bool = False
    folder: Path | None = None
    result: Reduction | None = None  # None when it was given up for clipping

    @property
    def span(self) -> float:
        return self.shots[-1].span

    @property
    def reduction(self) -> Reduction:
        assert self.result is not None
        return self.result

    def facts(self) -> RangingFacts:
        return {"purpose": self.job.purpose, "span": self.span, "peaks": self.peaks, "clipped": self.clipped}


class Recorder:
    """`span` is where the next take begins. Any value is safe: a good one only saves time."""

    def __init__(self, scope: Scope, wiring: Wiring) -> None:
        self._scope, self._wiring = scope, wiring
        self.span = 1.0
        self._noise = 0.0

    def ranged(self, job: Job, history: list[Take]) -> Take:
        """Take the job until the range suits it. Every attempt joins the history."""
        narrowest, widest = self._scope.spans(self._wiring.load)
        for _ in range(_MOST_ATTEMPTS):
            asked = self.span = min(max(self.span, narrowest), widest)
            take = self.take(job, give_up=asked < widest)
            history.append(take)
            if take.clipped and asked < widest:
                self.span = asked * _WIDEN
            else:
                # What clipped once may come again, so never return to that range.
                clipped = max((1.3 * earlier.span for earlier in history if earlier.clipped), default=0.0)
                self.span = min(max(max(take.peaks) / _FILL, clipped, narrowest), widest)
                if self.span * _FILL >= min(asked, take.span) * job.least_fill:
                    return take
            discard(take)
        raise InstrumentError("the scope finds no range that suits the field. Check the probe's cables.")

    def take(self, job: Job, *, give_up: bool = False, armed: Callable[[], None] | None = None) -> Take:
        """On the present range. With `give_up` it ends at the first clipped piece."""
        take = Take(job, [0.0] * len(self._wiring.channels))
        try:
            self._fill(take, give_up, armed)
        except BaseException:
            discard(take)
            raise
        return take

    def _fill(self, take: Take, give_up: bool, armed: Callable[[], None] | None) -> None:
        job, wiring, reducer = take.job, self._wiring, None
        setup = ScopeSetup(tuple(wiring.channels.values()), wiring.load, job.timing, self.span)
        while take.result is None or job.more(take):
            if job.keep:
                self._make_room(take, job.keep)
            shot = self._scope.acquire(setup, armed)
            take.shots.append(shot)
            if shot.timing.rate != take.shots[0].timing.rate:
                raise InstrumentError("the scope changed its sample rate between two shots")
            reducer = reducer or self._reducer(job, shot.timing.rate)
            with _raw_files(take, wiring) as save:
                for piece in self._scope.pieces():
                    take.peaks = list(map(max, take.peaks, piece.peaks))
                    take.clipped |= piece.clipped
                    if take.clipped and give_up:
                        take.result = None
                        return
                    save(piece)
                    reducer.add([v.times(f) for v, f in zip(piece.channels, wiring.factors.values(), strict=True)])
            reducer.end_shot()
            if RecordTiming(shot.timing.rate, sum(s.timing.samples for s in take.shots)).reaches(duration=job.duration):
                take.result = reducer.result()
                self._noise = take.result.noise_rms

    def _reducer(self, job: Job, rate: float) -> Reducer:
        tables, scales = self._wiring.tables, list(self._wiring.factors.values())
        equaliser = equaliser_for(tables, scales, rate, drop_noise=True) if job.equalised else None
        return Reducer(
            rate, FULL_BAND.low, job.band.high, instantaneous=job.instantaneous, noise=self._noise, equaliser=equaliser
        )

    def _make_room(self, take: Take, keep: Path) -> None:
        timing = take.job.timing
        to_come = max(take.job.duration - len(take.shots) * timing.duration, timing.duration)
        needed = to_come * timing.rate * len(AXES) * self._scope.sample_bytes + _SPARE_BYTES
        keep.mkdir(parents=True, exist_ok=True)
        if (free := shutil.disk_usage(keep).free) < needed:
            raise InputError.at(
                keep,
                f"keeping the raw samples needs {needed / 1e6:.0f} MB, and {free / 1e6:.0f} MB are free. "
                "Make room on this disk, then resume the run.",
            )
        take.folder = take.folder or Path(tempfile.mkdtemp(prefix=f"{take.job.purpose}-", dir=keep))


@contextmanager
def _raw_files(take: Take, wiring: Wiring) -> Iterator[Callable[[Piece], None]]:
    """The last shot as shot-N-x.npy and so on, in the scope's own codes, with their scaling in shot-N.json."""
    timing, name = take.shots[-1].timing, f"shot-{len(take.shots)}"
    files: list[Any] = []

    def save(piece: Piece) -> None:
        if take.folder is None:
            return
        if not files:
            axes = {}
            for (axis, factor), volts in zip(wiring.factors.items(), piece.channels, strict=True):
                axes[axis] = {"volts_per_code": volts.scale, "volts_offset": volts.offset, "field_per_volt": factor}
                if wiring.tables:
                    del axes[axis]["field_per_volt"]  # no one factor is right
                files.append(stack.enter_context((take.folder / f"{name}-{axis}.npy").open("wb")))
                header = {"descr": volts.codes.dtype.str, "fortran_order": False, "shape": (timing.samples,)}
                np.lib.format.write_array_header_1_0(files[-1], header)
            (take.folder / f"{name}.json").write_text(json.dumps({"rate": timing.rate, "axes": axes}), encoding="utf-8")
        for file, volts in zip(files, piece.channels, strict=True):
            file.write(volts.codes.data)

    with ExitStack() as stack:
        yield save


def discard(take: Take) -> None:
    if take.folder:
        shutil.rmtree(take.folder, ignore_errors=True)
        take.folder = None
