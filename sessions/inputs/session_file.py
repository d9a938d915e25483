"""The session file: what to assess."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import BeforeValidator, WithJsonSchema
from pydantic import Field as Constraint

from ...standard.device_types import DeviceType
from ...standard.emissions import Emission, Modulation
from ...standard.geometry import Side
from ...standard.limit_sets import LIMIT_SETS, NS
from ...standard.limits import FULL_BAND, Band, BodyRegion, Environment, Field
from ...standard.uncertainty import Distribution
from .described import DESCRIPTIVE, Declarations, Described, Report
from .device_file import Averaging, ObstacleEntry, Obstruction, TableEntry, Vehicle, WirelessPower
from .devices import profile_of
from .frequency_value import FrequencyRange
from .spelling import fold
from .values import Decibels, Distance, Duration, Fraction, Frequency, Length, Model, Number, Size, Text

if TYPE_CHECKING:
    from .devices.profile import DeviceProfile

ONLY_TRANSMITTER = "EUT"


class Antenna(Model):
    name: Text
    size: Size
    """Ds: the antenna's largest dimension."""
    transmitter: Text | None = None
    """The transmitter that drives it; by default, any."""
    centre: tuple[Length, Length, Length] | None = None
    normal: tuple[Number, Number, Number] | None = None
    outline: tuple[Size, Size] | None = None
    """Its width and height, for spatial averaging; by default, both are its size."""
    depth: Size | None = None
    """From the antenna to the nearest outer surface."""
    kind: Described = None
    """Such as a flat coil or a ferrite rod."""
    elements: Described = None
    turns: Described = None
    excitation: Described = None
    """4.3.5: the nominal and maximum power, current or voltage."""
    description: Described = None


class DeclaredEmission(Model):
    name: Text
    frequency: FrequencyRange
    """One frequency, or the range within which the EUT tunes its carrier."""
    modulation: Modulation = Modulation.NONE
    obw: Frequency | None = None
    """The 99 % occupied bandwidth."""
    burst_period: Duration | None = None
    burst_length: Duration | None = None
    duty_factor: Fraction | None = None
    transmitter: Text = ONLY_TRANSMITTER
    states: tuple[Text, ...] = ()
    """The operating states in which it is emitted; by default, all."""
    shape: Described = None
    """Such as sinusoidal or rectangular."""
    description: Described = None

    def emission(self) -> Emission:
        timing = (self.burst_period or None, self.burst_length or None, self.duty_factor)
        low, high = self.frequency
        up_to = high if high > low else None
        return Emission(self.name, low, self.modulation, self.obw, *timing, up_to, self.transmitter)


class OperatingState(Model):
    name: Text
    description: Text
    """4.3.4: the behaviour in this state, what triggers it, and its timing."""


class Eut(Model):
    name: Text
    type: DeviceType = DeviceType.OTHER
    size: tuple[Size, Size, Size]
    """The enclosure alone, along x, y and z, from the centre of its bottom face. Of wireless power, the source."""
    obstacles: tuple[ObstacleEntry, ...] = ()
    """Plugs, cables and whatever else is attached to it. The probe avoids them; distances are from the enclosure."""
    elevation: Distance | None = None
    """The underside's height above the floor, for spatial averaging."""
    wireless_power: WirelessPower | None = None
    vehicle: Vehicle | None = None
    obstruction: Obstruction | None = None
    table: TableEntry | None = None
    grip: tuple[Side, ...] = ()
    """D.3.1: the sides that the user's hand holds."""
    antennas: tuple[Antenna, ...] = ()
    emissions: Annotated[tuple[DeclaredEmission, ...], Constraint(min_length=1)]
    manufacturer: Described = None
    serial: Described = None
    pmn: Described = None
    hvin: Described = None
    hmn: Described = None
    hardware_version: Described = None
    software_version: Described = None
    """Of its software or firmware, as tested."""
    certification_number: Described = None
    description: Described = None
    """4.3.1: its nature and intended purpose."""
    theory_of_operation: Described = None
    use_cases: Described = None
    operating_states: Annotated[tuple[OperatingState, ...], DESCRIPTIVE] = ()

    @property
    def profile(self) -> "DeviceProfile":
        return profile_of(self.type)

    @property
    def floor(self) -> float | None:
        """The floor's z, where it is known."""
        return 0.0 if self.profile.on_the_floor else None if self.elevation is None else -self.elevation


