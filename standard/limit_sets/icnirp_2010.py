"""The reference levels of ICNIRP's 2010 guidelines for low frequencies."""

from ..limits import FULL_BAND, BodyRegion, Environment, Field
from .limit_set import LimitSet, Summation

_LEVELS = {
    Environment.UNCONTROLLED: {Field.E: 83.0, Field.H: 21.0},
    Environment.CONTROLLED: {Field.E: 170.0, Field.H: 80.0},
}


class Icnirp2010(LimitSet):
    name = "icnirp-2010"
    title = "ICNIRP 2010 reference levels"
    basis = (
        "ICNIRP's guidelines of 2010 for 1 Hz to 100 kHz, whose reference levels reach 10 MHz: those for the general "
        "public in an uncontrolled environment, and the occupational ones in a controlled one. Every emission that "
        "stands out of the noise counts. Ratios are added linearly, and E and H are judged apart."
    )

    def summations(
        self, field: Field, environment: Environment, region: BodyRegion = BodyRegion.HEAD_TORSO
    ) -> list[Summation]:
        level = _LEVELS[environment][field]
        return [Summation(FULL_BAND, lambda f: level, 1, f"{level:g} {field.unit}")]


ICNIRP_2010 = Icnirp2010()
