"""Where a condition is assessed: a side of the EUT, or a zone that annex C or D gives its type."""

from dataclasses import dataclass, replace

from ....numerics.arrays import Point
from ....procedures.movement.by_hand import Landmark
from ....standard.geometry import Box, Side, Surface
from ....standard.limits import BodyRegion, Field
from ..session_file import Condition, Eut, Session

UPRIGHT_SIDES = (Side.FRONT, Side.BACK, Side.LEFT, Side.RIGHT)


@dataclass(frozen=True)
class Face:
    """A side of the EUT, at a separation."""

    name: str
    region: BodyRegion
    side: Side
    separation: float


@dataclass(frozen=True)
class Space:
    """A plane or a line away from the EUT. `inset` and `rise` are those of `SparseScan`."""

    name: str
    region: BodyRegion
    surface: Surface
    inset: float = 0.0
    rise: float = 0.0
    landmark: Landmark | None = None


Zone = Face | Space


def landmark_of(eut: Eut) -> Landmark:
    return Landmark(
        eut.profile.noun, Box.standing(eut.size), "the floor" if eut.profile.on_the_floor else "its underside"
    )


def upright_between(surface: Surface, low: float, high: float) -> Surface:
    """An upright surface, made to reach from one z to another."""
    return replace(surface, origin=(*surface.origin[:2], (low + high) / 2), half_v=(high - low) / 2)


@dataclass(frozen=True)
class Layout:
    """`standoff` is the nearest that the probe's centre comes to anything solid, and `nearest` to a source."""

    session: Session
    condition: Condition
    field: Field
    client_offset: Point | None  # from its aligned position, if a client is there
    occupied: Box  # by the EUT and any client
    standoff: float
    nearest: float

    def zones(self) -> list[Zone]:
        zones = list(self.session.eut.profile.zones(self))
        if self.condition.limb_relaxation:
            return zones
        return [replace(zone, region=BodyRegion.HEAD_TORSO) for zone in zones]

    @property
    def relaxed(self) -> bool:
        """Where one limit holds at every height, the heights need not be divided."""
        return self.field is Field.H and self.condition.limb_relaxation
