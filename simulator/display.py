"""What the display of a meter with a spectrum shows."""

from dataclasses import replace

import numpy as np

from .signals import Floats
from .spectrum import input_lines
from .world import SimulatedProbe, World

NOISE = 0.02  # V/m or A/m on each axis
_FRAME, _STEP = 0.25, 2.5e-4  # seconds: a refresh of the display, and the shortest burst that it is sure to show


def frames(world: World, probe: SimulatedProbe, seconds: float) -> dict[float, Floats]:
    """By frequency: the highest RMS level in each refresh from now on, with a row for each axis."""
    count = max(round(seconds / _FRAME), 1)
    shown: dict[float, Floats] = {}
    for index, axis in enumerate("xyz"):
        feeds = [replace(feed, factor=np.ones_like, load=50.0) for feed in world.feeds(probe, axis)]
        for line in input_lines(feeds, corner=0.0):
            within = np.zeros(1) if line.signal.steady else np.arange(0, _FRAME, _STEP * 0.97)
            times = world.clock.now() + _FRAME * np.arange(count)[:, None] + within
            levels = line.volts * (line.signal.envelope(times) * line.drive(times)).max(axis=1)
            shown.setdefault(line.frequency, np.zeros((3, count)))[index] += levels
    return shown
