"""Plots of one point's signal: its spectrum, its envelope, its waveform, and its fall with distance."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

from ..numerics.arrays import Floats
from ..numerics.fields.line_fit import LineFit
from ..numerics.signal.reduction import Reduction
from ..numerics.signal.rms_window import CELL
from ..numerics.units import format_frequency
from ..standard.assessment import Component
from ..standard.limits import AXES, FULL_BAND, SENSITIVITY, Band, Field
from ..standard.spectrum import Segment
from .plotting import GREY, HALF, INK, LINES, RED, Plot

_HEIGHT = 36.0
_PERIODS_SHOWN = 3


def spectrum_plot(
    title: str,
    simulated: bool,
    field: Field,
    segments: Sequence[Segment],
    components: Sequence[Component],
    reduced: Band | None = None,
    ambient: Sequence[Component] = (),
    threshold: Callable[[float], float | None] = lambda frequency: SENSITIVITY,
) -> Plot:
    """A meter's export has no `segments`, and shows its components alone. With no `threshold`, nothing counts."""
    plot = Plot.blank(title, simulated, HALF, _HEIGHT, right=5, legend_rows=1)
    axes = plot.axes
    for index, segment in enumerate(segments):
        levels = np.where(segment.magnitude > 0, segment.magnitude, np.nan)
        axes.plot(segment.frequencies, levels, color=INK, lw=0.6, label=None if index else "Max-hold")
    counting = [
        c for c in components if c not in ambient and (t := threshold(c.frequency)) is not None and c.magnitude > t
    ]
    for counted, label, fill in ((True, "Counted", RED), (False, "Not counted", "white")):
        if chosen := [(c.frequency, c.magnitude) for c in components if (c in counting) == counted]:
            axes.plot(*np.transpose(chosen), "o", mec=RED if counted else GREY, mfc=fill, label=label)
    frequencies = np.geomspace(*FULL_BAND, 200)
    thresholds = np.array([threshold(frequency) or np.nan for frequency in frequencies])
    if (drawn := thresholds[np.isfinite(thresholds)]).size:
        axes.plot(frequencies, thresholds, color="black", ls="--", lw=0.6, label="Threshold")
    levels = np.array([SENSITIVITY, *(s.floor for s in segments if s.floor), *(c.magnitude for c in components)])
    low, high = np.floor(np.log10(max(min([*levels, *drawn]), 1e-4) / 2)), np.ceil(np.log10(2 * levels.max()))
    if reduced:
        axes.axvspan(*reduced, color="#E3E9F0", lw=0, zorder=0)
        axes.axhline(
            max((c.magnitude for c in components), default=SENSITIVITY) / 10, color=GREY, ls=":", lw=0.7, label="−20 dB"
        )
    axes.set(xscale="log", yscale="log", xlim=FULL_BAND, ylim=(10**low, 10**high))
    for axis, ticks, text in (
        (axes.xaxis, [1e4, 1e5, 1e6, 1e7], format_frequency),
        (axes.yaxis, list(10 ** np.arange(low, high + 1)), "{:g}".format),
    ):
        axis.set_major_locator(FixedLocator(ticks))
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(FuncFormatter(lambda value, _, text=text: text(value)))
    axes.grid()
    plot.label("Frequency", f"{field}, RMS ({field.unit})")
    plot.legend(5)
    return plot


def envelope_plot(title: str, simulated: bool, field: Field, reduction: Reduction) -> Plot:
    plot = Plot.blank(title, simulated, HALF, _HEIGHT, legend_rows=1)
    times = (np.arange(len(reduction.envelope)) + 0.5) * reduction.envelope_interval
    tenths = np.linspace(0, reduction.duration, len(reduction.running_maximum) + 1)[1:]
    plot.axes.plot(times, reduction.envelope, color=INK, lw=0.6, label="Envelope")
    plot.axes.plot(tenths, reduction.running_maximum, "s", mfc="white", mec=GREY, ms=2.5, label="Highest so far")
    plot.axes.plot(reduction.peak_time, reduction.level, "*", color=RED, ms=7, label=f"{field}max", clip_on=False)
    plot.axes.set(xlim=(0, reduction.duration), ylim=(0, 1.15 * reduction.level or 1))
    plot.axes.grid()
    plot.label("Recorded time (s)", f"{field}, RMS ({field.unit})")
    plot.legend(3)
    return plot


def highest_sample(reduction: Reduction) -> int:
    """The index, among the kept samples, of the one with the highest magnitude at the maximum."""
    middle = round((reduction.peak_time - reduction.samples_start) * reduction.rate)
    reach = round(reduction.window * reduction.rate) + CELL
    first = max(middle - reach, 0)
    return first + int(np.linalg.norm(reduction.samples[:, first : middle + reach], axis=0).argmax())


def waveform_plot(title: str, simulated: bool, field: Field, reduction: Reduction) -> Plot:
    plot = Plot.blank(title, simulated, HALF, _HEIGHT, legend_rows=1)
    times = (np.arange(reduction.samples.shape[1]) - highest_sample(reduction)) / reduction.rate
    reach = max(_PERIODS_SHOWN / 2 / (reduction.waveform.fundamental or FULL_BAND.low), 10 / reduction.rate)
    shown = np.abs(times) <= reach
    samples, microseconds = reduction.samples[:, shown], 1e6 * times[shown]
    plot.axes.plot(microseconds, np.linalg.norm(samples, axis=0), color="#B8C0CA", lw=2.2, label="Magnitude")
    for axis, values, (colour, dashes) in zip(AXES, samples, LINES, strict=False):
        plot.axes.plot(microseconds, values, color=colour, ls=dashes, label=f"{field}{axis}")
    plot.axes.margins(x=0)
    plot.axes.grid()
    plot.label("Time from the maximum (µs)", f"{field}(t) ({field.unit})")
    plot.legend(4)
    return plot


def curve_fit_plot(
    title: str,
    simulated: bool,
    field: Field,
    line: Floats,
    fits: Sequence[LineFit],
    level: float,
    separation: float,
    limit: float,
) -> Plot:
    """`line` holds a row of distance and level for each sample along the normal."""
    plot = Plot.blank(title, simulated, HALF, _HEIGHT, legend_rows=3)
    axes = plot.axes
    for fit, (colour, dashes) in zip(fits, LINES, strict=False):
        distances, levels = np.transpose(fit.curve)
        axes.plot(1e3 * distances, levels, color=colour, ls=dashes, label=fit.name)
    axes.plot(1e3 * line[:, 0], line[:, 1], "o", color="black", ms=2.5, label="Measured")
    axes.plot(1e3 * separation, level, "*", color=RED, ms=7, label="Result", clip_on=False)
    top = 1.15 * max(level, line[:, 1].max(), *(min(fit.estimate, 3 * level) for fit in fits))
    if limit < top:
        axes.axhline(limit, color=RED, lw=0.5, label="Limit")
    axes.set(ylim=(0, top))
    axes.grid()
    plot.label("Distance from the enclosure (mm)", f"{field}, RMS ({field.unit})")
    plot.legend(3)
    return plot
