"""The bench file's probes, as the simulator knows them."""

from ...instruments.probe import Factor
from ...simulator.world import SimulatedProbe
from ...standard.limits import AXES
from .load import Probe


def simulated_probe(probe: Probe) -> SimulatedProbe:
    wiring, entry = probe.analogue, probe.entry
    factors = {axis: wiring.factors.get(axis, Factor((1.0,))).with_phase for axis in AXES}
    return SimulatedProbe(
        probe.name,
        probe.field,
        factors,
        wiring.switch_routes,
        wiring.scope_channels,
        entry.antenna_size,
        entry.centre_to_tip,
        entry.load,
        tuple(entry.element_offsets[axis] for axis in ("x", "y", "z")) if entry.element_offsets else None,
    )
