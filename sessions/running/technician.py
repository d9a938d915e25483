"""The technician of a dry run, who reads the prompts, sweeps the probe, and types or exports what the meter shows."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ...instruments.clock import Clock
from ...instruments.config import InstrumentConfig
from ...instruments.meters.exporting import unit_for
from ...numerics.arrays import Floats, Point, as_point
from ...numerics.units import find_unit, parse_quantity
from ...procedures.captures.sweep import WAYS
from ...simulator.display import NOISE, frames
from ...simulator.hands import carry_out
from ...simulator.world import World
from ...standard.limits import AXES, FULL_BAND
from ..planning.plan import Task

_SAME_LINE = 0.01
_WORTH_MOVING = 1.01
_UNSTEADY = 0.8
_SWEPT_POINTS = 5  # along each edge, before closing in
_SCATTER = 1e-3


def _live(shown: dict[float, Floats]) -> Floats:
    """The meter's one number, for each refresh."""
    squares = [(levels**2).sum(axis=0) for levels in shown.values()]
    return np.asarray(np.sqrt(sum(squares, np.full(1, len(AXES) * (5 * NOISE) ** 2))))


def _pulses(shown: dict[float, Floats]) -> bool:
    live = _live(shown)
    return bool(live.min() <= _UNSTEADY * live.max())


