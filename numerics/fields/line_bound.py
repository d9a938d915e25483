"""The most that a field can rise towards a surface, when it was read along one line alone."""

import numpy as np

from ..arrays import Floats

_POLE, _DIPOLE = 2.0, 3.0  # the powers of distance with which their fields fall
_SLOPE_SPAN, _SLOPE_SAMPLES = 1.3, 3
_MARGIN = 10 ** (1 / 20)


def most_rise(ranges: Floats, levels: Floats, wanted: float, error: float) -> float:
    """From the first reading, which is the highest of its plane, to the highest field at the range `wanted`.

    Ranges rise, and run from the shallowest source. The surface's maximum can lie off the line, over a winding or a
    terminal, so no curve through the readings bounds it. But a field falls ever faster with distance, so nearer in it
    falls no faster than where it was read; and a source too small to show there falls no faster than a pole.
    With too few readings to tell, it is taken to be a dipole's.
    """
    near = max(int((ranges <= _SLOPE_SPAN * ranges[0]).sum()), _SLOPE_SAMPLES)
    power = _DIPOLE
    if len(ranges) >= near and (levels[:near] > 0).all():
        power = max(-float(np.polyfit(np.log(ranges[:near]), np.log(levels[:near]), 1)[0]), _POLE)
    return float(_MARGIN * ((ranges[0] + error) / wanted) ** min(power, 2 * _DIPOLE))
