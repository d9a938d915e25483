"""The field at a separation that no probe can reach (5.3.1), estimated from a plane and a line further out.

Everything is in the side's own frame: see `touch_inputs`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import nan

import numpy as np

from ..numerics.arrays import Floats
from ..numerics.fields.line_fit import FEWEST_SAMPLES, LineFit, line_table
from .findings import Finding, blocker, note
from .limits import Field
from .scatter import DB_PER_NEPER
from .source_fit import Fit, Readings, magnitude
from .source_models import source, unit_fields
from .source_search import MOST_SOURCES, Found, find_sources, wound_to_centre
from .source_surface import highest_allowed, surface_peak
from .touch_inputs import Enclosure, Hint, Samples
from .touch_result import FittedSource, Method, SourceModel, TouchEstimate

__all__ = ["Hint", "Method", "Samples", "TouchEstimate", "estimate_touch", "line_distances"]

CLAUSE = "5.3.1"
LINE_MARGIN = 10 ** (-10 / 20)  # an estimate without a source model stands 10 dB under the limit
_ANTENNA_DISTANCE = 1.7  # equation 1
_LINE_SAMPLES = 14
_FEWEST_IN_PLANE = 12
_WALL = 1e-3
# Standard deviations from the best fit: for the reported level, and for the models that must not exceed the limit.
_REPORTED, _CONCEIVABLE = 2.0, 3.0
# The antenna that is taken to hide in the noise, unless a smaller or shallower one is declared.
_HIDDEN_SIZE, _HIDDEN_DEPTH = 20e-3, 3e-3
_SEVERAL_SOURCES = 10 ** (2 / 20)  # several coils can mimic a shape that has no model
_COIL_WITHIN = 10 ** (6 / 20)  # a spiral without an opening may be a ring with a small, hotter coil inside it
_LOOSE = 10 ** (1 / 20)
_FIELD_EVIDENCE = 20.0
_FAINT = 10.0  # times the noise floor
_REMEDY = "To settle it, measure closer with a smaller probe, or assess this side by simulation (RSS-102.NS.SIM)."


def line_distances(nearest: float, antenna_size: float, farthest: float) -> list[float]:
    """Distances along the normal, closest together near the EUT, and most at 1.7 Dp or more if there is room."""
    if not 0 < nearest < farthest:
        raise ValueError(
            f"The line along the normal needs room beyond {nearest * 1e3:g} mm, and may reach {farthest * 1e3:g} mm."
        )
    valid = _ANTENNA_DISTANCE * antenna_size
    end = min(farthest, 3 * max(nearest, valid))
    distances = np.geomspace(nearest, end, _LINE_SAMPLES)
    if distances[4] < valid < end:
        closer = np.geomspace(nearest, valid, 4, endpoint=False)
        distances = np.append(closer, np.geomspace(valid, end, _LINE_SAMPLES - 4))
    return [float(distance) for distance in distances]


def estimate_touch(
    field: Field,
    plane: Samples,
    line: Samples,
    *,
    separation: float,
    half_extent: tuple[float, float],
    thickness: float,
    hints: Sequence[Hint] = (),
    limit: float,
    line_method: bool = False,
    antenna_size: float | None = None,
    bare: Floats | None = None,
) -> TouchEstimate:
    """The maximum over the whole surface at `separation`.

    `thickness` is the EUT's extent behind the face. `antenna_size` is the probe's Dp; without it, the largest that
    equation 1 allows at the plane is assumed. Hints start the search, and never lower the estimate.
    `bare` (n, 3) are places behind the face that can be touched too: a charger's top, beside its client.
    """
    given = len(plane.levels) + len(line.levels)
    plane, line = plane.usable(), line.usable()
    samples = plane.joined(line)
    if problem := _too_little(plane, line):
        return TouchEstimate(nan, (0.0, 0.0), Method.NONE, None, (), (blocker(CLAUSE, "touch-samples", problem),))
    samples = samples.with_lost_harmonics()
    line = replace(line, levels=samples.levels[len(plane.levels) :])
    wall = min([_WALL, *(hint.depth for hint in hints if hint.depth and hint.depth > 0)])
    size = antenna_size or float(samples.positions[:, 2].min()) / _ANTENNA_DISTANCE
    readings = Readings(Field(field), samples, Enclosure(half_extent, thickness, separation, wall), size)
    estimate = _Side(readings, line, hints, limit, line_method, bare).estimate()
    if lost := given - len(samples.levels):
        message = f"{lost} of the {given} readings for the touch estimate have no valid level. Measure this side again."
        return replace(estimate, findings=(*estimate.findings, blocker(CLAUSE, "touch-samples", message)))
    return estimate


def _too_little(plane: Samples, line: Samples) -> str | None:
    distances = len(np.unique(line.positions[:, 2].round(5)))
    if distances < FEWEST_SAMPLES or len(plane.levels) < _FEWEST_IN_PLANE:
        return (
            f"The touch estimate needs valid readings at {FEWEST_SAMPLES} distances along the normal and "
            f"{_FEWEST_IN_PLANE} places in the plane, and has {distances} and {len(plane.levels)}. "
            "Measure this side again."
        )
    if not (plane.levels.any() and line.levels.any()):
        return "The readings for the touch estimate are all zero, without even noise. Check the probe's connection."
    return None


@dataclass(frozen=True)
class _Side:
    readings: Readings
    line: Samples
    hints: Sequence[Hint]
    limit: float
    line_method: bool
    bare: Floats | None

    def estimate(self) -> TouchEstimate:
        levels = self.readings.samples.levels
        if self.readings.smoothness.split(levels - levels.mean()).evidence < _FIELD_EVIDENCE:
            return self._from_noise(None, self._table(float(levels.std())))
        negligible = self._hidden_bound() < LINE_MARGIN * self.limit
        found = find_sources(self.readings, self.hints, 1 if negligible else MOST_SOURCES)
        best = found.fits[0]
        sigma = best.scatter.at(self.line.levels) * best.split.rough
        table = self._table(float(np.sqrt(np.mean(sigma**2))))
        peak = surface_peak(best)
        model = _described(best, peak.level, found.explains)
        faint = negligible and self.readings.peak < _FAINT * best.noise_floor
        if not found.explains:
            if faint:
                return self._from_noise(model, table)
            estimate = self._from_line(model, table, peak.point)
            return replace(estimate, findings=(*estimate.findings, *self._beside_client(best, 1.0, estimate.level)))
        allowed, conceivable = highest_allowed(found.fits, (_REPORTED, _CONCEIVABLE))
        level = max(allowed, peak.level, self.readings.peak)
        if faint and level > self._hidden_bound():
            return self._from_noise(model, table)
        conceivable = self._hidden_bound() if faint else max(conceivable, _beyond_the_model(found, level))
        findings = (*self._doubt(model, level, conceivable), *self._unseen(model, level))
        findings += () if faint else self._beside_client(best, level / peak.level, level)
        return TouchEstimate(level, _place(peak.point), Method.SOURCE_MODEL, model, table, findings)

    def _table(self, scatter: float) -> tuple[LineFit, ...]:
        separation, least = self.readings.enclosure.separation, 5e-4 * self.readings.peak
        return line_table(self.line.positions[:, 2], self.line.levels, separation, max(scatter, least))

    def _text(self, level: float) -> str:
        return f"{level:.4g} {self.readings.field.unit}"

    def _doubt(self, model: SourceModel, level: float, conceivable: float) -> tuple[Finding, ...]:
        best = model.best_level
        if level <= self.limit < conceivable:
            message = (
                f"The estimate of {self._text(level)} is under the limit of {self._text(self.limit)}, but the "
                f"readings cannot rule out a source that gives {self._text(conceivable)}. {_REMEDY}"
            )
            return (blocker(CLAUSE, "touch-too-close", message),)
        if best <= self.limit < level or level > max(_LOOSE * best, LINE_MARGIN * self.limit):
            message = (
                f"The readings fix the source only loosely: the best fit gives {self._text(best)}, and the estimate "
                f"of {self._text(level)} is the highest that they allow. {_REMEDY}"
            )
            return (note(CLAUSE, "touch-loose", message),)
        return ()

    def _unseen(self, model: SourceModel, level: float) -> tuple[Finding, ...]:
        """A declared antenna too small for the plane to resolve, and unlike anything that was fitted."""
        nearest, smallest = self.readings.nearest, min(source.size for source in model.sources)
        shallow = [hint for hint in self.hints if (hint.depth or 0) < nearest]
        sizes = [hint.size for hint in shallow if hint.size and hint.size < min(nearest, smallest / 2)]
        if not sizes or level <= LINE_MARGIN * self.limit:
            return ()
        message = (
            f"The declared {min(sizes) * 1e3:g} mm antenna does not show in the {self.readings.field}-field "
            f"{nearest * 1e3:g} mm from this side. So small an antenna can have a strong field at the surface and "
            "little at the probe. Give it its own `transmitter` and measure it with the others off or, if it lies "
            "deep behind this face, declare its `centre`."
        )
        return (blocker(CLAUSE, "touch-unseen-antenna", message),)

    def _beside_client(self, fit: Fit, lean: float, level: float) -> tuple[Finding, ...]:
        """The bare top is further from the probe than the client's, so its estimate only checks the result."""
        if self.bare is None or not len(self.bare):
            return ()
        beside = lean * float(fit.levels_at(fit.x[None], self.bare).max())
        if beside <= level:
            return ()
        message = (
            f"The source's bare top beside the client can be touched too. The fitted source gives {self._text(beside)} "
            f"there, against {self._text(level)} on the client and a limit of {self._text(self.limit)}."
        )
        if level <= self.limit < beside:
            remedy = "Add a condition with `source: energised`, which assesses the bare top at full power."
            return (blocker("C.2.2", "touch-beside-client", f"{message} {remedy}"),)
        return (note("C.2.2", "touch-beside-client", message),)

    def _from_line(self, model: SourceModel, table: tuple[LineFit, ...], hottest: Floats) -> TouchEstimate:
        """No source model explains the readings. A line can miss the maximum by 10 dB, so the closest counts too."""
        explaining = [row for row in table if row.explains]
        row = max(explaining or table, key=lambda row: row.estimate)
        level, place, method = max(row.estimate, self.readings.peak), self.line.positions[0], Method.LINE_FIT
        relied_on = self.line_method and bool(explaining)
        closest = min(model.best_level, self._hidden_bound())  # a wrong model can put a spike anywhere
        if closest > level and not relied_on:
            level, place, method = closest, hottest, Method.CLOSEST_MODEL
        curves = "that explains the line" if explaining else "(none explains the line)"
        message = (
            f"No source model explains the readings: the closest leaves {model.residual_db:.3f} dB against a scatter "
            f"of {model.scatter_db:.3f} dB, and gives {self._text(model.best_level)}. The highest curve {curves}, "
            f"{row.name.lower()}, gives {self._text(row.estimate)}. "
        )
        if relied_on:
            message += "The lab relies on the notice's line method, which does not see a maximum away from the line."
            finding = note(CLAUSE, "touch-line-method", message)
        elif level <= LINE_MARGIN * self.limit:
            finding = note(CLAUSE, "touch-unexplained", message + "The estimate is 10 dB or more under the limit.")
        else:
            message += f"That is not 10 dB under the limit of {self._text(self.limit)}. {_REMEDY} "
            message += "If a curve explains the line, the session may instead rely on the notice's line method."
            finding = blocker(CLAUSE, "touch-unexplained", message)
        return TouchEstimate(level, _place(place), method, model, table, (finding,))

    def _hidden_antenna(self) -> tuple[float, float]:
        size = min([_HIDDEN_SIZE, *(hint.size for hint in self.hints if hint.size)])
        return size, min([_HIDDEN_DEPTH, *(hint.depth for hint in self.hints if hint.depth and hint.depth > 0)])

    def _hidden_bound(self) -> float:
        """The surface field of an antenna lying just under the face, if the highest reading were all its own."""
        field, (size, depth) = self.readings.field, self._hidden_antenna()
        antenna = source(np.array([0, 0, -depth]), np.eye(3)[0 if field is Field.E else 2], size / 2)
        near, far = (
            magnitude(unit_fields(field, antenna[None], np.linspace([0, 0, w], [size, 0, w], 81))).max()
            for w in (self.readings.enclosure.separation, self.readings.nearest)
        )
        return float(self.readings.peak * max(near / far, 1))

    def _from_noise(self, model: SourceModel | None, table: tuple[LineFit, ...]) -> TouchEstimate:
        level, (size, depth) = self._hidden_bound(), self._hidden_antenna()
        message = (
            f"No field stands clear of the noise: the highest reading is {self._text(self.readings.peak)}. "
            f"The result of {self._text(level)} is a bound: what a {size * 1e3:g} mm antenna {depth * 1e3:g} mm "
            "behind the face would give if that reading were its field."
        )
        if level <= LINE_MARGIN * self.limit:
            finding = note(CLAUSE, "touch-noise", message)
        else:
            remedy = (
                " That is not 10 dB under the limit. Lower the noise floor, or measure closer with a smaller probe."
            )
            finding = blocker(CLAUSE, "touch-noise", message + remedy)
        return TouchEstimate(level, _place(self.line.positions[0]), Method.NOISE_BOUND, model, table, (finding,))


