"""The parts of a session file that belong to one type of device, to wireless power or to spatial averaging."""

from typing import Annotated

from pydantic import Field as Constraint

from ...standard.averaging import HEIGHTS
from ...standard.geometry import Box
from ...standard.limits import Field
from .described import DESCRIPTIVE, Described
from .values import Distance, Length, Model, Size, Text


class Averaging(Model):
    fields: tuple[Field, ...] = (Field.E, Field.H)
    heights: tuple[Size, ...] = HEIGHTS
    """B.2: above the floor, for the E-field. The maximum is added to them."""
    rationale: Described = None
    """4.4.3 d: why the exposure is of the whole body."""


class TableEntry(Model):
    edge_distance: Distance = 0.0
    """D.5.1: for a device that is built into a table, from its front to the table's nearest edge."""
    leg_distance: Size | None = None
    """D.5.1 b: from the device's underside, through the table top, to the user's legs."""
    rationale: Described = None
    """Why the legs come no nearer."""


class Obstruction(Model):
    size: tuple[Size, Size]
    """The typical obstructing object's footprint along x and y, centred on the EUT."""
    round: bool = False
    """The footprint is a circle or an ellipse, and not a rectangle."""
    metallic: bool = False
    exposure_height: Size | None = None
    """D.2.1: beside a metallic obstruction, the average exposure height."""
    rationale: Described = None
    """Why that is the average exposure height."""


class ObstacleEntry(Model):
    """A box that the probe must stay out of, such as a plug, a cable or a clamp."""

    name: Text
    centre: tuple[Length, Length, Length]
    size: tuple[Size, Size, Size]

    @property
    def box(self) -> Box:
        x, y, z = self.centre
        return Box.standing(self.size, (x, y, z - self.size[2] / 2))


class Cabin(Model):
    size: tuple[Size, Size, Size]
    floor: Size
    """Its floor's height above the ground."""
    centre: tuple[Length, Length] = (0.0, 0.0)
    """From the vehicle's centre."""


class Vehicle(Model):
    size: tuple[Size, Size, Size]
    """Width, length and height above the ground, without mirrors. Its front faces -y."""
    centre: tuple[Length, Length] = (0.0, 0.0)
    """From the ground assembly's centre, when the two are aligned."""
    ground_clearance: Size
    cabin: Cabin
    head_fits_under: bool = True
    """C.3.3: only when no adult's or child's head fits under the vehicle may the arm's factor be used."""
    sensor_coverage: Size | None = None
    """C.3.3: how far beyond the two assemblies' edges a small child's hand is reliably detected."""


class Equipment(Model):
    make: Described = None
    model: Described = None
    ratings: Described = None


class Client(Equipment):
    size: tuple[Size, Size, Size]
    """With any holder. Aligned, it lies centred on top of the source, or under the vehicle."""
    rationale: Described = None
    """C.1: why this client gives the worst case."""


class Displacement(Model):
    name: Text
    offset: tuple[Length, Length, Length]
    """From the aligned position, along x, y and z."""


class WirelessPower(Model):
    client: Client
    displacements: tuple[Displacement, ...] = ()
    """C.2.2 b: the farthest places at which power still flows. Each is assessed in full."""
    user_interacts: bool = True
    """The user handles the client or the source, so the assessment is at touch position."""
    emits_when_idle: bool = True
    """C.3.2: whether a ground assembly emits with no vehicle over it."""
    adapter: Annotated[Equipment, DESCRIPTIVE] = Constraint(default_factory=Equipment)
    coupling: Described = None
    """C.1 a: such as inductive."""
    power: Described = None
    """C.1 b i: the nominal and maximum transmit power."""
    power_against_displacement: Described = None
    """C.1 b ii."""
    largest_displacement: Described = None
    """C.1 b iii: in each direction, and why the listed displacements hold the worst case."""
    power_against_load: Described = None
    """C.1 b iv."""
    protocol: Described = None
    """C.1 c: the communication that manages the power transfer."""
    participants: Described = None
    """C.1 d: the number of sources and clients in each use case, and what people do with them."""