class SimulatedTechnician:
    """It knows the task in hand, as a person does. A watched folder is replaced by its own."""

    def __init__(self, world: World, clock: Clock) -> None:
        self._world, self._clock, self._random = world, clock, world.random("technician")
        self.task: Task | None = None
        self._held: dict[float, Floats] | None = None  # the max-hold, until the next one is begun
        self._told: set[float] = set()
        self._folder: TemporaryDirectory[str] | None = None
        self._options: dict[str, str] = {}
        self._exports, self._period, self._pulsed = 0, 0.0, False

    def exporting_for(self, config: InstrumentConfig) -> InstrumentConfig:
        self._folder, self._options = TemporaryDirectory(prefix="nsmeas-exports-"), dict(config.options)
        return replace(config, address=self._folder.name, options={**config.options, "prompt": "yes", "pattern": "*"})

    def leave(self) -> None:
        if self._folder:
            self._folder.cleanup()

    def begin(self, task: Task, period: float) -> None:
        """A new reading, of an EUT whose declared bursts have this period."""
        self._period, self._pulsed = period, self._pulsed and task == self.task
        self.task, self._held, self._told = task, None, set()

    def carry_out(self, instruction: str) -> None:
        """A file that was refused would be refused again, so the step is left to fail with that reason."""
        if self._folder and "export the spectrum" in instruction and "was refused" not in instruction:
            self._exports += 1
            self._held = None
            text = self._table(self._max_hold(instruction))
            (Path(self._folder.name) / f"{self._exports}.csv").write_text(text, encoding="utf-8")

    def answer(self, question: str) -> str | None:
        """None for a question that is not about the meter."""
        answers: dict[str, Callable[[re.Match[str]], str]] = {
            r"Sweep the probe": lambda _: self._sweep(),
            r"watch the live .* for (\d+) s": lambda match: self._steady(float(match[1])),
            r"-field at ([\d.]+ \w?Hz) after .*?(?:: its (\w) axis alone|$)": self._levels,
            r"Frequency of (?:the strongest|another .* above ([\d.]+))": self._another,
            r"frequency now, from": lambda _: f"{self._strongest(self._max_hold(question), 0.0) or 0:f} Hz",
        }
        for pattern, answer in answers.items():
            if match := re.search(pattern, question):
                return answer(match)
        return None

    def _frames(self, seconds: float) -> dict[float, Floats]:
        assert self.task
        probe = next(probe for probe in self._world.probes if probe.name == self.task.probe)
        shown = frames(self._world, probe, seconds)
        return {f: levels for f, levels in shown.items() if FULL_BAND.low <= f <= FULL_BAND.high}

    def _max_hold(self, prompt: str) -> dict[float, Floats]:
        if self._held is None:
            match = re.search(r"at least ([\d.]+) s", prompt)
            seconds = float(match[1]) if match else 1.0
            shown = self._frames(seconds)
            self._held = {f: levels.max(axis=1) for f, levels in shown.items()}
            self._pulsed |= _pulses(shown)
            self._clock.sleep(seconds)
        return self._held

    def _with_noise(self, levels: Floats) -> Floats:
        levels = levels * self._random.normal(1, _SCATTER)
        return np.asarray(np.hypot(levels, NOISE * self._random.uniform(0.5, 1, levels.shape)))

    def _levels(self, match: re.Match[str]) -> str:
        assert self.task
        wanted = parse_quantity(match[1], "frequency")
        if wanted in self._told:  # a new reading
            self.begin(self.task, self._period)
        held = self._max_hold(match.string)
        near = [f for f in held if abs(f - wanted) <= _SAME_LINE * wanted]
        self._told |= {wanted, *near}
        levels = self._with_noise(sum((held[f] for f in near), np.zeros(len(AXES))))
        shown = [levels[AXES.index(match[2])]] if match[2] else levels
        return " ".join(f"{level:.4f}" for level in shown) + f" {self.task.field.unit}"

    def _another(self, match: re.Match[str]) -> str:
        if "has pulsed" in match.string and self._pulsed:
            return "pulses"
        left = {f: levels for f, levels in self._max_hold(match.string).items() if f not in self._told}
        frequency = self._strongest(left, float(match[1] or 0))
        return f"{frequency:f} Hz" if frequency else "none" if match[1] else f"{FULL_BAND.low:f} Hz"

    @staticmethod
    def _strongest(held: dict[float, Floats], above: float) -> float | None:
        sizes = {f: float(np.linalg.norm(levels)) for f, levels in held.items()}
        return max((f for f in sizes if sizes[f] > above), key=sizes.__getitem__, default=None)

    def _steady(self, seconds: float) -> str:
        shown = self._frames(seconds)
        self._clock.sleep(seconds)
        return "no" if _pulses(shown) else "yes"

    def _sweep(self) -> str:
        assert self.task
        world, surface = self._world, self.task.surface
        start = as_point(world.in_eut(world.locate()))

        def level(point: Point) -> float:
            carry_out(world, {"hold": point})
            return float(_live(self._frames(self._period)).max())

        half = np.array([surface.half_u, surface.half_v])
        best, centre, reach = np.array(surface.local(start)[:2]), np.zeros(2), half
        highest = _WORTH_MOVING * level(surface.point(*best))
        origin = best
        for count in (_SWEPT_POINTS, _SWEPT_POINTS, 3, 3, 3):
            for offset in product(np.linspace(-1, 1, count), repeat=2):
                place = origin + np.trunc(1e3 * (np.clip(centre + reach * offset, -half, half) - origin)) / 1e3
                if (found := level(surface.point(*place))) > highest:
                    best, highest = place, found
            centre, reach = best, reach / (count - 1) * (2 if count == _SWEPT_POINTS and reach is half else 1)
        end = surface.point(*best)
        carry_out(world, {"hold": end})
        moves = np.rint(1e3 * np.subtract(end, start)).astype(int).tolist()
        return " ".join(f"{WAYS[axis][move > 0]} {abs(move)}" for axis, move in enumerate(moves) if move)

    def _table(self, held: dict[float, Floats]) -> str:
        """In the layout that the bench file describes: a list of emissions, or a trace."""
        assert self.task
        option, field = self._options.get, self.task.field
        if option("components", "no").lower() in ("yes", "true", "on"):
            frequencies = np.array(sorted(held) or [FULL_BAND.low])
            levels = np.array([held.get(f, np.zeros(len(AXES))) for f in frequencies.tolist()])
        else:
            rbw = parse_quantity(option("rbw", "3 kHz"), "frequency")
            frequencies = np.arange(self.task.band.low, self.task.band.high + rbw / 3, rbw / 3)
            # A peak detector gives each bin the highest level within it.
            apart = {f: np.maximum(np.abs(frequencies - f) / rbw - 1 / 6, 0) for f in held}
            skirts = (np.outer(2 ** (-2 * apart[f] ** 2), level) for f, level in held.items())
            levels = sum(skirts, np.zeros((len(frequencies), len(AXES))))
        levels = self._with_noise(levels)
        hertz = option("frequency_unit", "Hz")
        values = {"frequency": frequencies / parse_quantity(f"1 {hertz}", "frequency")}
        values |= (
            {"total": np.linalg.norm(levels, axis=1)}
            if option("total_column")
            else dict(zip(AXES, levels.T, strict=True))
        )
        unit = find_unit(name := unit_for(self._options, field) or field.unit, field)
        name, scale = (name, float(unit.scale)) if unit and not unit.decibel else (field.unit, 1.0)
        columns: dict[int, tuple[str, Floats]] = {}
        for key, column in sorted(values.items(), key=lambda pair: not option(f"{pair[0]}_column", "").isdecimal()):
            given = option(f"{key}_column", key)
            index = int(given) - 1 if given.isdecimal() else next(n for n in range(1000) if n not in columns)
            heading = key if given.isdecimal() else given
            heading += "" if re.search(r"[(\[]", heading) else f" ({hertz if key == 'frequency' else name})"
            columns[index] = (heading, column if key == "frequency" else column / scale)
        filled = [columns.get(n, (f"spare {n}", 0 * frequencies)) for n in range(max(columns) + 1)]
        rows = (",".join(f"{value:.8g}" for value in row) for row in zip(*(c for _, c in filled), strict=True))
        return "\n".join([",".join(heading for heading, _ in filled), *rows, ""])
