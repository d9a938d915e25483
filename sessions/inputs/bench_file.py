"""The bench file: what stands on the bench."""

import re
from datetime import date
from itertools import combinations, starmap
from math import dist, hypot
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, ConfigDict, PlainValidator, WithJsonSchema
from pydantic import Field as Constraint

from ...instruments.config import InstrumentConfig
from ...instruments.registry import driver_spec
from ...instruments.spec import DriverSpec
from ...numerics.numbers import quoted, readings
from ...numerics.units import UnitError, parse_factor, parse_quantity
from ...standard.limits import Field
from ...standard.probe_rules import ProbeFigures
from .dates import parse_date
from .described import DESCRIPTIVE, Described
from .device_file import ObstacleEntry
from .values import (
    Acceleration,
    Current,
    Decibels,
    Distance,
    Duration,
    Frequency,
    Length,
    Model,
    Number,
    Resistance,
    Size,
    Speed,
    Text,
    typed,
)

Axis = Literal["x", "y", "z"]


class FieldLevel(NamedTuple):
    value: float
    field: Field


def _level(value: object) -> FieldLevel:
    text = typed(value, "0.1 A/m or 0.3 V/m")
    try:
        level = FieldLevel(parse_quantity(text, "E"), Field.E)
    except UnitError:
        level = FieldLevel(parse_quantity(text, "H"), Field.H)
    if level.value < 0:
        raise ValueError(f"{text} is negative. Give a field strength above zero.")
    return level


def names_table(factor: str) -> bool:
    return bool(re.search(r"\.(csv|tsv|txt|xlsx)$", factor, re.IGNORECASE))


def _factor(value: object) -> str:
    """The probe's field decides later what the value means; here it only has to be a factor of some kind."""
    text = typed(value, "50 dB(S/m), or a table's file name").strip()
    if not names_table(text):
        if not readings(text)[0]:
            raise ValueError(
                f"{quoted(text)} is neither a value nor a table. Write it like 50 dB(S/m), "
                "or give a file's whole name, ending in .csv, .tsv, .txt or .xlsx."
            )
        try:
            parse_factor(text, Field.E)
        except UnitError:
            parse_factor(text, Field.H)
    return text


def _date(value: object) -> date:
    return parse_date(typed(value, "2027-03-31"))


Level = Annotated[FieldLevel, PlainValidator(_level), WithJsonSchema({"type": "string", "examples": ["0.1 A/m"]})]
FactorText = Annotated[str, BeforeValidator(_factor)]
Date = Annotated[date, BeforeValidator(_date), WithJsonSchema({"type": "string", "examples": ["2027-03-31"]})]


class Calibration(Model):
    laboratory: Described = None
    certificate: Described = None
    file: Described = None
    """A scan of the certificate, for the brief."""
    date: Annotated[Date | None, DESCRIPTIVE] = None
    due: Annotated[Date | None, DESCRIPTIVE] = None


class InstrumentEntry(Model):
    """Keys that are not listed here go to the driver, which checks them."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Text]

    driver: Text
    address: Annotated[Text, DESCRIPTIVE] = ""
    model: Text | None = None
    """Checked against the instrument's identity; it also chooses the twin."""
    serial: Text | None = None
    visa_library: Annotated[Text, DESCRIPTIVE] = "@py"
    timeout: Annotated[Duration, Constraint(gt=0), DESCRIPTIVE] = 5.0
    baud: Annotated[int, Constraint(gt=0)] | None = None
    description: Described = None
    calibration: Annotated[Calibration | None, DESCRIPTIVE] = None

    @property
    def spec(self) -> DriverSpec:
        return driver_spec(self.driver)

    def config(self, name: str) -> InstrumentConfig:
        known = {
            key: getattr(self, key) for key in InstrumentConfig.__dataclass_fields__ if key in type(self).model_fields
        }
        return InstrumentConfig(name, **known | self._converted(), options=dict(self.model_extra or {}))

    def _converted(self) -> dict[str, Any]:
        return {}


class AnalyserEntry(InstrumentEntry):
    coupling: Literal["ac", "dc"] | None = None
    lowest_frequency: Frequency | None = None
    """From the calibration certificate, in place of the model's specified limit."""


class TravelEntry(Model):
    x: tuple[Length, Length]
    y: tuple[Length, Length]
    z: tuple[Length, Length]


