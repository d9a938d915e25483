"""One driver on its twin, in a world whose field is known from physics."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nsmeas.instruments.config import InstrumentConfig
from nsmeas.instruments.registry import driver_class
from nsmeas.instruments.roles import SweepRequest
from nsmeas.simulator.clock import VirtualClock
from nsmeas.simulator.doors import InProcessLink
from nsmeas.simulator.scene import Dipole, Loop, Scene, Source
from nsmeas.simulator.signals import Signal
from nsmeas.simulator.twins.registry import make_twin
from nsmeas.simulator.world import SimulatedProbe, World

TRAVEL = ((-0.4, 0.0), (-0.3, 0.0), (-0.2, 0.0))
ORIGIN = (-0.2, -0.15, -0.15)
ABOVE = (-0.2, -0.15, -0.12)  # 30 mm above the EUT's origin
CARRIER = 128e3
CARRIER_DBM = -20.0  # 7.07 A/m with 50 dB(S/m) in 50 ohm
SWEEP = SweepRequest(start=100e3, stop=160e3, rbw=3e3, points=601, attenuation_db=10)

_GANTRY = {"address": "COM3", "travel": TRAVEL, "speed": 0.05}
_VISA = {"address": "TCPIP::127.0.0.1::5025::SOCKET"}
_SWITCH = {"open_all": "ROUT:OPEN (@101:106)", "close": "ROUT:CLOS (@{route})", "is_closed": "ROUT:CLOS? (@{route})"}
ANALYSERS = {
    "mxa": InstrumentConfig("analyser", "keysight-x-series", model="N9020B", coupling="dc", **_VISA),
    "cxa": InstrumentConfig("analyser", "keysight-x-series", model="N9000A", **_VISA),
    "fsv": InstrumentConfig("analyser", "rs-fsv", model="FSV-7", coupling="dc", **_VISA),
    "fsw": InstrumentConfig("analyser", "rs-fsw", coupling="dc", **_VISA),
    "fpl": InstrumentConfig("analyser", "rs-fpl", **_VISA),
    "dsa815": InstrumentConfig("analyser", "rigol-dsa800", model="DSA815", **_VISA),
    "dsa832": InstrumentConfig("analyser", "rigol-dsa800", model="DSA832", **_VISA),
    "ssa": InstrumentConfig("analyser", "siglent-ssa3000x", model="SSA3032X Plus", **_VISA),
}
POSITIONERS = {
    "grbl": InstrumentConfig("positioner", "grbl", **_GANTRY),
    "grblhal": InstrumentConfig("positioner", "grbl", model="grblHAL", **_GANTRY),
    "marlin": InstrumentConfig("positioner", "marlin", options={"z_homes": "up"}, **_GANTRY),
    "zaber": InstrumentConfig("positioner", "zaber", options={"z_homes": "up", "steps_per_mm": "2015.75"}, **_GANTRY),
    "newport": InstrumentConfig("positioner", "newport-esp301", options={"z_homes": "up"}, **_GANTRY),
}
SWITCHES = {
    "scpi": InstrumentConfig("switch", "scpi-switch", options=_SWITCH, **_VISA),
    "rotary": InstrumentConfig("switch", "rotary-axis", address="COM4"),
}
METERS = {
    "ep601": InstrumentConfig("meter", "narda-ep600", model="EP-601", address="COM5"),
    "hi6005": InstrumentConfig("meter", "ets-hi6005", model="HI-6005", address="COM5"),
    "hi6105": InstrumentConfig("meter", "ets-hi6005", model="HI-6105", address="COM5"),
}
CONFIGS = ANALYSERS | POSITIONERS | SWITCHES | METERS


def coil(dbm=CARRIER_DBM, frequency=CARRIER, normal=(0, 0, 1), **signal):
    """A loop round the probe. At its centre H = I / diameter."""
    field = np.sqrt(0.05) * 10 ** (dbm / 20) * 10 ** (50 / 20)
    return Source(Loop((0.0, 0.0, 0.03), normal, 0.1, 1, 0.1 * field), Signal(frequency, **signal))


def dipole():
    """Charges of 1 pC, 20 and 30 mm under the probe: 8.988e-3 × (1 / 0.02² − 1 / 0.03²) = 12.48 V/m along z."""
    return Source(Dipole((0.0, 0.0, 0.005), (0, 0, 1), 0.01, 1e-12), Signal(CARRIER))


def make_world(*sources, clock=None, load=50.0):
    factors = dict.fromkeys("xyz", lambda frequencies: np.full(np.shape(frequencies), 10 ** (50 / 20)))
    probes = [
        SimulatedProbe("H", "H", factors, {"x": "101", "y": "102", "z": "103"}, {}, load=load),
        SimulatedProbe("E", "E", factors, {"x": "104", "y": "105", "z": "106"}, {}),
    ]
    scene = Scene(sources or (coil(), dipole()), seed=1)
    return World(
        clock or VirtualClock(), scene, probes, (0.2, 0.1, 0.01), ORIGIN, closed_routes={"103"}, locate=lambda: ABOVE
    )


@dataclass
class Rig:
    driver: Any
    twin: Any
    world: World
    link: InProcessLink

    def tell(self, message):
        """As from the front panel, behind the driver's back."""
        for command in message.split(";"):
            self.twin.receive(command.encode() + b"\n")


def make_rig(name, *sources, world=None, faults=None, **changes):
    config = replace(CONFIGS[name], **changes)
    world = world or make_world(*sources)
    twin = make_twin(config, world)
    link = InProcessLink(faults.wrap(twin, config.name, world) if faults else twin, world.clock)
    return Rig(driver_class(config.driver)(config, link, world.clock), twin, world, link)


def connected(name, *sources, **changes):
    rig = make_rig(name, *sources, **changes)
    rig.driver.connect()
    return rig


def exercise(driver, world):
    """One step of the driver's role after `connect`, with its result held against the truth."""
    if driver.role == "analyser":
        driver.configure(SWEEP)
        trace = driver.hold(0.05)
        assert trace.overloaded or abs(trace.dbm.max() - CARRIER_DBM) < 0.05
    elif driver.role == "positioner":
        driver.home()
        for target in ((-0.32, -0.15, -0.01), (-0.32, -0.15, -0.148)):
            assert np.allclose([driver.move_to(target), world.locate()], target, rtol=0, atol=1e-5)
    elif driver.role == "switch":
        for route in ("101", "105"):
            driver.select(route)
            assert world.closed_routes == {route}
    else:
        assert np.allclose(driver.read(), (0, 0, 12.48), atol=0.04)