def _beyond_the_model(found: Found, level: float) -> float:
    """The highest level from sources other than those fitted, where the readings give cause to suspect them."""
    best, levels = found.fits[0], [level]
    if len(best.sources) > 1:
        levels.append(_SEVERAL_SOURCES * level)
    if wound_to_centre(best, _REPORTED):
        levels.append(_COIL_WITHIN * level)
    if found.suspects:
        levels += highest_allowed(found.suspects, (_REPORTED, _CONCEIVABLE))
    return max(levels)


def _place(point: Floats) -> tuple[float, float]:
    return float(point[0]), float(point[1])


def _described(fit: Fit, level: float, explains: bool) -> SourceModel:
    sources = tuple(FittedSource.from_row(fit.readings.field, row) for row in fit.sources)
    text = "; ".join(map(str, sources))
    if len(sources) > 1:
        phases = ", ".join(f"{source.phase_degrees:.0f}°" for source in sources)
        text += f"; at phases of {phases}" if fit.coherent else "; at separate frequencies"
    at_peak = DB_PER_NEPER * float(fit.sigma.max()) / fit.readings.peak
    residual = at_peak * float(np.sqrt(np.mean((fit.errors / fit.sigma) ** 2)))
    return SourceModel(f"A{text[1:]}.", sources, level, residual, at_peak * fit.split.rough, explains)
