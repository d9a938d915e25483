"""From the stored readings of a system check to the record of each chain."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

import numpy as np

from ...numerics.arrays import Floats, Point
from ...numerics.fields.reference_fit import Prediction, shares
from ...procedures.captures.assessing import assess
from ...procedures.captures.axis_levels import AxisLevels, axis_levels
from ...procedures.procedure import Purpose
from ...procedures.reading import Reading
from ...simulator.scene import aperture_points
from ...standard.findings import Finding, note
from ...standard.limits import AXES
from ..inputs.load import Probe
from ..inputs.reference_sources import coil_of
from ..planning.plan import Task
from ..planning.routing import capture_kind
from ..planning.system_check import CheckPlan, raised
from ..storage.system_checks import CheckedChain, CheckedPoint
from .diagnosis import Comparison, Diagnosis, diagnose

# In dB and metres. A hand does not place a probe as well as a gantry.
_TOLERANCES, _TOLERANCES_BY_HAND = (1.0, 0.001), (1.5, 0.0015)
_SPOILING = ("overload", "clipped", "missing-data", "missing-axis")
_STEEPEST = 500.0  # nepers a metre


def checked_chain(check: CheckPlan, task: Task, readings: Mapping[Point, Reading]) -> CheckedChain:
    inputs, source = check.plan.inputs, check.source
    probe, measurand = inputs.probes[task.probe], task.measurand(inputs)
    found = {point: axis_levels(reading, measurand, source.frequency) for point, reading in readings.items()}
    measured = _table(found, check.points)
    switch = inputs.bench.instruments.switch
    turned = bool(switch and switch.spec.turns_probe)
    by_axis = bool(source.coil or not source.points[0].level) and measured.shape[1] == len(AXES)
    aligned = by_axis and probe.entry.aligned and not turned
    usual = _TOLERANCES_BY_HAND if inputs.bench.by_hand else _TOLERANCES
    seen = Comparison(
        measured,
        np.array([found[point].noise or probe.entry.figures().sensitivity or 0.0 for point in check.points]),
        _of_coil(check, probe) if source.coil else _of_certificate(check, found, aligned),
        aligned,
        all_round=bool(source.coil),
        tolerance_db=source.tolerance or usual[0],
        position_tolerance=source.position_tolerance or usual[1],
    )
    spoilt = [f for r in readings.values() for f in assess(r, measurand).findings if f.rule in _SPOILING]
    diagnosis = Diagnosis((spoilt[0],)) if spoilt else diagnose(seen)
    expected = seen.expected if aligned else np.linalg.norm(seen.expected, axis=1, keepdims=True)
    rows = zip(check.points, expected.tolist(), np.nan_to_num(measured).tolist(), strict=True)
    return CheckedChain(
        check.name,
        source.frequency,
        task.probe,
        task.field,
        capture_kind(inputs, task, Purpose.FINAL).roles[0],
        seen.tolerance_db,
        seen.position_tolerance,
        tuple(CheckedPoint(point, tuple(wanted), tuple(read)) for point, wanted, read in rows),
        diagnosis.gains_db,
        diagnosis.z_error,
        (*diagnosis.findings, *_overdue(check)),
    )


def _table(found: Mapping[Point, AxisLevels], points: Sequence[Point]) -> Floats:
    return np.array([found[point].levels for point in points])


def _of_coil(check: CheckPlan, probe: Probe) -> Prediction:
    coil, points = coil_of(check.source), np.array(check.points)
    discs = np.array([aperture_points("H", axis, probe.entry.antenna_size) for axis in range(len(AXES))])

    def predict(shift: Floats, averaging: float) -> Floats:
        centres = points + shift
        over_discs = coil.at((centres[:, None, None] + discs).reshape(-1, 3)).reshape(len(points), *discs.shape)
        averaged = np.diagonal(over_discs.mean(axis=2), axis1=1, axis2=2)
        levels: Floats = np.abs((1 - averaging) * coil.at(centres) + averaging * averaged)
        return levels

    return predict


def _of_certificate(check: CheckPlan, found: Mapping[Point, AxisLevels], aligned: bool) -> Prediction:
    """The slope along z is the probe's own, in which its gains cancel."""
    by_place = {raised(point.at, 0.0): point.vector for point in check.source.points}
    values = np.array([by_place[point] for point in check.points])
    here, above = _table(found, check.points), _table(found, [raised(point, check.rise) for point in check.points])
    whole = [np.linalg.norm(table, axis=1, keepdims=True) for table in (here, above)]
    if aligned:
        clear = shares(here) > 0.1
        here, above = np.where(clear, here, whole[0]), np.where(clear, above, whole[1])
    else:
        here, above = whole
    slopes = np.clip(np.log(np.maximum(above, 1e-30) / np.maximum(here, 1e-30)) / check.rise, -_STEEPEST, _STEEPEST)
    return lambda shift, averaging: values * np.exp(slopes * shift[2])


def _overdue(check: CheckPlan) -> Iterator[Finding]:
    due = check.source.calibration.due
    if due and due < date.today():
        yield note("5.3.1", "reference-overdue", f"The calibration of {check.name} was due on {due}.")
