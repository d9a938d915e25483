"""What a probe must offer (5.3.5) and how close it may go (5.3.6)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from math import inf, log10

from ..numerics.units import format_frequency, format_length
from .findings import Finding, blocker, note
from .frequency_range import SAR_THRESHOLD, format_band
from .limits import SENSITIVITY, Band, Field

SIZE_FACTOR = 1.7  # equation 1
_ROUNDING = 1 + 1e-9
_NOT_CONCENTRIC = (
    "In the frequency domain, give its `element_offsets` from the maker, so that each element is brought to the "
    "point in turn (5.3.6.3). Otherwise use a concentric probe for the result and this one only to search, or ask ISED."
)


@dataclass(frozen=True)
class ProbeFigures:
    """From the calibration certificate. None means that the lab has not given the figure."""

    antenna_size: float
    sensitivity: float | None = None
    flatness_db: float | None = None
    linear_range: tuple[float, float] | None = None
    linearity_error_db: float | None = None
    isotropy_db: float | None = None
    centre_spread: float | None = None
    calibration_due: date | None = None
    calibrated: date | None = None
    in_turn: bool = False  # each element is brought to the point, one after the other


@dataclass(frozen=True)
class Requirement:
    """One row of the probe's qualification."""

    clause: str
    name: str
    required: str
    stated: str
    met: bool


def qualify(probe: ProbeFigures, field: Field, limit: float, today: date) -> list[Requirement]:
    """`limit` is the reference level of the assessment, relaxed where it is."""

    def at_most(clause: str, name: str, value: float | None, most: float, unit: str, scale: float = 1) -> Requirement:
        stated = "not given" if value is None else f"{value * scale:g} {unit}"
        met = value is not None and abs(value) <= most * _ROUNDING
        return Requirement(clause, name, f"at most {most * scale:g} {unit}", stated, met)

    low, high = limit * 10 ** (-10 / 20), limit * 10 ** (5 / 20)
    spread = at_most("5.3.6.2", "centre spread", probe.centre_spread, probe.antenna_size / 20, "mm", 1e3)
    linear, due = probe.linear_range, probe.calibration_due
    # A later certificate says nothing of the probe as it was.
    later = f"dated {probe.calibrated}" if probe.calibrated and probe.calibrated > today else None
    return [
        at_most("5.3.5.1", "sensitivity", probe.sensitivity, SENSITIVITY, field.unit),
        at_most("5.3.5.2", "flatness", probe.flatness_db, 1.0, "dB"),
        Requirement(
            "5.3.5.3",
            "linear range",
            f"{low:.1f} to {high:.1f} {field.unit} or wider",
            "not given" if linear is None else f"{linear[0]:g} to {linear[1]:g} {field.unit}",
            linear is not None and linear[0] <= low and linear[1] >= high,
        ),
        at_most("5.3.5.3", "linearity error", probe.linearity_error_db, 0.5, "dB"),
        at_most("5.3.6.2", "isotropy", probe.isotropy_db, 1.0, "dB"),
        # Below 10 MHz the reactive near field reaches 4.8 m or more, so this always applies.
        replace(spread, stated="0 mm, with each element at the point in turn", met=True) if probe.in_turn else spread,
        Requirement(
            "5.3.5",
            "calibration",
            f"valid on {today}",
            later or (f"due {due}" if due else "not given"),
            bool(due and due >= today and not later),
        ),
    ]


def check_probe(name: str, probe: ProbeFigures, field: Field, limit: float, today: date) -> Iterator[Finding]:
    for row in qualify(probe, field, limit, today):
        if not row.met:
            apart = row.name == "centre spread" and probe.centre_spread is not None
            remedy = (
                _NOT_CONCENTRIC if apart else "Enter the certificate's figure in the bench file, or use another probe."
            )
            yield blocker(
                row.clause,
                "probe-" + row.name.replace(" ", "-"),
                f"Probe {name}: its {row.name} is {row.stated}, and must be {row.required}. {remedy}",
            )