class PositionerEntry(InstrumentEntry):
    travel: TravelEntry | None = None
    eut_origin: tuple[Length, Length, Length] | None = None
    """The machine position at which the probe's measurement centre would be at the EUT's origin."""
    speed: Speed | None = None
    acceleration: Acceleration = 0.2
    settle: Duration = 0.2
    """The wait after each move, for the probe's arm to stop swinging."""
    margin: Size = 0.001
    """The least gap between the probe's housing and the EUT."""

    def _converted(self) -> dict[str, Any]:
        travel = self.travel
        return {"travel": travel and tuple(tuple(sorted(ends)) for ends in (travel.x, travel.y, travel.z))}


class Instruments(Model):
    analyser: AnalyserEntry | None = None
    scope: InstrumentEntry | None = None
    switch: InstrumentEntry | None = None
    positioner: PositionerEntry
    client_positioner: PositionerEntry | None = None
    """Displaces a wireless power client. Its eut_origin is the machine position at which the client is aligned."""
    meter: InstrumentEntry | None = None

    def entries(self) -> dict[str, InstrumentEntry]:
        return {role: entry for role, entry in self if entry is not None}


class ProbeEntry(Model):
    field: Field | None = None
    """E or H. A probe that is named E or H needs none."""
    model: Text
    serial: Text | None = None
    scope_channels: dict[Axis, Annotated[int, Constraint(ge=1)]] = Constraint(default_factory=dict)
    switch_routes: dict[Axis, Text] = Constraint(default_factory=dict)
    meter: Literal["search", "all"] | None = None
    """Which readings come from the bench's meter."""
    aligned: bool = True
    """Its x, y and z lie along the machine's, which sharpens the touch estimate."""
    antenna_size: Size
    """Dp: the antenna's largest dimension or, if that is unknown, the enclosure's."""
    centre_to_tip: Size
    """From the measurement centre to the farthest part of the housing that can face the EUT."""
    factor: FactorText | dict[Axis, FactorText] | None = None
    """One value or table file, or one for each axis."""
    factor_unit: Text | None = None
    """For a table whose headings give no unit."""
    load: Resistance = 50.0
    frequency_range: tuple[Frequency, Frequency]
    sensitivity: Level | None = None
    flatness: Decibels | None = None
    linear_range: tuple[Level, Level] | None = None
    linearity_error: Decibels | None = None
    isotropy: Decibels | None = None
    centre_spread: Distance | None = None
    """The largest distance between two elements' centres."""
    element_offsets: dict[Axis, tuple[Length, Length, Length]] = Constraint(default_factory=dict)
    """Where each element's centre lies from the probe's, along x, y and z. Each is brought to the point in turn."""
    calibration: Annotated[Calibration, DESCRIPTIVE] = Constraint(default_factory=Calibration)
    near_field: Described = None
    """5.3.6: the maker's statement that the probe is designed for the near field."""

    @property
    def farthest_element(self) -> float:
        return max((hypot(*offset) for offset in self.element_offsets.values()), default=0.0)

    def figures(self) -> ProbeFigures:
        return ProbeFigures(
            self.antenna_size,
            self.sensitivity.value if self.sensitivity else None,
            self.flatness,
            (self.linear_range[0].value, self.linear_range[1].value) if self.linear_range else None,
            self.linearity_error,
            self.isotropy,
            max(starmap(dist, combinations(self.element_offsets.values(), 2)), default=self.centre_spread),
            self.calibration.due,
            self.calibration.date,
            bool(self.element_offsets),
        )


class ReferenceCoil(Model):
    """A flat, circular winding that lies level, centred in its housing."""

    diameter: Size
    inner_diameter: Size | None = None
    """Makes it a spiral of evenly spaced turns."""
    turns: Annotated[int, Constraint(ge=1, le=1000)] = 1
    current: Annotated[Current, Constraint(gt=0)]
    """RMS, at the source's frequency."""
    height: Distance
    """From the housing's underside to the middle of the winding."""


class CertifiedPoint(Model):
    """RMS values: the magnitude as `level`, or each of x, y and z."""

    at: tuple[Length, Length, Length]
    """From the centre of the housing's underside."""
    level: Level | None = None
    x: Level | None = None
    y: Level | None = None
    z: Level | None = None

    @property
    def given(self) -> list[FieldLevel]:
        return [level for level in (self.x, self.y, self.z, self.level) if level]

    @property
    def vector(self) -> list[float]:
        """A magnitude alone is put along z."""
        return [0.0, 0.0, *(level.value for level in self.given)][-3:]


