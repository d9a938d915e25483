"""What a technician reports of a sweep by hand: where the field was highest, and whether it was steady."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...instruments.errors import InstrumentError
from ...instruments.meters.typed import ask_until_usable
from ...instruments.roles import Operator
from ...numerics.arrays import Point, as_point
from ...numerics.numbers import quoted, readings
from ...numerics.units import UnitError, format_length, parse_quantity
from ...standard.assessment import Assessment
from ...standard.geometry import Surface
from ..facts import HandSweepFacts, hand_sweep_facts
from ..movement.by_hand import HandStage
from ..reading import Measurand, Reading
from .meter_table import UNSTEADY, WATCH_TIME

KIND = "hand-sweep"
_GLANCE = 0.2  # seconds; no display misses bursts that come this often
WAYS = (("left", "right"), ("forward", "back"), ("down", "up"))  # along x, y and z, as seen from the EUT's front
_WORDS = {word: (axis, sign) for axis, pair in enumerate(WAYS) for sign, word in zip((-1, 1), pair, strict=True)}
_MOVE = re.compile(rf"({'|'.join(_WORDS)})")


@dataclass(frozen=True)
class SweptSide:
    name: str
    surface: Surface
    antennas: Sequence[str]
    stage: HandStage


class SweepCapture:
    def __init__(self, side: SweptSide, operator: Operator, measurand: Measurand) -> None:
        self._side, self._operator, self._measurand = side, operator, measurand

    def full(self) -> Reading:
        side, field, surface = self._side, self._measurand.field, self._side.surface
        start, (across, along) = side.stage.held, (WAYS[int(np.abs(axis).argmax())] for axis in (surface.u, surface.v))
        assert start
        past = f", and past each antenna ({', '.join(side.antennas)})" if len(side.antennas) > 1 else ""
        period = self._measurand.period
        slowly = f" The field peaks only every {period:.3g} s, so rest that long at each place." * (period > _GLANCE)
        question = (
            f"Sweep the probe over the whole {side.name} side and its edges{past}, keeping its centre "
            f"{format_length(surface.distance)} out.{slowly} Leave it where the {field}-field is highest. How far has "
            f"it moved, in mm? Use {', '.join((*across, *along))}, as in '{across[1]} 30 {along[0]} 10', or press "
            "Enter if it is back where it was. To be led from point to point instead, type points."
        )
        try:
            place = ask_until_usable(
                self._operator, "the sweep", question, partial(moved, start=start, surface=surface)
            )
        except InstrumentError:  # such as a script that knows nothing of sweeps
            place = None
        if place is None:
            side.stage.forget()
            return Reading(KIND, HandSweepFacts(place=None, steady=None))
        side.stage.moved_to(place)
        steady = None
        if not period:
            question = (
                f"Keep the probe still, and watch the live {field}-field for {WATCH_TIME:g} s. Was it steady, with no "
                "pulses or jumps, here and during the sweep? Type yes or no."
            )
            steady = ask_until_usable(self._operator, "the sweep", question, _yes_or_no)
        return Reading(KIND, HandSweepFacts(place=place, steady=steady))

    quick = full


def moved(answer: str, start: Point, surface: Surface) -> Point | None:
    """Where a typed move ends. Each direction stands before its distance, or each stands after it."""
    if answer.strip(" '.").lower() == "points":
        return None
    parts = [part.strip(" ,;'") for part in _MOVE.split(answer.strip().lower())]
    words, lengths = parts[1::2], parts[::2]
    spare = lengths.pop(0 if not lengths[0] else -1)
    axes = [_WORDS[word][0] for word in words]
    if spare or len(set(axes)) < len(axes) or not all(readings(length)[0] for length in lengths):
        raise UnitError(f"{quoted(answer)} is not a move.")
    place = np.array(start)
    for word, length in zip(words, lengths, strict=True):
        axis, sign = _WORDS[word]
        if abs(surface.normal[axis]) > 0.5:
            raise UnitError(f"A move {word} would change the distance from the EUT.")
        place[axis] += sign * parse_quantity(length if readings(length)[1] else f"{length} mm", "length")
    u, v, _ = surface.local(as_point(place))
    if abs(u) > surface.half_u + 1e-6 or abs(v) > surface.half_v + 1e-6:
        raise UnitError("That lies beyond this side. Bring the probe back to the highest place in front of it.")
    return surface.point(u, v)


def _yes_or_no(answer: str) -> bool:
    if (word := answer.strip(" '.").lower()) not in ("yes", "y", "no", "n"):
        raise UnitError(f"{quoted(answer)} is neither yes nor no.")
    return word.startswith("y")


def assess_sweep(reading: Reading, measurand: Measurand) -> Assessment:
    facts = hand_sweep_facts(reading)
    place = as_point(facts["place"]) if facts["place"] else None
    return Assessment(0.0, 0.0, (UNSTEADY,) if facts["steady"] is False else (), taken_at=place)
