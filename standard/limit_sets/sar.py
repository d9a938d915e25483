"""The SAR-based reference levels of RSS-102, over the ranges of 5.3.4 and with the sensitivities of 5.3.5.1."""

from ..limits import FULL_BAND, SENSITIVITY, Band, BodyRegion, Environment, Field
from .limit_set import LimitSet, Summation

_H = {Environment.UNCONTROLLED: 0.73, Environment.CONTROLLED: 1.6}
_E = {Environment.UNCONTROLLED: (87.0, 1.10e6), Environment.CONTROLLED: (193.0, 1.29e6)}


class SarBased(LimitSet):
    name = "sar"
    title = "SAR-based reference levels"
    basis = (
        "The SAR-based reference levels of RSS-102, over the ranges of 5.3.4. A component counts above the "
        "sensitivity levels of 5.3.5.1, which are 0.1/f A/m and 1 V/m. Squared ratios are added, and where both "
        "fields have a limit, the larger of the two counts at each frequency."
    )
    to_confirm = (
        "The SAR-based levels (0.73/f and 1.6/f A/m, 87/√f and 193/√f V/m) were confirmed in secondary sources "
        "only, and the rule for adding them is recalled. Check both against RSS-102 and RSS-102.SAR.MEAS."
    )
    adds_fields = True

    def summations(
        self, field: Field, environment: Environment, region: BodyRegion = BodyRegion.HEAD_TORSO
    ) -> list[Summation]:
        if field is Field.H:
            h = _H[environment]
            return [Summation(Band(1e5, FULL_BAND.high), lambda f: h * 1e6 / f, 2, f"{h:g}/f A/m", lambda f: 1e5 / f)]
        e, lowest = _E[environment]
        band = Band(lowest, FULL_BAND.high)
        return [Summation(band, lambda f: e / (f / 1e6) ** 0.5, 2, f"{e:g}/√f V/m", lambda f: SENSITIVITY)]


SAR = SarBased()
