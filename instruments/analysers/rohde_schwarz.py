"""Rohde & Schwarz FSV, FSW and FPL analysers."""

from collections.abc import Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import ClassVar

from ...numerics.arrays import Floats
from ..config import InstrumentConfig
from ..driver import ConfigProblems, plain_model
from ..errors import InstrumentError, WrongInstrumentError
from ..leftovers import Leftovers
from ..roles import SweepSettings
from ..scpi import Value
from .base import PRESET_TIME, ScpiAnalyser

_OVERLOAD = 1 << 0 | 1 << 2  # RF and IF
_MIXER_DISCONNECTED = 1 << 3
_UNALIGNED = 1 << 8
_ACTIVE_TRANSDUCER = ":CORR:TRAN:ACT?"
_MOST_TRANSDUCERS = 8  # that can be on at once
_TIMED_SWEEPS, _TIMED_SECONDS = 20, 0.2  # the most of either, where sweeps are timed on the host


class RohdeSchwarz(ScpiAnalyser):
    series: ClassVar[str]  # taken for the model when the bench file gives none
    makers = "rohde"
    models = r"(FSVA?|FSW|FPL)\d*"
    example_models = ("FSV-7", "FSV3004", "FSVA3013", "FSW-26", "FPL1003")
    unconfirmed = (
        "The lowest specified frequency of each model and coupling is recalled: check it on the certificate.",
        "That CORR:TRAN:ACT? names a transducer while any is on comes from a third-party script.",
    )
    headers = MappingProxyType(
        {
            "start": ":FREQ:STAR",
            "stop": ":FREQ:STOP",
            "points": ":SWE:POIN",
            "rbw": ":BAND",
            "vbw": ":BAND:VID",
            "attenuation": ":INP:ATT",
            "reference": ":DISP:WIND:TRAC:Y:RLEV",
            "mode": ":DISP:TRAC1:MODE",
            "count": ":SWE:COUN",
            "sweep_time": ":SWE:TIME",
        }
    )
    neutral = MappingProxyType(
        {
            ":INP:SEL": "RF",
            ":INP:IMP": 50,
            ":INP:EGA": False,
            ":INP:GAIN:STAT": False,
            ":CORR:FRES:USER:STAT": False,
            ":POW:NCOR": False,
            ":FREQ:OFFS": 0,
            ":BAND:TYPE": "NORMAL",
            ":TRIG:SOUR": "IMM",
            ":SWE:EGAT": False,
            ":CALC:MATH:STAT": False,
            ":DISP:TRAC1:SMO": False,
        }
    )
    rbw_steps = (1.0, 2.0, 3.0, 5.0)
    widest_rbw = 5e6
    highest_reference = 30.0
    point_range = (101, 32001)
    compound = True  # but not always in order, so settings and queries never share a message
    status_queries = (":STAT:QUES:POW?", ":STAT:QUES:POW:COND?")
    marker = "*STB?"
    switchable = True

    @classmethod
    def _named_model(cls, config: InstrumentConfig) -> str:
        return plain_model(config.model or cls.series)

    @classmethod
    def check(cls, config: InstrumentConfig) -> ConfigProblems:
        if config.coupling == "dc" and cls._named_model(config).startswith("FPL"):
            return [("coupling", "an FPL has no DC coupling. Remove the key.")]
        return []

    def specified_from(self) -> float:
        model = self._named_model(self.config)
        if model.startswith("FPL"):
            return 5e3
        if self.config.coupling != "dc":
            return 10e6
        # The first FSVs reach below 9 kHz only with an option.
        return 10.0 if model.startswith(("FSW", "FSVA", "FSV300", "FSV301", "FSV303", "FSV304")) else 9e3

    def undo_leftovers(self, leftovers: Leftovers) -> None:
        """With Startup Recall, *RST has just restored a user's whole set-up. That choice is left as it is."""
        leftovers.undo({":INST:SEL": "SAN"})
        self.scpi.write(":SYST:PRES:CHAN")
        self.scpi.query_int("*OPC?", PRESET_TIME + self.config.timeout)
        self.errors()  # the first FSVs have no channels
        super().undo_leftovers(leftovers)
        for _ in range(_MOST_TRANSDUCERS):
            if not (name := self._query_if_known(_ACTIVE_TRANSDUCER)):
                break
            self.send(":CORR:TRAN:SEL '{}'".format(name.split(",")[0].strip("'\"")), ":CORR:TRAN OFF")
            self.errors()  # whether it is off is asked again

    def confirm_ready(self, leftovers: Leftovers) -> dict[str, str]:
        self._sweep_times: dict[tuple[float, ...], float] = {}
        self._estimates_duration = True
        if name := self._query_if_known(_ACTIVE_TRANSDUCER):
            self.scpi.fail(f"the transducer {name[:60]} is still on. Turn it off under Setup, Transducer")
        if name is None:
            leftovers.go_without(_ACTIVE_TRANSDUCER)
        status = self.scpi.query_int(":STAT:QUES:COND?")
        if status & _UNALIGNED:
            raise WrongInstrumentError(f"{self.config.name}: shows UNCAL. Let it warm up, then run its self-alignment.")
        transducer = {} if name is None else {_ACTIVE_TRANSDUCER.removesuffix("?"): "none"}
        return super().confirm_ready(leftovers) | transducer | {":STAT:QUES:COND": str(status)}

    def with_processing(self, settings: SweepSettings) -> SweepSettings:
        """The stated time is the capture alone. Processing an FFT can take a hundred times as long."""
        shape = (settings.start, settings.stop, settings.rbw, settings.points)
        if shape not in self._sweep_times:
            self._sweep_times[shape] = self._estimated_sweep() or self._timed_sweep(settings.sweep_time)
        return replace(settings, sweep_time=max(self._sweep_times[shape], settings.sweep_time))

    def fixed(self) -> dict[str, Value]:
        named = self._named_model(self.config)[:3]
        if not plain_model(self.model).startswith(named):
            raise WrongInstrumentError(f"{self.config.name}: is a {self.model}, not an {named}. Correct the model.")
        self.coupling = "fixed" if named == "FPL" else "dc" if self.config.coupling == "dc" else "ac"
        return {
            ":INIT:CONT": False,
            **({} if self.coupling == "fixed" else {":INP:COUP": self.coupling.upper()}),
            ":CALC:UNIT:POW": "DBM",
            ":DISP:WIND:TRAC:Y:RLEV:OFFS": 0,
            ":DET": "POS",
            ":FORM": "REAL,32",
        }

    def extra_settings(self, rbw: float, slow: bool) -> dict[str, Value]:
        return {":SWE:TYPE": "SWE" if slow else "AUTO"}

    def clear_hold(self) -> list[str]:
        return []  # starting the sweeps clears it

    def levels(self) -> Floats:
        return self.unpack_levels(self.scpi.query_ending_in_block([":TRAC? TRACE1"])[1])

    def overload(self, status: Sequence[int]) -> tuple[bool, bool]:
        latched, present = status
        if present & _MIXER_DISCONNECTED and plain_model(self.model).startswith("FSW"):
            raise InstrumentError(
                f"{self.config.name}: its input protection has tripped. Remove the cause and reset it."
            )
        return bool(latched & _OVERLOAD), bool(present & _OVERLOAD)

    def _query_if_known(self, query: str) -> str | None:
        """The reply without its quotes, or None if the analyser reports the query as an error. It may be empty."""
        reply = self.scpi.query_if_answered(f"*OPC?;{query}")
        if self.errors() and ";" not in (reply or ""):
            return None
        if reply is None:
            self.scpi.fail(f"no answer to {query} in time")
        return reply.partition(";")[2].strip("'\" ")

    def _estimated_sweep(self) -> float | None:
        if self._estimates_duration:
            self.scpi.write(":SWE:COUN 1")
            if reply := self._query_if_known(":SWE:DUR?"):
                return self.scpi.number(reply, ":SWE:DUR?")
            self._estimates_duration = False
        return None

    def _timed_sweep(self, stated: float) -> float:
        """The quicker of two trials, since a busy PC can only lengthen one."""
        count = min(int(_TIMED_SECONDS / stated) + 1, _TIMED_SWEEPS)
        self.scpi.write(f":SWE:COUN {count}")
        trials = []
        for _ in range(2):
            began = self.clock.now()
            self.sweep(count * stated + _TIMED_SECONDS)
            trials.append(self.clock.now() - began)
        return min(trials) / count


class Fsv(RohdeSchwarz):
    series = "FSV"


class Fsw(RohdeSchwarz):
    series = "FSW"


class Fpl(RohdeSchwarz):
    series = "FPL"
