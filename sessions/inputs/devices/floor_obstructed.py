"""D.2: a device in the floor, under an object that keeps people away."""

from collections.abc import Iterator

from ....numerics.units import format_length, format_size
from ....standard.device_zones import BODY_HEIGHT, obstructed_layers, radials
from ....standard.findings import Finding, note
from ....standard.geometry import Surface, Z
from ..session_file import Eut, Session
from ..spelling import Fault
from .floor_walked_over import FloorMounted
from .profile import Particular
from .zones import Layout, Space, Zone, upright_between


class FloorObstructed(FloorMounted):
    required_keys = ("obstruction",)
    readings = (("Radials (D.2.1)", "Sixteen radials are measured, 22.5° apart."),)
    figures = ("the radials of D.2.1",)

    def zones(self, layout: Layout) -> Iterator[Zone]:
        obstruction = layout.session.eut.obstruction
        assert obstruction
        layers = obstructed_layers(obstruction.exposure_height or BODY_HEIGHT, layout.relaxed)
        for radial in radials(obstruction.size, obstruction.round):
            x, y, _ = radial.direction
            foot = (radial.reach * x, radial.reach * y, 0.0)
            line = Surface(foot, (-y, x, 0.0), Z, radial.direction, 0.0, 0.0, layout.condition.separation)
            for layer in layers:
                surface = upright_between(line, max(layer.low, layout.standoff), max(layer.high, layout.standoff))
                yield Space(f"radial {radial.angle:g}°, {layer.name}", layer.region, surface)

    def mounting(self, eut: Eut) -> str:
        return "Mark the obstructing object's outline on the floor, then take the object away (D.2.1)."

    def check_eut(self, eut: Eut) -> Iterator[Fault]:
        if not (obstruction := eut.obstruction):
            return
        place = ("obstruction", "exposure_height")
        if obstruction.metallic and not obstruction.exposure_height:
            yield place, "a metallic obstruction needs its average `exposure_height` (D.2.1). Add it."
        elif obstruction.exposure_height and not obstruction.metallic:
            yield place, "beside a non-metallic obstruction the height is 180 cm (D.2.1). Remove exposure_height."
        elif (obstruction.exposure_height or 0) > BODY_HEIGHT:
            yield place, "the exposure height is 180 cm at most. Correct it."

    def review(self, session: Session) -> Iterator[Finding]:
        obstruction = session.eut.obstruction
        if obstruction and obstruction.metallic and not obstruction.rationale:
            message = "Give the `rationale` for the exposure height, under `obstruction`."
            yield note("D.2.1", "declaration-missing", message)

    def particulars(self, session: Session) -> Iterator[Particular]:
        if not (obstruction := session.eut.obstruction):
            return
        kind = f"{'round' if obstruction.round else 'rectangular'}, {'' if obstruction.metallic else 'not '}metallic"
        yield Particular("Obstructing object", f"{format_size(obstruction.size)}, {kind}")
        if obstruction.exposure_height:
            yield Particular("Average exposure height", format_length(obstruction.exposure_height))
            yield Particular("Why that height", obstruction.rationale, "obstruction: rationale")


PROFILE = FloorObstructed()
