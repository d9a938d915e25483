"""D.2: a device in the floor, which people walk over."""

from collections.abc import Iterator
from dataclasses import replace

from ....standard.device_zones import walked_over_layers
from ....standard.geometry import Side, side_surface
from .profile import DeviceProfile
from .zones import Face, Layout, Space, Zone

_PLANE_MARGIN = 0.1  # the least by which a plane above the device reaches past it


class FloorMounted(DeviceProfile):
    clause = "D.2"
    on_the_floor = True
    exempt_sides = tuple(Side)
    places_limbs = True
    averaging_refusal = "a floor-mounted device may not be spatially averaged (D.2.2)"


class FloorWalkedOver(FloorMounted):
    touch_clause = "D.2.1"

    def zones(self, layout: Layout) -> Iterator[Zone]:
        """D.2.1. Each layer's lowest plane gives its worst axis, and the readings go on up that axis."""
        size = layout.session.eut.size
        feet, *above = walked_over_layers()
        yield Face(feet.name, feet.region, Side.TOP, 0.0)
        for layer in above:
            plane = replace(side_surface(size, Side.TOP, max(_PLANE_MARGIN, layer.low / 2)), distance=layer.low)
            yield Space(layer.name, layer.region, plane, rise=layer.high - layer.low)


PROFILE = FloorWalkedOver()
