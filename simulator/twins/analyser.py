"""What the analyser twins share: rounding, coupled settings, sweeps that take time, the hold and overload."""

import math
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from ..scpi_twin import ScpiError, ScpiTwin, block, command
from ..signals import Floats
from ..spectrum import RETRACE, Line, Receiver, held_volts, input_lines, noise_volts, peak_volts, volts
from ..twin import TwinConfig
from ..world import World

_AC_CORNER = 1e6
_OVERLOAD = 10 ** (-5 / 20)  # of the level at which the input saturates
_EMPTY_DBM = -1000.0
_MOST_FREE_RUNNING = 1000
_UNIT_OFFSETS = {"DBM": 0.0, "DBMV": 46.9897, "DBUV": 106.9897}
# What a function that was left on does to a tone. The sizes are examples: each user's differ.
_LEFT_ON_DB = {
    "corrections": -10.0,
    "external_preamplifier": -30.0,
    "response_correction": -6.0,
    "trace_maths": -20.0,
    "normalisation": -20.0,
    "smoothing": -3.0,
}
_UNALIGNED_DB = -1.0
_RESTARTING = {"start", "stop", "points", "rbw", "vbw", "attenuation", "detector", "coupling", "mode", "continuous"}


@lru_cache(maxsize=256)
def nearest(value: float, steps: tuple[float, ...]) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return round(decade * min((*steps, 10.0), key=lambda step: abs(math.log(step * decade / value))), 6)


@lru_cache(maxsize=256)
def _shortest_sweep(rbw: float, vbw: float, span: float, fft_processing: float) -> float:
    seconds = 2 / min(rbw, vbw) + fft_processing if fft_processing else 1.2 * span / (rbw * min(rbw, vbw))
    return float(f"{max(seconds, 1e-3):.4g}")


