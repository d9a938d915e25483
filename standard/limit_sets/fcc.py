"""The FCC's maximum permissible exposure (47 CFR 1.1310), with KDB 680106's levels under 300 kHz."""

from ..limits import FULL_BAND, Band, BodyRegion, Environment, Field
from .limit_set import LimitSet, Summation

_THERMAL_FROM = 1e5
_CORNER = {Environment.UNCONTROLLED: 1.34e6, Environment.CONTROLLED: 3e6}
_FLAT = {Field.E: 614.0, Field.H: 1.63}
_OVER_F = {
    Environment.UNCONTROLLED: {Field.E: 824.0, Field.H: 2.19},
    Environment.CONTROLLED: {Field.E: 1842.0, Field.H: 4.89},
}
_UNDER_100_KHZ = {Field.E: 83.0, Field.H: 90.0}


class Fcc(LimitSet):
    name = "fcc"
    title = "FCC limits"
    basis = (
        "47 CFR 1.1310, extended under 300 kHz by KDB 680106. Every emission that stands out of the noise counts, "
        "and E and H are judged apart. From 100 kHz, squared ratios are added. Under 100 kHz the limits are "
        "instantaneous, and ratios are added linearly in a sum of their own. The higher sum is the result."
    )
    to_confirm = (
        "The FCC's levels were confirmed in secondary sources only, and the rule for adding them is recalled. Check "
        "both against 47 CFR 1.1310 and KDB 680106."
    )

    def summations(
        self, field: Field, environment: Environment, region: BodyRegion = BodyRegion.HEAD_TORSO
    ) -> list[Summation]:
        low, flat = _UNDER_100_KHZ[field], _FLAT[field]
        corner, over_f = _CORNER[environment], _OVER_F[environment][field]
        formula = f"{flat:g} {field.unit} up to {corner / 1e6:g} MHz, then {over_f:g}/f"
        return [
            Summation(Band(FULL_BAND.low, _THERMAL_FROM), lambda f: low, 1, f"{low:g} {field.unit}"),
            Summation(
                Band(_THERMAL_FROM, FULL_BAND.high), lambda f: flat if f <= corner else over_f * 1e6 / f, 2, formula
            ),
        ]


FCC = Fcc()
