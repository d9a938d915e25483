"""The rules for a field that is estimated where no probe can go (5.3.1), or read closer than equation 1 allows."""

from collections.abc import Iterator

import numpy as np

from ..numerics.units import format_length
from .findings import Finding, blocker, note
from .probe_rules import SIZE_FACTOR, least_distance
from .touch_result import TouchEstimate

CLAUSE = "5.3.1"
USUAL_DEPTH = 3e-3  # of an antenna whose depth is not declared
USUAL_SIZE = 40e-3  # when no antenna is declared
_LINE_SAMPLES = 14
MOST_SCATTER_DB = 1.0
# The upper bound's usual margin over the true field, in dB, by the plane's distance: see docs/figures.md.
_MARGINS = ((0.008, 0.017, 0.033, 0.055, 0.156), (2.0, 3.5, 6.0, 16.0, 30.0))
_TOO_FAR = 0.02


def line_distances(nearest: float, antenna_size: float) -> list[float]:
    """In whole tenths of a millimetre along the normal, closest together near the EUT, and most at 1.7 Dp or more."""
    valid = SIZE_FACTOR * antenna_size
    end = 3 * max(nearest, valid)
    distances = np.geomspace(nearest, end, _LINE_SAMPLES)
    if distances[4] < valid:
        closer = np.geomspace(nearest, valid, 4, endpoint=False)
        distances = np.append(closer, np.geomspace(valid, end, _LINE_SAMPLES - 4))
    return (np.ceil(distances * 1e4 - 1e-6) / 1e4).round(4).tolist()  # type: ignore[no-any-return]


def averaging_loss(antenna_size: float, distance: float, source_size: float) -> float:
    """How many times higher the field can be than a probe reads, `distance` from a source of that size.

    It is the worse of a pole, such as a ferrite rod's end, and a coil seen along its axis.
    """
    near = (antenna_size / 2 / distance) ** 2
    pole = near / (2 * (1 - (1 + near) ** -0.5))
    return float(max(pole, (1 + near / (1 + (source_size / 2 / distance) ** 2)) ** 1.5))


def check_reach(
    probe: str, antenna_size: float, housing: float, waiver: str | None, smallest: float
) -> Iterator[Finding]:
    """Before a run. `housing` is the least distance that it allows, and `smallest` is the EUT's smallest antenna."""
    distance = max(housing, least_distance(antenna_size, waiver))
    if distance > housing + 1e-6:
        yield note(
            "5.3.6.1",
            "waiver-b-would-help",
            f"Equation 1 keeps probe {probe} {format_length(distance)} from the EUT, and its housing would allow "
            f"{format_length(housing)}, where the estimate's bounds are narrower. If no metal but the source's own is "
            f"within {format_length(SIZE_FACTOR * antenna_size)} of the probe, give the condition's `nearest_metal`.",
        )
    if distance > _TOO_FAR or smallest < 1.5 * distance:
        margin = float(np.interp(distance * max(1, USUAL_SIZE / smallest), *_MARGINS))
        yield note(
            CLAUSE,
            "touch-too-far",
            f"Probe {probe} reads from {format_length(distance)}, which is far for an antenna of "
            f"{format_length(smallest)}. Expect an upper bound about {margin:.0f} dB above the field, so the EUT can "
            f"comply only if its true ratio is under about {10 ** (-margin / 20):.2f}. A smaller probe does better.",
        )


def check_estimate(estimate: TouchEstimate, limit: float, unit: str, by_line: bool) -> Iterator[Finding]:
    """`by_line` marks an old estimate that rests on one line alone, which can miss the maximum by 5 dB."""
    if estimate.method == "coil fit":
        yield Finding(
            CLAUSE,
            "touch-coil-fit",
            by_line,
            "An earlier release estimated this from a fitted coil. That has no bounds, and can be far out for a device "
            "with ferrite or metal. Measure again before you file it.",
        )
    surface = estimate.surface
    if surface and estimate.method == "noise":
        message = "No field stands clear of the noise. The upper bound is what a small antenna could hide in it."
        yield note(CLAUSE, "touch-noise", message)
    scatter = max((emission.scatter_db for emission in estimate.emissions), default=0.0)
    if surface and scatter > MOST_SCATTER_DB and max(surface.high, (estimate.bare or surface).high) > limit / 10:
        yield blocker(
            CLAUSE,
            "touch-unexplained",
            f"The readings scatter by {scatter:.1f} dB about any field that sources in the EUT could make, so the "
            f"estimate of {surface.level:.4g} {unit} cannot be trusted. Check that the EUT is steady and that the "
            "probe's axes lie along the machine's (`aligned`), then measure again.",
        )
