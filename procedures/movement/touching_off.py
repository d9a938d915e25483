"""The EUT's origin from where a gauge block just fits between the probe and the EUT's faces.

The probe itself touches nothing. With a block as thick as the origin is wrong, it never meets the keep-out volume.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ...numerics.arrays import Point, as_point
from ...numerics.units import format_length
from .jogging import NEAR, RefusedError

GAUGE = 0.01
LARGEST_CORRECTION = 0.01  # more is likelier a touch at the wrong place, and a high origin gives low readings
_GAUGES = (0.002, 0.05)
_SIZE_TOLERANCE = 0.001
_SLACK = 2e-6
# The axis and the sign of each face's normal.
NORMALS = {"top": (2, 1), "left": (0, -1), "right": (0, 1), "front": (1, -1), "back": (1, 1)}
FACES = tuple(NORMALS)
_PAIRS = (("left", "right"), ("front", "back"))


def normal_of(face: str) -> tuple[int, int]:
    if face not in NORMALS:
        raise RefusedError(f"The face must be one of {', '.join(FACES)}.")
    return NORMALS[face]


def _reach(size: Point, axis: int) -> float:
    """From the origin to a face."""
    return size[axis] if axis == 2 else size[axis] / 2


def off_face(origin: Point, size: Point, face: str, distance: float) -> Point:
    """The machine position at this distance from the face's middle."""
    axis, sign = normal_of(face)
    place = [origin[0], origin[1], origin[2] + size[2] / 2]
    place[axis] = origin[axis] + sign * (_reach(size, axis) + distance)
    return as_point([round(value, 6) for value in place])


@dataclass(frozen=True)
class TouchOff:
    """`housing` is the probe's centre_to_tip. `touches` has, by face, the origin's coordinate that it implies."""

    stored: Point
    size: Point
    housing: float
    gauge: float = GAUGE
    touches: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not _GAUGES[0] <= self.gauge <= _GAUGES[1]:
            raise RefusedError(f"The gauge block must be {' to '.join(map(format_length, _GAUGES))} thick.")

    @property
    def near(self) -> float:
        """No long step can pinch the block, even when the origin is as wrong as it may be."""
        return max(NEAR, self.gauge + LARGEST_CORRECTION)

    @property
    def origin(self) -> Point:
        """Between opposite faces the block, the probe's radius and the EUT's size all cancel."""
        found = [[at for face, at in self.touches.items() if NORMALS[face][0] == axis] for axis in range(3)]
        pairs = zip(found, self.stored, strict=True)
        return as_point([round(sum(values) / len(values), 5) if values else stored for values, stored in pairs])

    @property
    def next_face(self) -> str | None:
        return next((face for face in FACES if face not in self.touches), None)

    def require_top_before(self, face: str) -> None:
        if face != "top" and "top" not in self.touches:
            raise RefusedError("Touch off the top first. It shows how low the probe may go beside the EUT.")

    def touched(self, face: str, position: Point) -> "TouchOff":
        axis, sign = normal_of(face)
        self.require_top_before(face)
        from_origin = [here - there for here, there in zip(position, self.origin, strict=True)]
        beside = any(abs(from_origin[n]) > self.size[n] / 2 + _SLACK for n in (0, 1) if n != axis)
        if beside or (axis != 2 and from_origin[2] > self.size[2] + self.housing + self.gauge):
            raise RefusedError(f"The probe does not face the {face} of the EUT. Bring it there first.")
        implied = position[axis] - sign * (_reach(self.size, axis) + self.gauge + self.housing)
        if abs(change := implied - self.stored[axis]) > LARGEST_CORRECTION + _SLACK:
            raise RefusedError(
                f"This would move the origin's {'xyz'[axis]} by {format_length(change)}, to {format_length(implied)}, "
                f"and {format_length(LARGEST_CORRECTION)} is the most. Check that the block just fits, and its "
                "thickness and the EUT's size. If all are right, correct eut_origin in the bench file first."
            )
        taught = replace(self, touches={**self.touches, face: implied})
        for pair in _PAIRS:
            if face in pair and (excess := taught._excess(*pair)) > _SIZE_TOLERANCE + _SLACK:
                raise RefusedError(
                    f"From {' to '.join(pair)}, the EUT and the probe take {format_length(excess)} more than their "
                    "sizes. Check that the EUT is square to the axes, its size and the probe's centre_to_tip. "
                    "Then touch off both faces again."
                )
        return taught

    def _excess(self, low: str, high: str) -> float:
        return self.touches[high] - self.touches[low] if {low, high} <= self.touches.keys() else 0.0

    @property
    def instruction(self) -> str:
        if not (face := self.next_face):
            return "Every face is touched off. Save the origin."
        check = (
            f"Check that the block is {format_length(self.gauge)} thick and the EUT {format_length(self.size[2])} "
            "high: an error in either goes into the origin. "
        )
        return (
            f"{check * (face == 'top')}Bring the probe to the {face}. Step towards it until the block, flat against "
            "it, just slides past the probe. Take the block out before each step. Then record the touch."
        )

    @property
    def notes(self) -> list[str]:
        notes = []
        for axis, pair in zip("xy", _PAIRS, strict=True):
            done = [face for face in pair if face in self.touches]
            if len(done) == 1:
                notes.append(
                    f"{axis} rests on the {done[0]} alone, so it takes the probe's radius to be its centre_to_tip. "
                    "The opposite face would cancel that."
                )
            elif (shortfall := -self._excess(*pair)) > _SIZE_TOLERANCE + _SLACK:
                notes.append(
                    f"From {' to '.join(pair)}, the EUT and the probe take {format_length(shortfall)} less than their "
                    "sizes. A slim probe explains that. Otherwise correct the EUT's size: too large a size lowers "
                    "the results."
                )
        return notes
