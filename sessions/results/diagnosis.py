"""From a probe's readings of a reference source to what is wrong with its chain."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.fields.reference_fit import Prediction, ReferenceFit, fit_reference, shares, true_order
from ...standard.findings import Finding, blocker, note
from ...standard.limits import AXES
from .dead_axes import CROSSTALK

_CLEAR = 10.0  # times the noise, for a reading to be compared
_EXERCISED = 0.3  # the share of a point's field that puts an axis to the test
_WHOLE = 0.8
_SIGNIFICANT = 2.0  # standard deviations
_SIDEWAYS = 3.0  # times the position tolerance: a scan finds a maximum that lies to one side


@dataclass(frozen=True)
class Comparison:
    """`measured` is (n, axes) and `noise` (n,). `aligned` says that the prediction is along the probe's own axes.

    `all_round` says that the field points every way, so that each axis must answer however the probe is turned.
    """

    measured: Floats
    noise: Floats
    predict: Prediction
    aligned: bool
    all_round: bool
    tolerance_db: float
    position_tolerance: float

    @property
    def expected(self) -> Floats:
        return self.predict(np.zeros(3), 0.0)


class Diagnosis(NamedTuple):
    findings: tuple[Finding, ...]
    gains_db: tuple[float | None, ...] = ()
    z_error: float | None = None


def diagnose(seen: Comparison) -> Diagnosis:
    if fault := next(_wiring(seen), None):
        return Diagnosis((fault,))
    fit = fit_reference(seen.measured, seen.noise, seen.predict, aligned=seen.aligned)
    findings = list(_displacement(seen, fit))
    z_error = float(fit.shift[2]) if findings or fit.shift_doubts[2] <= 0.75 * seen.position_tolerance else None
    if z_error is None:
        fit = fit_reference(seen.measured, seen.noise, seen.predict, aligned=seen.aligned, movable=False)
    known = fit.gain_doubts <= 0.75 * seen.tolerance_db
    gains = tuple(float(gain) if shown else None for gain, shown in zip(fit.gains, known, strict=True))
    findings += _levels(seen, fit, gains, z_known=z_error is not None)
    if not findings:
        findings += _unchecked(gains, z_error)
    return Diagnosis(tuple(findings), gains, z_error)


def _named(axes: Floats | list[bool]) -> str:
    return " and ".join(axis for axis, chosen in zip(AXES, axes, strict=False) if chosen)


def _wiring(seen: Comparison) -> Iterator[Finding]:
    """The first of these leaves nothing worth fitting."""
    measured, expected = seen.measured, seen.expected
    magnitudes, wanted = np.linalg.norm(measured, axis=1), np.linalg.norm(expected, axis=1)
    silent = (measured <= (seen.noise + CROSSTALK * magnitudes)[:, None]).all(axis=0)
    if (wanted < _CLEAR * seen.noise).sum() > len(wanted) / 2:
        message = "The source's field is too near the noise to check anything. Use a stronger source."
        yield blocker("5.3.5.1", "reference-weak", message)
    if silent.all():
        message = "No axis gave a signal. Check that the source is on and at its frequency, and the probe's cables."
        yield blocker("5.3.1", "no-signal", message)
    order = true_order(measured, expected) if seen.aligned else ()
    swapped = {AXES[channel]: AXES[axis] for channel, axis in enumerate(order) if axis != channel}
    dead = silent & ((shares(expected) > _EXERCISED).any(axis=0) if seen.aligned else seen.all_round)
    # A channel is also silent if it is swapped with an axis that has no field, but then no magnitude falls short.
    if dead.any() and not (swapped and (magnitudes > _WHOLE * wanted).all()):
        yield blocker("5.3.6.2", "dead-axis", f"Dead axis: {_named(dead)} gave only noise. Check the cable.")
    if swapped:
        carried = ", ".join(f"{channel} reads the field along {axis}" for channel, axis in swapped.items())
        yield blocker(
            "5.3.6.2",
            "swapped-axes",
            f"The axes {' and '.join(swapped)} are swapped: {carried}. Check the cables against the bench file's "
            "routes and channels, and how the probe is turned in its holder.",
        )


def _displacement(seen: Comparison, fit: ReferenceFit) -> Iterator[Finding]:
    if np.abs(fit.unexplained).max() > seen.tolerance_db:
        return
    x, y, z = 1e3 * fit.shift
    limits = seen.position_tolerance * np.array([_SIDEWAYS, _SIDEWAYS, 1.0])
    wrong = np.abs(fit.shift) > np.maximum(limits, _SIGNIFICANT * fit.shift_doubts)
    if wrong[2]:
        yield blocker(
            "5.3.6.3",
            "z-origin",
            f"The z origin is wrong: the probe is {abs(z):.1f} mm {'higher' if z > 0 else 'lower'} than it should be, "
            f"where {1e3 * limits[2]:g} mm is allowed. Teach `eut_origin` again for the probe's measurement centre, "
            "or check the spacers of a probe that is held by hand.",
        )
    if wrong[:2].any():
        yield blocker(
            "5.3.6.3",
            "off-centre",
            f"The probe is {x:+.1f} mm in x and {y:+.1f} mm in y from where it should be. Centre the source on the "
            "origin, or teach `eut_origin` again.",
        )


def _levels(seen: Comparison, fit: ReferenceFit, gains: tuple[float | None, ...], z_known: bool) -> Iterator[Finding]:
    allowed = f"where {seen.tolerance_db:g} dB is allowed"
    known = {axis: gain for axis, gain in zip(AXES, gains, strict=False) if gain is not None}
    wrong = {axis: gain for axis, gain in known.items() if abs(gain) > seen.tolerance_db}
    # Far too low a gain also puts the weaker points in the noise.
    misfit = np.abs(fit.unexplained).max() > seen.tolerance_db
    gross = misfit and abs(np.median(fit.deviations)) > 3 * np.ptp(fit.deviations)
    if misfit and not gross:
        yield blocker(
            "5.3.1",
            "reference-misfit",
            f"The readings are from {fit.deviations.min():+.1f} to {fit.deviations.max():+.1f} dB off, {allowed}, and "
            "neither a gain nor a displacement explains it. Check the source's description and its steadiness, the "
            "positioner's scale, and that no metal is near.",
        )
    elif wrong and not gross and max(known.values()) - min(known.values()) > seen.tolerance_db / 2:
        listed = ", ".join(f"{axis} reads {gain:+.1f} dB" for axis, gain in wrong.items())
        yield blocker("5.3.1", "gain", f"The gain is wrong: {listed}, {allowed}. Check that axis's factor and cable.")
    elif wrong or np.abs(fit.deviations).max() > seen.tolerance_db:
        yield blocker(
            "5.3.1",
            "gain",
            f"The gain is wrong: the field reads {max(fit.deviations, key=abs):+.1f} dB, {allowed}. Check the probe's "
            "`factor` and `load`, any amplifier or attenuator, and the source's drive."
            + " These points cannot tell that from a wrong z origin or a dead axis."
            * (not z_known or not known),
        )


def _unchecked(gains: tuple[float | None, ...], z_error: float | None) -> Iterator[Finding]:
    if None in gains:
        message = f"The gain of {_named([gain is None for gain in gains])} is not checked by itself."
        yield note("5.3.6.2", "axis-unchecked", f"{message} Add points at which the field lies that way.")
    if z_error is None:
        message = "The z origin is checked only through the levels. Add a point much nearer or farther."
        yield note("5.3.6.3", "z-unchecked", message)
