"""Keysight (Agilent) X-Series signal analysers in Swept SA mode."""

from collections.abc import Sequence
from types import MappingProxyType

from ..driver import plain_model
from ..errors import InstrumentError, WrongInstrumentError
from ..leftovers import Leftovers
from ..scpi import Value, agrees
from .base import ScpiAnalyser, Swept

_UNCALIBRATED = 1 << 3
_OVERLOAD = 1 << 4 | 1 << 5
_STALE = 1 << 12
_ALIGNMENT_REQUIRED = 1 << 14
_ALIGNMENT_TIME = 600.0
_WIDEST_FFT_RBW = 200e3


class KeysightXSeries(ScpiAnalyser):
    makers = "keysight|agilent"
    models = r"N90[0-3]0[AB]?"
    example_models = ("N9000A/B", "N9010A/B", "N9020A/B", "N9030A/B")
    unconfirmed = (
        "The lowest specified frequency of each model and coupling is recalled: check it on the certificate.",
        "That *WAI waits for every sweep of the count is recalled; the hold is also timed on the host.",
        "The overload bits come from the reference of another X-Series mode.",
    )
    headers = MappingProxyType(
        {
            "start": ":FREQ:STAR",
            "stop": ":FREQ:STOP",
            "points": ":SWE:POIN",
            "rbw": ":BAND:RES",
            "vbw": ":BAND:VID",
            "attenuation": ":POW:ATT",
            "reference": ":DISP:WIND:TRAC:Y:RLEV",
            "mode": ":TRAC1:TYPE",
            "count": ":AVER:COUN",
            "sweep_time": ":SWE:TIME",
        }
    )
    neutral = MappingProxyType({":CORR:CSET:ALL": False, ":FEED": "RF", ":CORR:NOIS:FLO": False, ":FREQ:OFFS": 0})
    rbw_steps = tuple(
        n / 10 for n in (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
    )
    widest_rbw = 5e6
    highest_reference = 23.0
    point_range = (101, 40001)
    compound = True
    status_queries = (":STAT:QUES:INT:EVEN?", ":STAT:QUES:INT:COND?")
    marker = "*STB?"
    switchable = True

    def specified_from(self) -> float:
        model = plain_model(self.config.model or "")
        if model.startswith("N9000"):
            return 9e3
        if self.config.coupling != "dc":
            return 10e6
        return 20.0 if model.startswith(("N9010B", "N9020", "N9030")) else 9e3

    def undo_leftovers(self, leftovers: Leftovers) -> None:
        self.scpi.set(":INST:SEL", "SA")
        self.scpi.write(":CONF:SAN")
        self.check_errors()
        super().undo_leftovers(leftovers)
        if not agrees(self.scpi.query(":CAL:AUTO?"), "ON"):
            # This makes up for any alignment that was missed, and keeps the analyser aligned through the night.
            self.scpi.query_int(":CAL:AUTO ON;*OPC?", _ALIGNMENT_TIME)
            self.errors()  # the alignment reports its progress there, and its outcome is read later

    def confirm_ready(self, leftovers: Leftovers) -> dict[str, str]:
        status = self.scpi.query_int(":STAT:QUES:CAL:COND?")
        if status & _ALIGNMENT_REQUIRED:
            raise WrongInstrumentError(
                f"{self.config.name}: reports that it needs aligning. Let it warm up, then run Align Now, All."
            )
        return super().confirm_ready(leftovers) | {":STAT:QUES:CAL:COND": str(status)}

    def fixed(self) -> dict[str, Value]:
        self.coupling = self._coupling()
        return {
            ":INIT:CONT": False,
            **({} if self.coupling == "fixed" else {":INP:COUP": self.coupling.upper()}),
            ":UNIT:POW": "DBM",
            ":DISP:WIND:TRAC:Y:RLEV:OFFS": 0,
            ":CORR:SA:GAIN": 0,
            ":CORR:CSET:ALL": False,
            ":POW:GAIN:STAT": False,
            ":BAND:SHAP": "GAUS",
            ":BAND:TYPE": "DB3",
            ":DET:TRAC": "POS",
            ":FORM": "REAL,32",
            ":FORM:BORD": "SWAP",
        }

    def extra_settings(self, rbw: float, slow: bool) -> dict[str, Value]:
        """An FFT sees the whole span at once, so it catches a burst far sooner than a swept filter."""
        return {":SWE:TYPE": "FFT" if rbw <= _WIDEST_FFT_RBW and not slow else "SWE"}

    def clear_hold(self) -> list[str]:
        return [":TRAC1:TYPE MAXH"]

    def swept(self, commands: Sequence[str], seconds: float) -> Swept:
        """It carries out a message in order, and *WAI holds back the trace until the sweeps have ended."""
        message, began = [*commands, *self.status_queries, ":INIT:IMM", "*WAI", ":TRAC:DATA? TRACE1"], self.clock.now()
        status, payload = self.scpi.query_ending_in_block(message, 10 * seconds + self.config.timeout)
        return Swept(status, self.clock.now() - began, self.unpack_levels(payload))

    def overload(self, status: Sequence[int]) -> tuple[bool, bool]:
        latched, present = status
        return bool(latched & _OVERLOAD), bool(present & _OVERLOAD)

    def check_trace(self, status: Sequence[int]) -> None:
        if status[1] & (_UNCALIBRATED | _STALE):
            raise InstrumentError(f"{self.config.name}: marks its trace as uncalibrated or out of date")

    def _coupling(self) -> str:
        if self.config.coupling == "dc":
            return "dc"
        if not plain_model(self.model).startswith("N9000"):
            return "ac"
        if {"503", "507"} & set(self.scpi.query("*OPT?").strip('"').split(",")):
            return "fixed"
        raise WrongInstrumentError(
            f"{self.config.name}: this CXA reads low below 10 MHz when AC coupled. Add `coupling: dc`."
        )
