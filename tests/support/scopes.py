"""A scope's driver on its twin, with a probe at the centre of a coil whose field is known."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nsmeas.instruments.config import InstrumentConfig
from nsmeas.instruments.probe import AnalogueProbe, Factor
from nsmeas.instruments.registry import driver_class
from nsmeas.procedures.captures.waveform import WaveformCapture
from nsmeas.procedures.reading import Measurand
from nsmeas.simulator.clock import VirtualClock
from nsmeas.simulator.doors import InProcessLink
from nsmeas.simulator.scene import Loop, Scene, Source
from nsmeas.simulator.signals import Signal
from nsmeas.simulator.twins.registry import make_twin
from nsmeas.simulator.world import SimulatedProbe, World
from nsmeas.standard.emissions import Emission
from nsmeas.standard.limits import FULL_BAND, Field

FACTOR = 10 ** (50 / 20)
CHANNELS = {"x": 1, "y": 2, "z": 3}
DIRECTION = np.array([2, -3, 6]) / 7
CARRIER = Emission("Carrier", 128e3)


def _scope(driver, model, **options):
    return InstrumentConfig("scope", driver, "TCPIP::127.0.0.1::4000::SOCKET", model, options=options)


SCOPES = {
    "mso56": _scope("tektronix-mso", "MSO56"),
    "mso44": _scope("tektronix-mso", "MSO44B"),
    "dsox3000": _scope("keysight-infiniivision", "DSO-X 3034T"),
    "dsox2000": _scope("keysight-infiniivision", "DSO-X 2024A", feed_through="50 ohm"),
    "ds1000z": _scope("rigol-scope", "DS1054Z", feed_through="50 ohm", memory="6 Mpts"),
    "mso5000": _scope("rigol-scope", "MSO5074", feed_through="50 ohm"),
    "dho800": _scope("rigol-scope", "DHO824", feed_through="50 ohm"),
    "dho900": _scope("rigol-scope", "DHO924S", feed_through="50 ohm"),
    "dho1000": _scope("rigol-scope", "DHO1074", feed_through="50 ohm"),
    "dho4000": _scope("rigol-scope", "DHO4204"),
    "sds-hd": _scope("siglent-sds2000x", "SDS2104X HD"),
    "sds-plus": _scope("siglent-sds2000x", "SDS2104X Plus"),
}


def field(rms, frequency=128e3, direction=DIRECTION, **signal):
    """At the centre of a loop, H = I / diameter."""
    return Source(Loop((0.0, 0.0, 0.03), tuple(direction), 0.1, 1, 0.1 * rms), Signal(frequency, **signal))


class Tampered:
    """A twin whose commands and replies pass through the functions `hear` and `say`."""

    def __init__(self, twin):
        self.twin = twin
        self.hear = self.say = lambda data: data

    def __getattr__(self, name):
        return getattr(self.twin, name)

    def receive(self, data):
        self.twin.receive(self.hear(data))

    def transmit(self):
        return self.say(self.twin.transmit())


@dataclass
class Bench:
    scope: Any
    twin: Tampered
    world: World
    measurand: Measurand

    def capture(self, **options):
        return WaveformCapture(self.scope, self.measurand, self.world.clock, **options)

    def emit(self, *sources):
        self.world.scene = Scene(sources, seed=1)
        self.world._last_fields = (None, {})

    def ask(self, message):
        """Behind the driver's back."""
        self.twin.twin.receive(message.encode() + b"\n")
        self.world.clock.sleep(30)
        return self.twin.twin.transmit()


def bench(name, *sources, emissions=(CARRIER,), band=FULL_BAND, load=50.0, factor=None, channels=CHANNELS, **changes):
    config, factor = replace(SCOPES[name], **changes), factor or Factor((FACTOR,))
    probe = SimulatedProbe("H", "H", dict.fromkeys("xyz", factor.at), {}, channels, load=load)
    world = World(VirtualClock(), Scene(sources, seed=1), [probe], (0.2, 0.1, 0.01), locate=lambda: (0, 0, 0.03))
    twin = Tampered(make_twin(config, world))
    scope = driver_class(config.driver)(config, InProcessLink(twin, world.clock), world.clock)
    scope.connect()
    analogue = AnalogueProbe(dict.fromkeys("xyz", factor), load, scope_channels=channels)
    return Bench(scope, twin, world, Measurand(Field.H, analogue, band, tuple(emissions)))
