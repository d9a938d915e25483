"""Reference levels (4.1), their relaxation for limbs (table 2) and the frequency range (5.3.4)."""

from enum import StrEnum
from typing import NamedTuple


class Field(StrEnum):
    E = "E"
    H = "H"

    @property
    def unit(self) -> str:
        return "V/m" if self is Field.E else "A/m"


class Environment(StrEnum):
    UNCONTROLLED = "uncontrolled"
    CONTROLLED = "controlled"


class BodyRegion(StrEnum):
    HEAD_TORSO = "head-torso"
    LEG = "leg"
    ARM = "arm"
    HAND_FOOT = "hand-foot"


class Band(NamedTuple):
    """A frequency range in hertz."""

    low: float
    high: float


FULL_BAND = Band(3e3, 10e6)
AXES = ("x", "y", "z")
SENSITIVITY = 1.0  # 5.3.5.1, in V/m or A/m
MINIMUM_INTERVAL = 1.0  # 5.4.2.2 and 5.4.3.2, in seconds

RELAXATION = {BodyRegion.HEAD_TORSO: 1.0, BodyRegion.LEG: 1.5, BodyRegion.ARM: 2.5, BodyRegion.HAND_FOOT: 5.0}
_LEVELS = {
    Environment.UNCONTROLLED: {Field.E: 83.0, Field.H: 90.0},
    Environment.CONTROLLED: {Field.E: 170.0, Field.H: 180.0},
}


def reference_level(field: Field, environment: Environment, region: BodyRegion = BodyRegion.HEAD_TORSO) -> float:
    """The RMS limit in V/m or A/m. Table 2 relaxes H alone, and only from 90 A/m."""
    level = _LEVELS[environment][field]
    if field is Field.E:
        return level
    return max(level, RELAXATION[region] * _LEVELS[Environment.UNCONTROLLED][Field.H])
