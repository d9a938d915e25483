"""The reference levels against nerve stimulation (4.1, table 2, equations 4 and 5), which decide the verdict."""

from ..limits import FULL_BAND, SENSITIVITY, BodyRegion, Environment, Field, reference_level
from .limit_set import LimitSet, Summation


class NerveStimulation(LimitSet):
    name = "ns"
    title = "Nerve stimulation"
    basis = "The reference levels of RSS-102 against nerve stimulation."

    def summations(
        self, field: Field, environment: Environment, region: BodyRegion = BodyRegion.HEAD_TORSO
    ) -> list[Summation]:
        level = reference_level(field, environment, region)
        return [Summation(FULL_BAND, lambda f: level, 1, f"{level:g} {field.unit}", lambda f: SENSITIVITY)]


NS = NerveStimulation()
