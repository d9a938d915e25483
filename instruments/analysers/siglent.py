"""Siglent SSA3000X analysers. They have no overload flag."""

from types import MappingProxyType

from ...numerics.arrays import Floats
from ..errors import WrongInstrumentError
from ..leftovers import Leftovers
from ..scpi import Value
from .base import ScpiAnalyser

_SLOWNESS = 1.5
_START_UP = 0.1


class SiglentSsa3000x(ScpiAnalyser):
    makers = "siglent"
    models = r"SSA30\d\dX(PLUS|R)?"
    example_models = ("SSA3021X", "SSA3032X", "SSA3021X Plus", "SSA3075X-R")
    unconfirmed = (
        "That going to clear-write and back empties the max-hold is recalled.",
        "The end of the sweeps cannot be read, so the host waits one and a half times their stated length.",
        "No alignment status is known.",
    )
    headers = MappingProxyType(
        {
            "start": ":FREQ:STAR",
            "stop": ":FREQ:STOP",
            "rbw": ":BWID",
            "vbw": ":BWID:VID",
            "attenuation": ":POW:ATT",
            "reference": ":DISP:WIND:TRAC:Y:RLEV",
            "mode": ":TRAC1:MODE",
            "count": ":SWE:COUN",
            "sweep_time": ":SWE:TIME",
        }
    )
    neutral = MappingProxyType({":CORR:CSET:ALL:STAT": False, ":FREQ:OFFS": 0, ":FILT:TYPE": "GAUSS"})
    point_range = (751, 751)

    def undo_leftovers(self, leftovers: Leftovers) -> None:
        self.scpi.write(":CORR:OFF")
        super().undo_leftovers(leftovers)

    def confirm_ready(self, leftovers: Leftovers) -> dict[str, str]:
        # Sources disagree on how this value is written, so it is only read.
        impedance = leftovers.ask(":CORR:IMP?")
        if impedance and "75" in impedance:
            raise WrongInstrumentError(
                f"{self.config.name}: its input is set to 75 ohm. Set it to 50 ohm, and its preset to Default."
            )
        return super().confirm_ready(leftovers) | ({":CORR:IMP": impedance} if impedance else {})

    def fixed(self) -> dict[str, Value]:
        return {
            ":INIT:CONT": False,
            ":UNIT:POW": "DBM",
            ":DISP:WIND:TRAC:Y:SCAL:RLEV:OFFS": 0,
            ":POW:GAIN": False,
            ":DET:TRAC1": "POS",
        }

    def sweep(self, seconds: float) -> None:
        self.scpi.write(":INIT:IMM")
        self.scpi.query_int("*OPC?", _SLOWNESS * seconds + self.config.timeout)
        self.clock.sleep(_SLOWNESS * seconds + _START_UP)

    def levels(self) -> Floats:
        return self.parse_levels(self.scpi.query(":TRAC:DATA? 1"))

    def errors(self) -> list[str]:
        """Older firmware has no error queue, so the read-back of every setting stands in for it."""
        return []