class Search(Model):
    method: Text = "adaptive"
    """adaptive, raster, sparse (the default by hand), sweep (by hand with a meter), or a script's own procedure."""
    pitch: Size | None = None


def limit_set_named(text: object) -> str:
    for name in LIMIT_SETS:
        if fold(name).replace("_", "") == fold(text).replace("_", ""):
            return name
    raise ValueError(f"there are no limits named {text}. Use {', '.join(LIMIT_SETS)}.")


LimitsName = Annotated[str, BeforeValidator(limit_set_named), WithJsonSchema({"type": "string", "enum": [*LIMIT_SETS]})]


class Condition(Model):
    name: Text
    state: Text | None = None
    """The EUT's operating state. Conditions that name the same state are measured with no prompt between them."""
    instruction: Text | None = None
    """How the operator puts the EUT into that state."""
    transmitters: tuple[Text, ...] = ()
    """Those that are on; by default, all."""
    installation: Text | None = None
    """In situ: which installation this is."""
    sides: tuple[Side, ...] = tuple(Side)
    inaccessible: dict[Side, Text] = Constraint(default_factory=dict)
    """Sides that are not measured, each with the reason."""
    separation: Distance
    limits: tuple[LimitsName, ...] = (NS.name,)
    """What the readings are held against. A condition without ns takes no part in the verdict."""
    curve_fit: bool = False
    """Estimate the field at a separation that is too close for the probe. At 0 mm this is automatic."""
    line_method: bool = False
    """It has no effect: the curves along the line are always reported, and the surface's bounds decide."""
    nearest_metal: Size | None = None
    """5.3.6.1 b: from the measurement point to the nearest metal other than the source and its electronics."""
    body_region: BodyRegion = BodyRegion.HEAD_TORSO
    limb_relaxation: bool = True
    """Whether to use the limb factors that the type of device allows in its zones."""
    averaging: Averaging | None = None
    source: Literal["transfer", "idle", "energised"] = "transfer"
    """Wireless power: with the client; without it; or without it and held at full power."""
    fields: tuple[Field, ...] = (Field.E, Field.H)
    domain: Literal["auto", "frequency", "time"] = "auto"
    frequency_range: tuple[Frequency, Frequency] = FULL_BAND
    search: Search = Constraint(default_factory=Search)
    rationale: Described = None
    """Why this separation and body region represent the exposure."""
    sar_separation: Described = None
    range_evidence: Described = None
    """5.3.4: the full-range spectrum that justifies a reduced range, when this bench cannot take it."""
    transmission_confirmed: Described = None
    """How the lab knows that the EUT was transmitting, when its carrier is too weak for the probe to see."""

    @property
    def band(self) -> Band:
        return Band(*self.frequency_range)

    @property
    def decides(self) -> bool:
        """Whether it takes part in the verdict."""
        return NS.name in self.limits

    @property
    def state_name(self) -> str:
        return self.state or self.name

    @property
    def measured_sides(self) -> list[Side]:
        given = "sides" in self.model_fields_set
        return [side for side in self.sides if given or side not in self.inaccessible]


class AssessedElsewhere(Model):
    """A transmitter's ratios from a simulation, or from an assessment against the basic restrictions."""

    transmitter: Text
    source: Text
    basic_restriction: Annotated[Number, Constraint(ge=0)] | None = None
    e: Annotated[Number, Constraint(ge=0)] | None = None
    h: Annotated[Number, Constraint(ge=0)] | None = None
    limits: Annotated[dict[LimitsName, Annotated[Number, Constraint(ge=0)]], DESCRIPTIVE] = Constraint(
        default_factory=dict
    )
    """Its ratio against each of the other limits, such as sar. The figures above are for nerve stimulation."""


