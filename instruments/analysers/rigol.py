"""Rigol DSA800 analysers. They have no overload flag."""

import math
from types import MappingProxyType

from ...numerics.arrays import Floats
from ..driver import plain_model
from ..leftovers import Leftovers
from ..scpi import Value
from .base import ScpiAnalyser

_SWEEPING = 1 << 3
_POLL = 0.02


class RigolDsa800(ScpiAnalyser):
    makers = "rigol"
    models = r"DSA8\d\dE?(TG)?"
    example_models = ("DSA815", "DSA832", "DSA832E", "DSA875")
    unconfirmed = (
        "That going to clear-write and back empties the max-hold is recalled.",
        "That the sweeping bit stays set between the sweeps of one count is assumed.",
        "That the DSA815 always sends 601 points is recalled; a trace of another length is refused.",
        "It has no alignment status; its automatic calibration is turned on.",
    )
    headers = MappingProxyType(
        {
            "start": ":FREQ:STAR",
            "stop": ":FREQ:STOP",
            "points": ":SWE:POIN",
            "rbw": ":BAND:RES",
            "vbw": ":BAND:VID",
            "attenuation": ":POW:ATT",
            "reference": ":DISP:WINDOW:TRAC:Y:RLEV",
            "mode": ":TRAC1:MODE",
            "count": ":SWE:COUN",
            "sweep_time": ":SWE:TIME",
        }
    )
    neutral = MappingProxyType(
        {
            ":INP:IMP": 50,
            ":POW:GAIN": False,
            ":FREQ:OFFS": 0,
            ":BAND:EMIF:STAT": False,
            ":TRIG:SEQ:SOUR": "IMM",
            ":TRAC:MATH:STAT": False,
            ":CAL:AUTO": True,
        }
    )
    attenuations = (10.0, 20.0, 30.0)

    def undo_leftovers(self, leftovers: Leftovers) -> None:
        super().undo_leftovers(leftovers)
        if plain_model(self.model).endswith("TG"):
            leftovers.undo({":CALC:NTD": False})

    def fixed(self) -> dict[str, Value]:
        self.point_range = (601, 601) if plain_model(self.model).startswith("DSA815") else (101, 3001)
        return {
            ":INIT:CONT": False,
            ":UNIT:POW": "DBM",
            ":DISP:WINDOW:TRAC:Y:RLEV:OFFS": 0,
            ":CORR:CSET:ALL:STAT": False,
            ":DET": "POS",
            ":FORM:TRAC:DATA": "ASC",  # sources disagree on the byte order of the binary form
        }

    def sweep(self, seconds: float) -> None:
        """*OPC? does not wait on this model, so wait on the host and then poll."""
        self.scpi.write(":INIT")
        self.clock.sleep(seconds)
        for _ in range(math.ceil((10 * seconds + self.config.timeout) / _POLL)):
            if not self.scpi.query_int(":STAT:OPER:COND?") & _SWEEPING:
                return
            self.clock.sleep(_POLL)
        self.scpi.fail("never finished sweeping: it may have restarted")

    def levels(self) -> Floats:
        return self.parse_levels(self.scpi.query_block(":TRAC:DATA? TRACE1").decode("latin-1"))
