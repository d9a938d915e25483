"""The emissions' continued fields, added up as equations 4 and 5 add them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Floats, Point, as_point
from ...numerics.fields.compact import near_field
from ...numerics.fields.continuation import Continuation, Continued, continue_field
from ...standard.geometry import Surface
from ...standard.limits import SENSITIVITY
from ...standard.touch import MOST_SCATTER_DB
from ...standard.touch_result import FittedEmission, SurfaceEstimate
from .touch_samples import EmissionSamples

_MOST_EMISSIONS = 4
_HIDDEN_SIZE = 20e-3  # of the antenna that is taken to hide in the noise, unless a smaller one is declared
_FAINT = 0.1  # of the highest reading
_MAP_CELLS = 600
_STRONGEST = _NEIGHBOURS = 5


@dataclass(frozen=True)
class Summed:
    """One estimate for each of the continuation's surfaces. Without `emissions`, there was only noise."""

    surfaces: tuple[SurfaceEstimate, ...]
    emissions: tuple[FittedEmission, ...] = ()
    wanted: tuple[Point, ...] = ()


def sum_emissions(
    emissions: Sequence[EmissionSamples], totals: Floats, scale: float, task: Continuation, plane: Surface, loops: bool
) -> Summed:
    """`totals` are the readings' levels, and `scale` is whatever more the full reading found."""
    mapped = [emission for emission in emissions if emission.mapped][:_MOST_EMISSIONS]
    gains = [_hidden_gain(task, plane.distance, min(face.w for face in faces), loops) for faces in task.surfaces]
    if not mapped:
        centres = ((*np.add(faces[0].low, faces[0].high) / 2, faces[0].w) for faces in task.surfaces)
        bounds = (scale * gain * float(totals.max()) for gain in gains)
        return Summed(
            tuple(SurfaceEstimate(0, 0, high, plane.point(*at)) for high, at in zip(bounds, centres, strict=True))
        )
    levels = np.column_stack([emission.levels for emission in mapped])
    peaks, strongest = _peak_factors(levels, totals), np.argsort(totals)[-_STRONGEST:]
    counted = float(np.median((totals / (levels @ peaks))[strongest]))
    # The peaks of several waveforms may miss each other in the plane, and meet on the surface.
    scale *= max(counted, 1.0) if len(mapped) > 1 else counted
    left = [emission.levels for emission in emissions if emission not in mapped]
    kept, scales, fields = [], [], []
    for emission, peak, own in zip(mapped, peaks.tolist(), (levels * peaks).T, strict=True):
        field = continue_field(emission.samples, replace(task, peaking=emission.peaking))
        # A faint line that no source explains, such as a fading ambient one, is bounded as an unmapped one is.
        faint = own.max() < min(max(_FAINT * totals.max(), SENSITIVITY), (levels * peaks).max())
        if faint and field[0].scatter_db > MOST_SCATTER_DB:
            left.append(own)
        else:
            kept.append(emission)
            scales.append(scale * peak * emission.share * (1 + emission.peaking) ** 0.5)
            fields.append(field)
    unmapped = scale * float(np.max(sum(left)))
    surfaces = []
    for parts, gain in zip(zip(*fields, strict=True), gains, strict=True):
        surface = _added(parts, scales, plane)
        low = surface.low * (min(counted, 1.0) if len(mapped) > 1 else 1.0)
        surfaces.append(replace(surface, low=low, high=surface.high + gain * unmapped))
    widest = max(
        (
            (factor * (part.high - part.best), part)
            for factor, parts in zip(scales, fields, strict=True)
            for part in parts
        ),
        key=lambda pair: pair[0],
    )[1]
    fitted = (
        FittedEmission(emission.frequency, factor, parts[0].scatter_db, parts[0].elliptical)
        for emission, factor, parts in zip(kept, scales, fields, strict=True)
    )
    return Summed(tuple(surfaces), tuple(fitted), widest.wanted)


def _peak_factors(levels: Floats, totals: Floats) -> Floats:
    """For each column of `levels`: a burst's line in a spectrum is under its peak, and a steady one's is not."""
    if levels.shape[1] == 1:
        return np.ones(1)
    from scipy.optimize import nnls

    factors: Floats = 1 + nnls(levels, totals - levels.sum(axis=1))[0]
    return factors


def _hidden_gain(task: Continuation, distance: float, w: float, loops: bool) -> float:
    """From a reading to the field at `w`, if it were all a small antenna's, seen from its side."""
    size = min([_HIDDEN_SIZE, *(antenna.size for antenna in task.antennas)])
    face = min(w, max(solid.w for solid in task.solids))
    near = near_field(size, np.array([w - face + task.depth]), loops)[0]
    return float(max(near * (distance - face + task.depth) ** 3, 1.0))


def _added(parts: Sequence[Continued], scales: Sequence[float], plane: Surface) -> SurfaceEstimate:
    from scipy.spatial import KDTree

    pairs = list(zip(scales, parts, strict=True))
    # A crest may be a step from where it is put, and meet another emission's there.
    near = KDTree(parts[0].places).query(parts[0].places, k=[*range(1, _NEIGHBOURS + 1)] if len(parts) > 1 else [1])[1]
    near = np.minimum(near, len(near) - 1)
    crests = [scale * part.field[near].max(axis=1) * part.best / part.field.max() for scale, part in pairs]
    field: Floats = np.sum(crests, axis=0)
    lows: Floats = np.sum([scale * part.field * part.low / part.field.max() for scale, part in pairs], axis=0)
    high = field.max() + sum(scale * (part.high - part.best) for scale, part in pairs)
    place = parts[0].place if len(parts) == 1 else as_point(parts[0].places[field.argmax()])
    return SurfaceEstimate(
        float(field.max()), float(lows.max()), float(high), plane.point(*place), _coarse(parts[0].places, field)
    )


def _coarse(places: Floats, field: Floats) -> tuple[Point, ...]:
    """The highest place in each cell."""
    step = max(float(np.sqrt(np.prod(np.ptp(places[:, :2], axis=0)) / _MAP_CELLS)), 1e-3)
    order = np.argsort(-field, kind="stable")
    kept = order[np.unique(np.round(places[order, :2] / step), axis=0, return_index=True)[1]]
    return tuple(
        (round(u, 4), round(v, 4), float(f"{level:.3g}"))
        for (u, v, _), level in zip(places[kept].tolist(), field[kept], strict=True)
    )