def check_in_turn(name: str, probe: ProbeFigures, at_once: bool) -> Iterator[Finding]:
    """5.3.6.2 allows one axis after another only in the frequency domain."""
    if not probe.in_turn:
        return
    most = probe.antenna_size / 20
    if not at_once:
        message = (
            f"Probe {name}'s elements are not concentric, so each must be at the point when its axis is read, within "
            f"{format_length(most)}. That rests on its `element_offsets`, and on its axes lying along the bench's."
        )
        yield note("5.3.6.3", "elements-in-turn", message)
    elif (probe.centre_spread or 0.0) > most * _ROUNDING:
        message = (
            f"Probe {name}'s elements are {format_length(probe.centre_spread or 0.0)} apart, where "
            f"{format_length(most)} is allowed, and the time domain reads them all at once. Use a concentric probe, "
            "get the EUT to send a steady carrier so that the frequency domain applies, or ask ISED."
        )
        yield blocker("5.3.6.2", "probe-centre-spread", message)


def check_at_one_place(name: str, probe: ProbeFigures, rows: str) -> Iterator[Finding]:
    """For a meter's total or a waveform, which is read with the probe in one place whatever its offsets."""
    if probe.in_turn and (probe.centre_spread or 0.0) > probe.antenna_size / 20 * _ROUNDING:
        message = (
            f"Probe {name}'s elements are {format_length(probe.centre_spread or 0.0)} apart, so the reading at {rows} "
            "combines three places. Give x, y and z, each read with its own element at the point (5.3.6.3)."
        )
        yield blocker("5.3.6.2", "probe-centre-spread", message)


def check_flatness(name: str, probe: ProbeFigures, spread_db: float, band: Band) -> Iterator[Finding]:
    """`spread_db` is how far the factor table varies over the band. A flatness may be stated as plus or minus.

    This does not block: each frequency gets its own factor (5.3.1), so the levels are right either way.
    """
    if probe.flatness_db is not None and spread_db > 2 * abs(probe.flatness_db) + 0.01:
        yield note(
            "5.3.5.2",
            "flatness-disagrees",
            f"Probe {name}'s `flatness` is {probe.flatness_db:g} dB, but its factor table varies by {spread_db:.1f} dB "
            f"from {format_band(band)}. The flatness can hold only after the table is applied. Confirm that on the "
            "certificate, and that ISED accepts a probe which is flat only after correction.",
        )


def check_linear(name: str, probe: ProbeFigures, field: Field, level: float) -> Iterator[Finding]:
    """A probe that is driven past its linear range reads low."""
    top = probe.linear_range[1] if probe.linear_range else inf
    if level > top:
        yield blocker(
            "5.3.5.3",
            "probe-saturated",
            f"{level:.4g} {field.unit} is {20 * log10(level / top):.1f} dB above the linear range of probe {name}. "
            "Use a probe with a higher range.",
        )


def check_sar_sensitivity(name: str, probe: ProbeFigures, band: Band) -> Iterator[Finding]:
    """The third rule of 5.3.5.1, for H probes. It has no bearing on nerve stimulation."""
    if probe.sensitivity and band.high > SAR_THRESHOLD and probe.sensitivity > 0.1e6 / band.high * _ROUNDING:
        yield note(
            "5.3.5.1",
            "sar-sensitivity",
            f"Probe {name}'s sensitivity of {probe.sensitivity:g} A/m meets the SAR rule of 0.1/f(MHz) A/m only up to "
            f"{format_frequency(0.1e6 / probe.sensitivity)}. This does not affect the NS verdict.",
        )


def size_waiver(antenna_size: float, source_size: float | None, nearest_metal: float | None) -> str | None:
    """Which condition of 5.3.6.1, if any, waives equation 1. `source_size` is that of the largest active antenna."""
    if source_size and antenna_size <= 0.1 * source_size * _ROUNDING:
        return f"a: Dp = {format_length(antenna_size)} is at most a tenth of Ds = {format_length(source_size)}"
    if nearest_metal and nearest_metal > SIZE_FACTOR * antenna_size * _ROUNDING:
        return f"b: the nearest metal is {format_length(nearest_metal)} away, more than 1.7 Dp"
    return None


def least_distance(antenna_size: float, waiver: str | None) -> float:
    """Equation 1, applied exactly."""
    return 0.0 if waiver else round(SIZE_FACTOR * antenna_size, 12)