class AnalyserTwin(ScpiTwin):
    bandwidth_steps: ClassVar[tuple[float, ...]] = (1, 3)
    noise_dbm_per_hz: ClassVar[float] = -150.0
    headroom_db: ClassVar[float] = 10.0  # the IF saturates this far above the reference level
    flags_overload: ClassVar[bool] = True
    fft_processing: ClassVar[float] = 4e-3  # seconds after each capture, in which it is blind
    joins: ClassVar[bool] = False  # only where the manual allows several commands in one message
    aligned = True
    start_clears_hold = False
    attenuation_step = 1.0
    lowest_frequency = 9e3

    def __init__(self, config: TwinConfig, world: World) -> None:
        self._random = world.random(config.name)
        super().__init__(config, world)

    def preset(self) -> None:
        super().preset()
        self.overloaded = False
        self.overload_latched = False
        self.surge = 0.0  # a stray signal outside the span, as a multiple of the saturating level, for the next sweeps
        self._chosen: set[str] = set()  # the settings that no longer follow the span
        self._begin(0)
        self._held: Floats | None = None

    def understand(self, message: str) -> str:
        if ";" in message and not self.joins:
            self.report(ScpiError(-103, "Invalid separator"))
            return ""
        return message

    def uses_fft(self) -> bool:
        return False

    def sweep_count(self) -> int:
        return max(int(self.settings["count"]), 1)

    def store(self, name: str, value: Any) -> None:
        settings = self.settings
        self._catch_up()
        if name in ("rbw", "vbw"):
            value = nearest(value, self.bandwidth_steps)
        elif name == "attenuation":
            value = round(value / self.attenuation_step) * self.attenuation_step
        elif name == "start":
            settings["stop"] = max(settings["stop"], value + 10)
        elif name == "stop":
            settings["start"] = min(settings["start"], value - 10)
        elif name == "sweep_time":
            settings["sweep_time_auto"] = 0
        if name in _RESTARTING and settings[name] != value:
            self.clear_hold()
        settings[name] = value
        self._chosen.add(name)
        if "rbw" not in self._chosen:
            settings["rbw"] = nearest(min(max((settings["stop"] - settings["start"]) / 100, 10), 1e6), (1, 3))
        if "vbw" not in self._chosen:
            settings["vbw"] = settings["rbw"]

    def recall(self, name: str) -> Any:
        if name == "sweep_time" and self.settings.get("sweep_time_auto", 1):
            return self.shortest_sweep()
        return self.settings[name]

    def shortest_sweep(self) -> float:
        rbw, vbw, span = self.settings["rbw"], self.settings["vbw"], self.settings["stop"] - self.settings["start"]
        return _shortest_sweep(rbw, vbw, span, self.fft_processing if self.uses_fft() else 0.0)

    def swept_too_fast(self) -> bool:
        return bool(self.recall("sweep_time") < self.shortest_sweep())

    def clear_hold(self) -> None:
        self._held = None
        self._begin(0)

    def sweeping(self) -> bool:
        return bool(self.settings["continuous"]) or self.world.clock.now() < self.busy_until

    def overload_status(self, latched: bool) -> bool:
        """Reading the latch clears it."""
        self._catch_up()
        if not latched:
            return self.overloaded
        status, self.overload_latched = self.overload_latched, False
        return status

    def level_error(self) -> float:
        """The dB that settings add to the trace."""
        settings = self.settings
        error = sum(db for name, db in _LEFT_ON_DB.items() if settings.get(name))
        error += settings["reference_offset"] - settings.get("external_gain", 0.0)
        return float(error + 10 * math.log10(50 / settings.get("impedance", 50)) + _UNALIGNED_DB * (not self.aligned))

    def levels(self) -> Floats:
        self._catch_up()
        if self._held is None:
            dbm = np.full(self.settings["points"], _EMPTY_DBM)
        else:
            dbm = 20 * np.log10(self._held / volts(0)) + self.level_error()
        unit = self.settings["unit"]
        levels: Floats = volts(0) * 10 ** (dbm / 20) if unit == "V" else dbm + _UNIT_OFFSETS[unit]
        return levels

    def trace_reply(self, big_endian: bool) -> str | bytes:
        form = self.settings["format"]
        if form.startswith("ASC"):
            return ",".join(map("{:.5e}".format, self.levels().tolist()))
        return block(self.levels().astype((">" if big_endian else "<") + ("f8" if "64" in form else "f4")).tobytes())

    def require_trace_one(self, argument: str, name: str = "TRACE1") -> None:
        if argument.upper() != name:
            raise ScpiError(-224, "Illegal parameter value")

    @command(":INITiate[:IMMediate]")
    def initiate(self, _: str) -> None:
        if self.settings["continuous"]:
            return
        self._catch_up()
        if self.start_clears_hold:
            self._held = None
        if self.settings.get("trigger", "IMM") == "IMM":
            self._begin(self.sweep_count())
        else:
            self.busy_until = math.inf

    def _begin(self, count: int) -> None:
        self._next_start, self._sweeps_left = self.world.clock.now(), count
        self._lines = self._input_now() if count else []
        self.busy_until = self._next_start + (count * self.recall("sweep_time") * (1 + RETRACE) if count else 0.0)

    def _corner(self) -> float:
        return _AC_CORNER if self.settings.get("coupling") == "AC" else self.lowest_frequency / 3

    def _input_now(self) -> list[Line]:
        if self.settings.get("input", "RF") != "RF" or self.settings.get("gate"):
            return []
        return input_lines(self.world.switched_feeds(), self._corner())

    def _catch_up(self) -> None:
        """Add to the trace the sweeps that have ended by now."""
        free_running = self.settings["continuous"]
        if not (free_running or self._sweeps_left):
            return
        sweep_time = self.recall("sweep_time")
        period = sweep_time * (1 + RETRACE)
        ended = int((self.world.clock.now() - self._next_start) / period + 1e-6)
        if not free_running:
            ended = min(ended, self._sweeps_left)
            self._sweeps_left -= ended
        if ended:
            self._next_start += ended * period
            count = min(ended, _MOST_FREE_RUNNING) if free_running else ended
            jitter = self._random.uniform(0, RETRACE * sweep_time, count)
            starts = self._next_start - period * np.arange(count, 0, -1) + jitter
            self._sweep(self._input_now() if free_running else self._lines, starts, sweep_time)

    def _sweep(self, lines: list[Line], starts: Floats, sweep_time: float) -> None:
        settings = self.settings
        receiver = Receiver(
            start=settings["start"] - settings["frequency_offset"],
            stop=settings["stop"] - settings["frequency_offset"],
            points=settings["points"],
            rbw=settings["rbw"],
            vbw=settings["vbw"],
            detector=settings["detector"],
            fft=self.uses_fft(),
            sweep_time=sweep_time,
            attenuation_db=settings["attenuation"],
            noise_dbm_per_hz=self.noise_dbm_per_hz,
        )
        mixer_limit = settings["attenuation"] - (20 if settings.get("preamplifier") else 0)
        load = peak_volts(lines, starts) / volts(min(mixer_limit, settings["reference"] + self.headroom_db))
        load, self.surge = load + self.surge, 0.0
        over = load > _OVERLOAD
        self.overload_latched |= bool(over[0] and not self.overloaded) or bool((over[1:] > over[:-1]).any())
        self.overloaded = bool(over[-1])
        gains = (1 + load**8) ** (-1 / 8) * math.sqrt(min(sweep_time / self.shortest_sweep(), 1.0))
        if settings["mode"] != "MAXH":
            starts, gains, self._held = starts[-1:], gains[-1:], None
        trace = held_volts(lines, receiver, starts, gains) + noise_volts(receiver, len(starts), self._random)
        self._held = trace if self._held is None else np.maximum(self._held, trace)
