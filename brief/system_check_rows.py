"""A checked chain in words and rows, for the brief and the terminal alike."""

from math import hypot, log10

from ..numerics.units import format_frequency, format_length
from ..sessions.results.records import CheckedChain
from ..standard.limits import AXES

COLUMNS = ("At x, y, z (mm)", "Expected", "Measured", "Difference")


def heading(chain: CheckedChain) -> str:
    return (
        f"Probe {chain.probe} on the {chain.instrument}, against {chain.source} at {format_frequency(chain.frequency)}"
    )


def rows(chain: CheckedChain) -> list[list[str]]:
    def levels(values: tuple[float, ...]) -> str:
        return ", ".join(f"{value:.2f}" for value in values) + f" {chain.field.unit}"

    return [
        [
            ", ".join(f"{round(1e3 * value, 1) + 0:g}" for value in point.position),
            levels(point.expected),
            levels(point.measured),
            _signed(20 * log10(read / hypot(*point.expected)), 2, "dB")
            if (read := hypot(*point.measured))
            else "no signal",
        ]
        for point in chain.points
    ]


def figures(chain: CheckedChain) -> str:
    """The fitted gains and z error, with their tolerances. Empty when a fault left nothing to fit."""
    names = AXES if len(chain.gains_db) == len(AXES) else ("total",)
    gains = [f"{axis} {_signed(g, 2, 'dB')}" for axis, g in zip(names, chain.gains_db, strict=False) if g is not None]
    parts = [f"Gain: {', '.join(gains)} ({chain.tolerance_db:g} dB allowed)."] * bool(gains)
    if chain.z_error is not None:
        allowed = format_length(chain.position_tolerance)
        parts.append(f"Error in z: {_signed(1e3 * chain.z_error, 1, 'mm')} ({allowed} allowed).")
    return " ".join(parts)


def _signed(value: float, decimals: int, unit: str) -> str:
    return f"{round(value, decimals) + 0:+.{decimals}f} {unit}"
