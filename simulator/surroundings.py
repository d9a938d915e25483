"""What else the probe can hit: the table, the fixtures on it, and the plugs and cables of the EUT."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from .scene import Vector
from .signals import Floats


@dataclass(frozen=True)
class Solid:
    """One that is `attached` is in the EUT's coordinates, and turns with it. Any other is in the machine's."""

    name: str
    low: Vector
    high: Vector
    attached: bool = False

    @classmethod
    def table(cls, height: float) -> "Solid":
        return cls("the table", (-inf, -inf, -inf), (inf, inf, height))


def first_hit(
    solids: Sequence[Solid], path: Floats, radius: float, in_machine: Callable[[Vector], Vector]
) -> str | None:
    """What a probe of this radius touches on the path, itself or with the stem that it hangs from."""
    for solid in solids:
        ends = np.array([in_machine(end) if solid.attached else end for end in (solid.low, solid.high)])
        gaps = np.maximum(path - ends.max(axis=0), (ends.min(axis=0) - path).clip(max=(inf, inf, 0.0)))
        if np.linalg.norm(gaps.clip(min=0.0), axis=1).min() <= radius:
            return solid.name
    return None
