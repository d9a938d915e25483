"""What all SCPI analysers share: settings that are read back, and a hold that is timed and checked (5.4.2)."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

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
_NEXT_ERROR = ":SYST:ERR?"


def step_up(value: float, steps: Sequence[float]) -> float:
    """The lowest value of a series, given for one decade, that is not below this one."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(round(step * decade, 6) for step in (*steps, 10.0) if step * decade >= value * (1 - 1e-9))


class Swept(NamedTuple):
    status: list[str]  # the replies to `status_queries` just before the sweeps
    elapsed: float
    dbm: Floats


class _Change(NamedTuple):
    """From one sweep to another: what it takes, and what the analyser made of it."""

    commands: list[str]
    written: dict[str, Value]
    read_back: dict[str, str]
    settings: SweepSettings
    stated_sweep: float


class ScpiAnalyser(Driver, ABC):
    """Every setting is read back after each hold. So a change that was seen to work once needs no check before."""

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
    status_queries: ClassVar[tuple[str, ...]] = ()  # the registers that `overload` reads
    marker: ClassVar[str] = "*OPC?"
    switchable: ClassVar[bool] = False  # some models have DC coupling
    point_range: tuple[int, int]

    def __init__(self, config: InstrumentConfig, link: Link, clock: Clock) -> None:
        super().__init__(config, link, clock)
        self.scpi = Scpi(link, config.name, config.timeout)
        self.model = config.model or ""
        self.coupling = "fixed"
        self._fixed: dict[str, Value] = {}
        self._changes: dict[tuple[SweepRequest | None, SweepRequest], _Change] = {}
        self._present: tuple[SweepRequest, _Change] | None = None  # None while the settings are in doubt
        self._unsent: list[str] = []  # they go with the next hold
        self._count = 0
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
        self._changes, self._present, self._unsent = {}, None, []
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
        (before, last), self._present = self._present or (None, None), None
        if last and sweep == before:
            change = last
        elif last and (before, sweep) in self._changes:
            change = self._changes[before, sweep]
            self._unsent += change.commands
        else:
            change = self._changes[before, sweep] = self._change(last, sweep)
        self._present = sweep, change
        return change.settings

    def hold(self, duration: float) -> Trace:
        present, self._present = self._present, None
        if present is None:
            raise InstrumentError(f"{self.config.name}: must be configured before a hold")
        runs: list[Trace] = []
        held, change = 0.0, present[1]
        while not runs or held < duration:
            count = min(int((duration - held) / change.settings.sweep_time) + 1, self.most_sweeps)
            runs.append(self._run(count, change))
            held += runs[-1].held
        self._present = present
        if len(runs) == 1:
            return runs[0]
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

    def levels(self) -> Floats:
        raise NotImplementedError

    def swept(self, commands: Sequence[str], seconds: float) -> Swept:
        """Send these, sweep, and fetch the trace. Give either this or `levels`."""
        self.send(*commands)
        status = self.scpi.query_all(self.status_queries) if self.status_queries else []
        began = self.clock.now()
        self.sweep(seconds)
        return Swept(status, self.clock.now() - began, self.levels())

    def overload(self, status: Sequence[int]) -> tuple[bool, bool] | None:
        """Whether an overload has begun since the status was last read, and whether there is one now."""
        return None

    def check_trace(self, status: Sequence[int]) -> None:
        """Override where the status after the sweeps can disown their trace."""

    def errors(self) -> list[str]:
        return self.scpi.drain_errors()

    def check_errors(self) -> None:
        self._refuse(self.errors())

    def send(self, *commands: str) -> None:
        for message in [";".join(commands)] if self.compound and commands else commands:
            self.scpi.write(message)

    def parse_levels(self, text: str) -> Floats:
        return np.array([self.scpi.number(level, "the trace query") for level in text.rstrip(", ").split(",")])

    def unpack_levels(self, payload: bytearray) -> Floats:
        if len(payload) % 4:
            self.scpi.fail(f"sent a trace of {len(payload)} bytes, which is not a row of 32-bit numbers")
        return np.frombuffer(payload, "<f4").astype(np.float64)

    def _change(self, last: _Change | None, sweep: SweepRequest) -> _Change:
        wanted, written = self._wanted(sweep, last), last.written if last else {}
        commands = [f"{key} {argument(value)}" for key, value in wanted.items() if written.get(key) != value]
        unsent, self._unsent, self._count = self._unsent, [], 0
        self.send(*unsent)
        self.send(*commands)
        sweep_time = self.headers["sweep_time"]
        stated = {key: value for key, value in wanted.items() if self._states_mode or key != self.headers["mode"]}
        headers = list(dict.fromkeys([*self._fixed, *stated, sweep_time]))
        answers, errors = self._ask([f"{header}?" for header in headers])
        self._refuse(errors)
        replies = dict(zip(headers, answers, strict=True))
        settings = self._confirmed(sweep, stated, replies)
        if not sweep.duration:
            del replies[sweep_time]  # an estimate, which may drift
        timed = settings if sweep.duration else self.with_processing(settings)
        return _Change(commands, wanted, replies, timed, settings.sweep_time)

    def _wanted(self, sweep: SweepRequest, last: _Change | None) -> dict[str, Value]:
        # Rounding up keeps a request for 1 % of the frequency within the rule; the nearest step might not.
        rbw = sweep.rbw if sweep.rbw == self.widest_rbw else step_up(sweep.rbw, self.rbw_steps)
        ends = {"start": sweep.start, "stop": sweep.stop}
        if last and sweep.start >= last.settings.stop:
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

    def _ask(self, queries: Sequence[str]) -> tuple[list[str], list[str]]:
        """Their replies, and what the error queue held."""
        if not self.compound:
            return [self.scpi.query(query) for query in queries], self.errors()
        *replies, error = self.scpi.query_all([*queries, _NEXT_ERROR])
        return replies, [error, *self.errors()] if self.scpi.number(error.partition(",")[0], _NEXT_ERROR) else []

    def _refuse(self, errors: Sequence[str]) -> None:
        if errors:
            raise InstrumentError(f"{self.config.name}: reported {'; '.join(errors)}")

    def _registers(self, replies: Sequence[str]) -> list[int]:
        return [int(self.scpi.number(*pair)) for pair in zip(replies, self.status_queries, strict=True)]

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

    def _run(self, count: int, change: _Change) -> Trace:
        settings, commands, self._unsent = change.settings, self._unsent, []
        if count != self._count:
            commands.append(f"{self.headers['count']} {count}")
        self._count, expected = count, count * settings.sweep_time
        status, elapsed, dbm = self.swept([*commands, *self.clear_hold()], expected)
        registers = self._status_if_unchanged(change, count)
        before, after = self.overload(self._registers(status)), self.overload(registers)
        self.check_trace(registers)
        if elapsed < count * change.stated_sweep / 4:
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
            return self._run(count, change)
        return Trace(dbm, min(expected, elapsed), count, None if after is None else any(after))

    def _status_if_unchanged(self, change: _Change, count: int) -> list[int]:
        """The settings come first, so that stray bytes after the trace spoil a reply that is known."""
        counter, known = self.headers["count"], len(change.read_back)
        replies, errors = self._ask([*(f"{key}?" for key in change.read_back), f"{counter}?", *self.status_queries])
        for (header, expected), reply in zip(change.read_back.items(), replies, strict=False):
            if reply != expected:
                self._changed(header, expected, reply)
        if not agrees(replies[known], count):
            self._changed(counter, str(count), replies[known])
        self._refuse(errors)
        return self._registers(replies[known + 1 :])
