"""The maximum instantaneous RMS field of a record (5.4.3.2), computed as its pieces arrive, in bounded memory."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from . import waveform_facts as facts
from .equaliser import Equaliser
from .hum import FIT_SPAN, Hum, can_fit, fit_hum, hum_step
from .rms_window import CELL, RmsWindow, squared_magnitude
from .samples import Backlog, Samples, Singles

KEPT_SAMPLES = 8192
_BLOCK = 1 << 15  # samples worked on at a time, so that they stay in the cache
_LONGEST_SPAN = 1 << 22
_ENVELOPE_BINS = 1 << 17
_SPECTRUM_TIME, _SPECTRUM_SAMPLES = 0.02, 1 << 18
_CARRIER_SAMPLES, _CARRIER_BLOCKS = 4096, 5
_PLAIN_MEAN_ERROR = 1.06
_MOST_SLACK = 0.05


def _nothing() -> Singles:
    return np.zeros(0, np.float32)


@dataclass(frozen=True)
class Reduction:
    """Levels are in V/m or A/m. Times count recorded seconds, with the shots laid end to end."""

    rate: float
    window: float  # T of equation 8; zero when the magnitude itself was taken
    axes: int
    shot_samples: Sequence[int]
    shot_levels: Sequence[float]
    level: float  # Emax or Hmax
    smooth_level: float  # the same with the noise taken out, for comparing one point with another
    peak_time: float
    running_maximum: Sequence[float]  # after each tenth of the record
    noise_rms: float
    noise_floor: float  # what the noise alone would read
    fast_content: float  # the RMS above 0.35 of the rate, where it is strongest
    invalid_samples: int
    hum_removed: bool
    waveform: facts.WaveformFacts
    envelope_interval: float
    samples_start: float
    envelope: Singles = field(default_factory=_nothing, repr=False, compare=False)  # the highest RMS in each interval
    samples: Singles = field(default_factory=_nothing, repr=False, compare=False)  # round the maximum, a row an axis
    left_out: float | None = None  # of an equalised record: the most field that was taken for noise

    @property
    def duration(self) -> float:
        return sum(self.shot_samples) / self.rate


@dataclass(frozen=True)
class _Place:
    """A sample in a shot, with what is needed to look at its surroundings later."""

    value: float
    sample: int
    shot_start: int
    backlog: Backlog
    hum: Hum

    def kept(self, reach: int) -> "_Place":
        return replace(self, backlog=self.backlog.excerpt(self.sample - reach, self.sample + reach))


class _Envelope:
    """Cell levels, merged in pairs whenever there are too many."""

    def __init__(self) -> None:
        self._bins = np.zeros(_ENVELOPE_BINS, np.float32)
        self.cells = 0
        self.merged = 1

    def append(self, levels: Singles) -> None:
        while self.cells + len(levels) > _ENVELOPE_BINS * self.merged:
            self._bins = np.concatenate([facts.pooled(self._bins, 2), np.zeros(_ENVELOPE_BINS // 2, np.float32)])
            self.merged *= 2
        np.maximum.at(self._bins, np.arange(self.cells, self.cells + len(levels)) // self.merged, levels)
        self.cells += len(levels)

    def lift(self, cell: int, level: float) -> None:
        self._bins[cell // self.merged] = max(self._bins[cell // self.merged], level)

    def values(self) -> Singles:
        return self._bins[: -(-self.cells // self.merged)].copy()


class Reducer:
    """Feed it with `add`, mark each gap in time with `end_shot`, then take the `result`.

    It works on fixed stretches of each shot, so the result does not depend on where the pieces were cut.
    What lies under the `lowest` frequency is offset or hum, and the `highest` sets the RMS window.
    Given the RMS `noise`, it does not interpolate for a gain smaller than that, up to 0.05 V/m or A/m.
    An `equaliser` works on the pieces first, and each shot must outlast its settling time.
    """

    def __init__(
        self,
        rate: float,
        lowest: float,
        highest: float,
        *,
        instantaneous: bool = False,
        noise: float = 0.0,
        equaliser: Equaliser | None = None,
    ) -> None:
        if not 0 < rate < np.inf:
            raise ValueError(f"a sample rate of {rate} is impossible")
        self._rate, self._lowest, self._equaliser = rate, lowest, equaliser
        self._slack = min(noise, _MOST_SLACK)
        self._window = RmsWindow(0.0 if instantaneous else rate / highest)
        self._halo = -(-self._window.reach // CELL) * CELL
        self._block = max(_BLOCK, 4 * self._halo)
        self._span = max(round(min(FIT_SPAN * rate, _LONGEST_SPAN) / self._block), 1) * self._block
        self._excerpt = max(min(1 << int(_SPECTRUM_TIME * rate).bit_length(), _SPECTRUM_SAMPLES), KEPT_SAMPLES)
        self._envelope = _Envelope()
        self._shots: list[tuple[int, float]] = []
        self._carriers: list[tuple[float, float]] = []
        self._peak: _Place | None = None
        self._sharpest: _Place | None = None
        self._invalid = 0
        self._hum_removed = True
        self._backlog: Backlog | None = None
        self._done = 0
        self._shot_level = 0.0
        self._ends: list[_Place] = []

    def add(self, piece: Sequence[Samples]) -> None:
        """Take the next samples of one to three axes, equally many of each. Their arrays are kept, not copied."""
        if len({len(samples.codes) for samples in piece}) != 1:
            raise ValueError("the axes of a piece must be equally long")
        if not all(samples.scale and np.isfinite([samples.scale, samples.offset]).all() for samples in piece):
            raise ValueError("a piece needs a finite offset, and a finite scale other than zero")
        if len(piece[0].codes):
            for field_piece in self._equaliser.add(piece) if self._equaliser else [piece]:
                self._add(field_piece)

    def _add(self, piece: Sequence[Samples]) -> None:
        backlog = self._backlog or Backlog(tuple(s.scale for s in piece), tuple(s.offset for s in piece))
        backlog = backlog.extended(piece)
        # Half a span stays behind, so that the shot's last stretch is long enough to fit the hum.
        while backlog.stop - self._done >= self._span * 3 // 2:
            self._reduce(backlog, self._span)
            backlog = backlog.since(self._done - self._excerpt - self._halo)
        self._backlog = backlog

    def end_shot(self) -> None:
        """The next piece does not follow on from the last."""
        for piece in self._equaliser.end_shot() if self._equaliser else ():
            self._add(piece)
        if (backlog := self._backlog) is None:
            return
        self._reduce(backlog, backlog.stop - self._done)
        # The outermost samples cannot be interpolated. They count where they are higher beyond doubt.
        first_cell = self._envelope.cells - -(-backlog.stop // CELL)
        for end in self._ends:
            if end.value > self._shot_level * _PLAIN_MEAN_ERROR:
                self._envelope.lift(first_cell + end.sample // CELL, end.value)
                self._note_peak(end)
        self._shots.append((backlog.stop, self._shot_level))
        self._invalid += backlog.invalid
        self._backlog, self._done, self._shot_level, self._ends = None, 0, 0.0, []

    def result(self) -> Reduction:
        """Ends the shot. More shots may follow."""
        self.end_shot()
        if self._peak is None or self._sharpest is None:
            raise ValueError("the record holds no samples")
        rate, level, count = self._rate, self._peak.value, sum(size for size, _ in self._shots)
        start, samples = self._around(self._peak, KEPT_SAMPLES)
        white = facts.noise_rms(samples) if samples.shape[1] >= CELL else 0.0
        equaliser = self._equaliser
        noise = equaliser.noise if equaliser else white
        # Equalised noise is slow, so the window does not average it.
        floor = facts.noise_floor(noise, len(samples), 0.0 if equaliser else self._window.length, count)
        smooth = max(self._level_without_noise(samples, white), noise / 10)
        if smooth < level - 1.2 * floor:  # the maximum is at the record's very end, or too brief to have a spectrum
            smooth = level - floor / 2
        envelope, interval = self._envelope.values(), self._envelope.merged * CELL / rate
        tenths = np.ceil(np.arange(1, 11) * len(envelope) / 10).astype(int) - 1
        return Reduction(
            rate=rate,
            window=self._window.length / rate,
            axes=len(samples),
            shot_samples=[size + (2 * equaliser.margin if equaliser else 0) for size, _ in self._shots],
            shot_levels=[shot_level for _, shot_level in self._shots],
            level=level,
            smooth_level=min(smooth, level),
            peak_time=(self._peak.shot_start + self._peak.sample) / rate,
            running_maximum=np.maximum.accumulate(envelope)[tenths].tolist(),
            noise_rms=noise,
            noise_floor=floor,
            fast_content=max(facts.fast_content(self._around(at, 4 * CELL)[1]) for at in (self._peak, self._sharpest)),
            invalid_samples=self._invalid + (equaliser.invalid if equaliser else 0),
            hum_removed=self._hum_removed,
            waveform=self._describe(self._peak, envelope, interval, floor),
            envelope_interval=interval,
            samples_start=(self._peak.shot_start + start) / rate,
            envelope=envelope,
            samples=samples,
            left_out=equaliser.left_out if equaliser else None,
        )

    def _reduce(self, backlog: Backlog, count: int) -> None:
        first, halo, reach, step = self._done, self._halo, self._window.reach, hum_step(self._rate)
        hum = fit_hum(backlog, self._rate, self._lowest, first, count)
        self._hum_removed &= can_fit(self._rate, self._lowest, count)
        here = _Place(0.0, first, sum(size for size, _ in self._shots), backlog, hum)
        padded = -(-count // CELL) * CELL
        hum_levels = hum.levels(first - halo, padded + 2 * halo)
        # Working in the largest of the axes' units saves a pass over the samples when all are alike.
        unit = max(map(abs, backlog.scales))
        axes = len(backlog.scales)
        buffer = np.empty(axes * (self._block + 2 * halo), np.float32)
        levels, bends = np.empty((2, padded // CELL), np.float32)
        best = self._shot_level / unit
        for index, at in enumerate(range(0, padded, self._block)):
            size = min(self._block, padded - at)
            block = backlog.read(first + at - halo, buffer[: axes * (size + 2 * halo)].reshape(axes, -1))
            _clean(block, hum_levels[:, at // step : (at + size + 2 * halo) // step], np.divide(backlog.scales, unit))
            valid = range(reach - first - at, backlog.stop - reach - first - at)
            cells = slice(at // CELL, (at + size) // CELL)
            levels[cells], bends[cells] = self._window.cell_levels(
                block[:, halo - reach : halo + size + reach], valid, best, self._slack / unit
            )
            highest = float(levels[cells].max())
            best = max(best, highest)
            if index % _CARRIER_BLOCKS == 1 and size >= _CARRIER_SAMPLES and levels[cells][:16].max() > best / 2:
                carrier = facts.strongest_frequency(block[:, halo : halo + _CARRIER_SAMPLES], self._rate)
                self._carriers.append((highest * unit, carrier))
        self._envelope.append(levels * np.float32(unit))
        self._note_peak(_highest(here, levels * np.float32(unit)))
        sharpest = _highest(here, bends * np.float32(unit))
        if self._sharpest is None or sharpest.value > self._sharpest.value:
            self._sharpest = sharpest.kept(4 * CELL)
        self._done += count
        for sample in {0, backlog.stop - 1} & {first, self._done - 1}:
            end = replace(here, sample=sample).kept(max(self._excerpt, 2 * reach))
            power = squared_magnitude(self._around(end, 2 * reach)[1])
            self._ends.append(replace(end, value=float(self._window.plain_mean(power).max()) ** 0.5))

    def _note_peak(self, place: _Place) -> None:
        self._shot_level = max(self._shot_level, place.value)
        if self._peak is None or place.value > self._peak.value:
            self._peak = place.kept(self._excerpt)

    def _around(self, place: _Place, count: int) -> tuple[int, Singles]:
        """The first sample's index, and the field for `count` samples as nearly centred on the place as they can be."""
        backlog, step = place.backlog, hum_step(self._rate)
        first = max(min(place.sample - count // 2, backlog.stop - count), backlog.start)
        count = min(count, backlog.stop - first)
        lead = first % step
        padded = -(-(lead + count) // step) * step
        values = backlog.read(first - lead, np.empty((len(backlog.scales), padded), np.float32))
        _clean(values, place.hum.levels(first - lead, padded), np.array(backlog.scales))
        return first, values[:, lead : lead + count]

    def _level_without_noise(self, samples: Singles, noise: float) -> float:
        reach = self._window.reach
        count = (samples.shape[1] * 3 // 4 - 2 * reach) // CELL * CELL
        if count <= 0:
            return np.inf
        quiet = facts.without_noise(samples, noise)[:, : count + 2 * reach]
        return float(self._window.cell_levels(quiet, range(count), 0.0)[0].max())

    def _describe(self, peak: _Place, envelope: Singles, interval: float, floor: float) -> facts.WaveformFacts:
        # A power of two, for the FFT's sake.
        count = min(self._excerpt, 1 << (peak.backlog.stop - peak.backlog.start).bit_length() - 1)
        carriers = np.array([carrier for level, carrier in self._carriers if level > max(peak.value / 2, 3 * floor)])
        axes = self._around(peak, count)[1]
        frequencies = np.asarray(np.fft.rfftfreq(axes.shape[1], 1 / self._rate), np.float64)
        colour = self._equaliser.colour(frequencies) if self._equaliser else None
        found = facts.spectral_facts(axes, self._rate, self._lowest, carriers, self._rate / _CARRIER_SAMPLES, colour)
        found = replace(found, peak_wait=facts.longest_wait(envelope, interval, floor))
        if found.fundamental is None:
            return found
        # Across a gap, the time from one burst to the next is unknown.
        cells_a_bin = self._envelope.merged * CELL
        shot = envelope[peak.shot_start // cells_a_bin :][: max(self._shots[0][0] // cells_a_bin, 1)]
        duty, period, length = facts.burst_timing(shot, interval, floor, found.fundamental)
        if period is None:
            duty = facts.burst_timing(envelope, interval, floor, found.fundamental)[0]
        return replace(found, duty_factor=duty, burst_period=period, burst_length=length)


def _clean(codes: Singles, hum: Singles, scales: np.ndarray) -> None:
    """Turn codes into field, in place."""
    steps = codes.reshape(*hum.shape, -1)
    steps -= hum[:, :, None]
    for row, scale in zip(codes, scales, strict=True):
        if scale != 1:
            row *= np.float32(scale)


def _highest(span: _Place, cells: Singles) -> _Place:
    cell = int(cells.argmax())
    sample = min(span.sample + cell * CELL + CELL // 2, span.backlog.stop - 1)
    return replace(span, value=float(cells[cell]), sample=sample)