class TotalExposure(Model):
    together: tuple[tuple[Text, ...], ...] | None = None
    """The sets of transmitters that can operate at once; by default, all of them."""
    elsewhere: tuple[AssessedElsewhere, ...] = ()


class UncertaintyTerm(Model):
    name: Text
    value: Decibels
    """The half-width or, for a normal distribution, the figure at k = 2."""
    distribution: Distribution = Distribution.RECTANGULAR
    field: Field | None = None


class Drift(Model):
    every: Annotated[int, Constraint(ge=1)] = 40
    """Points between two returns to the reference point."""
    tolerance: Annotated[Decibels, Constraint(gt=0, le=1)] = 0.5


class TimeDomain(Model):
    instantaneous: bool = False
    """Take E_rms(t) = E(t), as the note to equation 8 allows."""
    keep_samples: bool = False
    """Keep every raw sample of each full capture in the run's folder."""


class Session(Model):
    format: Literal["1"] = "1"
    bench: Annotated[Text | None, DESCRIPTIVE] = None
    scene: Annotated[Text | None, DESCRIPTIVE] = None
    """What the simulated EUT emits; only a dry run reads it."""
    environment: Environment = Environment.UNCONTROLLED
    eut: Eut
    conditions: Annotated[tuple[Condition, ...], Constraint(min_length=1)]
    in_situ: bool = False
    ambient: Literal["skip", "measure", "remove"] = "skip"
    total_exposure: TotalExposure = Constraint(default_factory=TotalExposure)
    drift: Drift = Constraint(default_factory=Drift)
    time_domain: TimeDomain = Constraint(default_factory=TimeDomain)
    uncertainty: Annotated[tuple[UncertaintyTerm, ...], DESCRIPTIVE] = ()
    declarations: Annotated[Declarations, DESCRIPTIVE] = Constraint(default_factory=Declarations)
    report: Annotated[Report, DESCRIPTIVE] = Constraint(default_factory=Report)

    @property
    def transmitters(self) -> list[str]:
        return list(dict.fromkeys(emission.transmitter for emission in self.eut.emissions))

    @property
    def longest_ping(self) -> float:
        """The longest burst that an idle wireless power source is declared to send, or 0."""
        idle = [condition for condition in self.conditions if condition.source == "idle"]
        return max((e.burst_length or 0.0 for condition in idle for e in self.emissions_in(condition)), default=0.0)

    def under(self, limits: str) -> "Session":
        """With only the conditions that are held against these limits. There may be none."""
        return self.model_copy(update={"conditions": tuple(c for c in self.conditions if limits in c.limits)})

    def condition(self, name: str) -> Condition:
        return next(condition for condition in self.conditions if condition.name == name)

    def sides_in(self, condition: Condition) -> list[Side]:
        given = "sides" in condition.model_fields_set
        return [side for side in condition.measured_sides if given or side not in self.eut.profile.exempt_sides]

    def transmitters_in(self, condition: Condition) -> frozenset[str]:
        return frozenset(condition.transmitters or self.transmitters)

    def emissions_in(self, condition: Condition) -> tuple[Emission, ...]:
        return tuple(
            declared.emission()
            for declared in self.eut.emissions
            if declared.transmitter in self.transmitters_in(condition)
            and (not declared.states or condition.state_name in declared.states)
        )

    def assesses(self, source: str, like: Condition) -> bool:
        """Whether the source is assessed in this way at the installation, with all of the transmitters, of `like`."""
        found = [c for c in self.conditions if c.source == source and c.installation == like.installation]
        return self.transmitters_in(like) <= frozenset().union(*map(self.transmitters_in, found))

    def antennas_in(self, condition: Condition) -> list[Antenna]:
        return [a for a in self.eut.antennas if a.transmitter in (None, *self.transmitters_in(condition))]
