"""What all SCPI analysers share: settings that are read back, and a hold that is timed and checked (5.4.2)."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from ...numerics.arrays import Floats
from ..clock import Clock
from ..config import InstrumentConfig
from ..driver import ConfigProblems, Driver
from ..errors import InstrumentError
from ..leftovers import Leftovers
from ..link import Link
from ..roles import Identity, SweepRequest, SweepSettings, Trace
from ..scpi import Scpi, Value, agrees, argument

ONE_THREE_TEN = (1.0, 3.0)
_MIXER_LEVEL_DBM = -10.0
_REAL_LEVELS_DBM = (-300.0, 60.0)  # an empty trace holds -1000 dBm, and a missing result 9.91e37
PRESET_TIME = 20.0


def step_up(value: float, steps: Sequence[float]) -> float:
    """The lowest value of a series, given for one decade, that is not below this one."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(round(step * decade, 6) for step in (*steps, 10.0) if step * decade >= value * (1 - 1e-9))


class ScpiAnalyser(Driver, ABC):
    role = "analyser"
    attenuations: Sequence[float] = (10.0, 20.0, 30.0, 40.0)  # never 0 dB, which leaves the mixer unprotected

    # By name: start, stop, rbw, vbw, attenuation, reference, count, sweep_time, mode and, if it can be set, points.
    headers: ClassVar[Mapping[str, str]]
    # What a preset may leave as the last user had it, and the value that keeps it out of the trace.
    neutral: ClassVar[Mapping[str, Value]] = {}
    rbw_steps: ClassVar[Sequence[float]] = ONE_THREE_TEN
    widest_rbw = 1e6
    highest_reference: ClassVar[float] = 20.0
    most_sweeps: ClassVar[int] = 9999
    compound: ClassVar[bool] = False  # takes several commands in one message
    marker: ClassVar[str] = "*OPC?"
    switchable: ClassVar[bool] = False  # some models have DC coupling
    point_range: tuple[int, int]

    def __init__(self, config: InstrumentConfig, link: Link, clock: Clock) -> None:
        super().__init__(config, link, clock)
        self.scpi = Scpi(link, config.name, config.timeout)
        self.model = config.model or ""
        self.coupling = "fixed"
        self._fixed: dict[str, Value] = {}
        self._written: dict[str, Value] = {}
        self._read_back: dict[str, str] = {}
        self._settings: SweepSettings | None = None
        self._stated_sweep = 0.0
        self._states_mode = True

    @classmethod
    def check(cls, config: InstrumentConfig) -> ConfigProblems:
        if config.coupling == "dc" and not cls.switchable:
            return [("coupling", f"{config.driver} has no DC coupling. Remove the key.")]
        return []

    @property
    def lowest_frequency(self) -> float:
        return self.config.lowest_frequency or self.specified_from()

    def connect(self) -> Identity:
        self._settings, self._written = None, {}
        identity = self.check_identity(self.scpi.connect(self.marker))
        self.model = identity.model
        self.scpi.write("*RST")
        self.scpi.query("*OPC?", PRESET_TIME + self.config.timeout)
        self.scpi.write("*CLS")
        leftovers = Leftovers(self.scpi, self.scpi.write, self.errors)
        self.undo_leftovers(leftovers)
        self._fixed = self.fixed()
        self.fixed_settings = dict(self.scpi.set_all(self._fixed))
        self.check_errors()
        self.fixed_settings |= self.confirm_ready(leftovers)
        self._states_mode = leftovers.ask(f"{self.headers['mode']}?") is not None
        self.warnings = leftovers.unconfirmed
        self.unconfirmed = type(self).unconfirmed + self.warnings
        return identity

    def close(self) -> None:
        self.scpi.close()

    def configure(self, sweep: SweepRequest) -> SweepSettings:
        self._settings = None
        wanted, written, self._written = self._wanted(sweep), self._written, {}
        self.send(*(f"{key} {argument(value)}" for key, value in wanted.items() if written.get(key) != value))
        sweep_time = self.headers["sweep_time"]
        stated = {key: value for key, value in wanted.items() if self._states_mode or key != self.headers["mode"]}
        replies = self._read([*self._fixed, *stated, sweep_time])
        self.check_errors()
        settings = self._confirmed(sweep, stated, replies)
        del replies[sweep_time]  # an estimate, which may drift
        self._stated_sweep = settings.sweep_time
        self._settings = settings if sweep.duration else self.with_processing(settings)
        self._written, self._read_back = wanted, replies
        return self._settings

    def hold(self, duration: float) -> Trace:
        settings, self._settings = self._settings, None
        if settings is None:
            raise InstrumentError(f"{self.config.name}: must be configured before a hold")
        runs: list[Trace] = []
        held = 0.0
        while not runs or held < duration:
            count = min(int((duration - held) / settings.sweep_time) + 1, self.most_sweeps)
            runs.append(self._run(count, settings))
            held += runs[-1].held
        self._settings = settings
        overloaded = None if runs[0].overloaded is None else any(run.overloaded for run in runs)
        return Trace(np.max([run.dbm for run in runs], axis=0), held, sum(run.sweeps for run in runs), overloaded)

    def specified_from(self) -> float:
        return 9e3

    @abstractmethod
    def fixed(self) -> dict[str, Value]:
        """The settings that hold for every sweep, by header. They include the peak detector."""

    def undo_leftovers(self, leftovers: Leftovers) -> None:
        """This comes before `fixed`, since a correction that is on can hold the unit."""
        leftovers.undo(self.neutral)

    def confirm_ready(self, leftovers: Leftovers) -> dict[str, str]:
        """Require the leftovers to be gone, and the analyser aligned where it can tell. Returns what was read."""
        return leftovers.confirm()

    def with_processing(self, settings: SweepSettings) -> SweepSettings:
        """Override where a sweep takes longer, from start to start, than the analyser states."""
        return settings

    def extra_settings(self, rbw: float, slow: bool) -> dict[str, Value]:
        return {}

    def clear_hold(self) -> list[str]:
        return [f"{self.headers['mode']} WRIT", f"{self.headers['mode']} MAXH"]

    def sweep(self, seconds: float) -> None:
        """Start the sweeps, which should take this long, and wait for their end."""
        self.scpi.query_int(":INIT:IMM;*OPC?", 10 * seconds + self.config.timeout)

    @abstractmethod
    def levels(self) -> Floats: ...

    def overload(self) -> tuple[bool, bool] | None:
        """Whether an overload has begun since the last call, and whether there is one now."""
        return None

    def errors(self) -> list[str]:
        return self.scpi.drain_errors()

    def check_errors(self) -> None:
        if errors := self.errors():
            raise InstrumentError(f"{self.config.name}: reported {'; '.join(errors)}")

    def send(self, *commands: str) -> None:
        for message in [";".join(commands)] if self.compound and commands else commands:
            self.scpi.write(message)

    def registers(self, *queries: str) -> list[int]:
        return [int(self.scpi.number(reply, queries[0])) for reply in self.scpi.query_all(queries)]

    def parse_levels(self, text: str) -> Floats:
        return np.array([self.scpi.number(level, "the trace query") for level in text.rstrip(", ").split(",")])

    def unpack_levels(self, query: str) -> Floats:
        payload = self.scpi.query_block(query)
        if len(payload) % 4:
            self.scpi.fail(f"sent a trace of {len(payload)} bytes, which is not a row of 32-bit numbers")
        return np.frombuffer(payload, "<f4").astype(np.float64)

    def _wanted(self, sweep: SweepRequest) -> dict[str, Value]:
        # Rounding up keeps a request for 1 % of the frequency within the rule; the nearest step might not.
        rbw = sweep.rbw if sweep.rbw == self.widest_rbw else step_up(sweep.rbw, self.rbw_steps)
        ends = {"start": sweep.start, "stop": sweep.stop}
        if self._read_back and sweep.start >= float(self._read_back[self.headers["stop"]]):
            ends = dict(reversed(ends.items()))
        values: dict[str, Value] = {
            **ends,
            "points": min(max(sweep.points, self.point_range[0]), self.point_range[1]),
            "rbw": rbw,
            "vbw": rbw if sweep.duration else step_up(3 * rbw, ONE_THREE_TEN),
            "attenuation": sweep.attenuation_db,
            "reference": min(sweep.attenuation_db + _MIXER_LEVEL_DBM, self.highest_reference),
            "mode": "MAXH",
        }
        if self.point_range[0] == self.point_range[1]:
            del values["points"]
        time = self.headers["sweep_time"]
        return (
            {self.headers[name]: value for name, value in values.items()}
            | self.extra_settings(rbw, slow=bool(sweep.duration))
            | ({f"{time}:AUTO": False, time: sweep.duration} if sweep.duration else {f"{time}:AUTO": True})
        )

    def _read(self, headers: Sequence[str]) -> dict[str, str]:
        queries = [f"{header}?" for header in headers]
        replies = self.scpi.query_all(queries) if self.compound else map(self.scpi.query, queries)
        return dict(zip(headers, replies, strict=True))

    def _confirmed(self, sweep: SweepRequest, wanted: Mapping[str, Value], replies: Mapping[str, str]) -> SweepSettings:
        keywords = {header: value for header, value in wanted.items() if isinstance(value, str | bool)}
        for header, value in (self._fixed | keywords).items():
            if not agrees(replies[header], value):
                self._changed(header, argument(value), replies[header])
        read = {
            name: self.scpi.number(replies[header], f"{header}?")
            for name, header in self.headers.items()
            if header in replies and name != "mode"
        }
        for name, frequency in (("start", sweep.start), ("stop", sweep.stop)):
            if abs(read[name] - frequency) > 1.0:
                self._changed(self.headers[name], argument(frequency), argument(read[name]))
        if sweep.duration and not math.isclose(read["sweep_time"], sweep.duration, rel_tol=0.05):
            self._changed(self.headers["sweep_time"], argument(sweep.duration), argument(read["sweep_time"]))
        if read["vbw"] < (1 if sweep.duration else 3) * read["rbw"] * (1 - 1e-9) or read["sweep_time"] <= 0:
            raise InstrumentError(f"{self.config.name}: needs a VBW of 3 RBW and a sweep time, but reads back {read}")
        return SweepSettings(
            start=read["start"],
            stop=read["stop"],
            rbw=read["rbw"],
            vbw=read["vbw"],
            points=int(read.get("points", self.point_range[0])),
            attenuation_db=read["attenuation"],
            reference_dbm=read["reference"],
            sweep_time=read["sweep_time"],
            detector="peak",
            trace_mode="max-hold",
            coupling=self.coupling,
        )

    def _changed(self, header: str, expected: str, found: str) -> None:
        self.scpi.fail(f"{header} should be {expected} but reads {found[:40]}: it restarted, or somebody changed it")

    def _run(self, count: int, settings: SweepSettings) -> Trace:
        self.send(f"{self.headers['count']} {count}", *self.clear_hold())
        before = self.overload()
        expected, began = count * settings.sweep_time, self.clock.now()
        self.sweep(expected)
        elapsed = self.clock.now() - began
        after = self.overload()
        dbm = self.levels()
        self._check_unchanged(count)
        if elapsed < count * self._stated_sweep / 4:
            self.scpi.fail(
                f"finished {count} sweeps in {elapsed:.3g} s where they need {expected:.3g} s. "
                "Turn off any legacy or compatibility mode for averaging and holding"
            )
        if len(dbm) != settings.points:
            self.scpi.fail(f"sent {len(dbm)} points where {settings.points} were set")
        if not _REAL_LEVELS_DBM[0] < dbm.min() <= dbm.max() < _REAL_LEVELS_DBM[1]:
            raise InstrumentError(f"{self.config.name}: the trace holds values that are not readings")
        if before and after and before[1] and not any(after):
            # The latch sees only beginnings, so an older overload may have lasted into these sweeps.
            return self._run(count, settings)
        return Trace(dbm, min(expected, elapsed), count, None if after is None else any(after))

    def _check_unchanged(self, count: int) -> None:
        expected = self._read_back | {self.headers["count"]: str(count)}
        for header, reply in self._read(list(expected)).items():
            if reply != expected[header] and not (header == self.headers["count"] and agrees(reply, count)):
                self._changed(header, expected[header], reply)
        self.check_errors()
