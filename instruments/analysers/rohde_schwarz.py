"""Rohde & Schwarz FSV, FSW and FPL analysers."""

from types import MappingProxyType

from ...numerics.arrays import Floats
from ..config import InstrumentConfig
from ..driver import ConfigProblems, plain_model
from ..errors import InstrumentError, WrongInstrumentError
from ..scpi import Value
from .base import ScpiAnalyser

_OVERLOAD = 1 << 0 | 1 << 2  # RF and IF
_MIXER_DISCONNECTED = 1 << 3


def _named_model(config: InstrumentConfig) -> str:
    return plain_model(config.model or config.driver.removeprefix("rs-"))


class RohdeSchwarz(ScpiAnalyser):
    makers = "rohde"
    models = r"(FSVA?|FSW|FPL)\d*"
    example_models = ("FSV-7", "FSV3004", "FSVA3013", "FSW-26", "FPL1003")
    unconfirmed = (
        "The lowest specified frequency of each model and coupling is recalled: check it on the certificate.",
        "That a preset turns transducer tables off is recalled; the unit is read back as dBm.",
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
    rbw_steps = (1.0, 2.0, 3.0, 5.0)
    highest_reference = 30.0
    point_range = (101, 32001)
    compound = True
    marker = "*STB?"
    switchable = True

    @classmethod
    def check(cls, config: InstrumentConfig) -> ConfigProblems:
        if config.coupling == "dc" and _named_model(config).startswith("FPL"):
            return [("coupling", "an FPL has no DC coupling. Remove the key.")]
        return []

    def specified_from(self) -> float:
        model = _named_model(self.config)
        if model.startswith("FPL"):
            return 5e3
        if self.config.coupling != "dc":
            return 10e6
        # The first FSVs reach below 9 kHz only with an option.
        return 10.0 if model.startswith(("FSW", "FSVA", "FSV300", "FSV301", "FSV303", "FSV304")) else 9e3

    def fixed(self) -> dict[str, Value]:
        named = _named_model(self.config)[:3]
        if not plain_model(self.model).startswith(named):
            raise WrongInstrumentError(f"{self.config.name}: is a {self.model}, not an {named}. Correct the model.")
        self.coupling = "fixed" if named == "FPL" else "dc" if self.config.coupling == "dc" else "ac"
        return {
            ":INIT:CONT": False,
            **({} if self.coupling == "fixed" else {":INP:COUP": self.coupling.upper()}),
            ":CALC:UNIT:POW": "DBM",
            ":DISP:WIND:TRAC:Y:RLEV:OFFS": 0,
            ":DET": "POS",
            ":SWE:TYPE": "AUTO",
            ":SWE:TIME:AUTO": True,
            ":FORM": "REAL,32",
        }

    def clear_hold(self) -> list[str]:
        return []  # starting the sweeps clears it

    def sweep(self, seconds: float) -> None:
        """The stated sweep time leaves out FFT processing, which can take far longer."""
        super().sweep(10 * seconds)

    def levels(self) -> Floats:
        return self.unpack_levels(":TRAC? TRACE1")

    def overload(self) -> tuple[bool, bool]:
        latched, present = self.registers(":STAT:QUES:POW?", ":STAT:QUES:POW:COND?")
        if present & _MIXER_DISCONNECTED and plain_model(self.model).startswith("FSW"):
            raise InstrumentError(
                f"{self.config.name}: its input protection has tripped. Remove the cause and reset it."
            )
        return bool(latched & _OVERLOAD), bool(present & _OVERLOAD)