class ReferenceSource(Model):
    """A steady source of a known field, which `nsmeas system-check` measures in place of the EUT."""

    size: tuple[Size, Size, Size]
    """Its housing, with anything that sticks out: the probe stays clear of this box."""
    frequency: Frequency
    coil: ReferenceCoil | None = None
    distances: tuple[Size, Size] | None = None
    """For a coil: the two heights above the housing at which to measure."""
    points: tuple[CertifiedPoint, ...] = ()
    """In place of a coil: the values on its certificate."""
    tolerance: Annotated[Decibels, Constraint(gt=0, le=3)] | None = None
    """By default 1 dB, or 1.5 dB by hand."""
    position_tolerance: Size | None = None
    """By default 1 mm, or 1.5 mm by hand."""
    description: Described = None
    serial: Described = None
    calibration: Calibration = Constraint(default_factory=Calibration)

    @property
    def field(self) -> Field:
        return next((level.field for point in self.points for level in point.given), Field.H)


class BenchDeclarations(Model):
    metal_free: Text | None = None
    """5.3.2: what the table and the probe's mount are made of."""
    metal_clearance: Text | None = None
    """5.3.2: how far the nearest metal, such as a gantry, is from the probe and the EUT."""


class Simulation(Model):
    """Written by `nsmeas sim serve`."""

    speed: Annotated[Number, Constraint(gt=0)] = 1.0
    operator: Text | None = None
    """The address that carries out prompts on the virtual bench."""


class BenchFile(Model):
    format: Literal["1"] = "1"
    simulated: bool = False
    simulation: Annotated[Simulation | None, DESCRIPTIVE] = None
    instruments: Instruments = Constraint(
        default_factory=lambda: Instruments(positioner=PositionerEntry.model_validate({"driver": "manual"}))
    )
    """A lab that only imports its readings leaves this out."""
    probes: Annotated[dict[Text, ProbeEntry], Constraint(min_length=1)]
    swap_probes: bool = False
    """The holder takes one probe at a time. This is assumed when two probes share a route or a channel."""
    distance_error: Distance | None = None
    """How far out the probe's distance from the EUT may be: by default 0.3 mm, or 1 mm for a probe held by hand."""
    support_height: Distance | None = None
    """From the table up to the EUT's underside. Without it, a real run asks before the probe goes below the EUT."""
    fixtures: tuple[ObstacleEntry, ...] = ()
    """Clamps and the like, which stay in place when the EUT is turned. Each centre is measured from eut_origin."""
    reference_sources: Annotated[dict[Text, ReferenceSource], DESCRIPTIVE] = Constraint(default_factory=dict)
    """By name."""
    system_check_days: Annotated[int, Constraint(ge=0), DESCRIPTIVE] = 30
    """A run notes a system check that is older than this."""
    declarations: Annotated[BenchDeclarations, DESCRIPTIVE] = Constraint(default_factory=BenchDeclarations)

    @property
    def reads_nothing(self) -> bool:
        """No instrument can give nsmeas a reading, so the bench serves `nsmeas import` alone."""
        return not (self.instruments.analyser or self.instruments.scope or self.instruments.meter)

    @property
    def by_hand(self) -> bool:
        return self.instruments.positioner.spec.needs_person

    @property
    def needs_hands(self) -> bool:
        """A person holds or turns the probe at every point."""
        return self.by_hand or bool(self.instruments.switch and self.instruments.switch.spec.needs_person)

    def has_aligned(self, probe: str) -> bool:
        """A probe that a person holds, or that is turned from axis to axis, is not taken to be."""
        turned = self.instruments.switch and self.instruments.switch.spec.turns_probe
        return self.probes[probe].aligned and not (turned or self.needs_hands)

    @property
    def swaps(self) -> bool:
        routes = [route for probe in self.probes.values() for route in set(probe.switch_routes.values())]
        channels = [channel for probe in self.probes.values() for channel in set(probe.scope_channels.values())]
        shared = len(set(routes)) < len(routes) or len(set(channels)) < len(channels)
        return len(self.probes) > 1 and (self.swap_probes or shared)
