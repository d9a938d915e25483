"""One stored reading, as lines for the page's plot."""

import numpy as np

from ..numerics.arrays import Floats
from ..numerics.signal.reduction import Reduction
from ..procedures.captures.assessing import assess
from ..procedures.captures.spectrum import segments_of
from ..procedures.captures.waveform_reading import reduction_of
from ..procedures.procedure import Purpose
from ..procedures.reading import Reading
from ..sessions.inputs.load import Inputs
from ..sessions.planning.plan import Task
from ..sessions.results.phrases import level_text, position_text
from ..sessions.storage.store import StepRecord
from ..standard.limits import AXES, FULL_BAND, SENSITIVITY
from .report import Json

_MOST_VALUES = 500
_PERIODS_SHOWN = 3
_PURPOSES = {
    Purpose.SEARCH: "Quick reading",
    Purpose.LINE: "Quick reading",
    Purpose.FINAL: "Full reading",
    Purpose.REFERENCE: "Check of the EUT's output",
    Purpose.SURVEY: "Full-range spectrum",
    Purpose.SHUTDOWN: "Record of the shutdown",
}


def trace_of(task: Task, step: StepRecord, reading: Reading, inputs: Inputs) -> Json:
    """A reading without traces, such as a meter's, shows its components alone."""
    measurand = task.measurand(inputs, step.purpose)
    assessment = assess(reading, measurand)
    trace: Json = {"kind": "spectrum", "lines": []}
    if reading.kind == "spectrum":
        segments = segments_of(reading, measurand)
        trace["lines"] = [_line("total", segment.frequencies, segment.magnitude) for segment in segments]
    elif reading.kind == "waveform":
        trace = _waveform(reduction_of(reading))
    timed = step.purpose.checks_waveform or step.purpose is Purpose.SHUTDOWN
    return trace | {
        "step": step.id,
        "label": task.label,
        "caption": f"{_PURPOSES.get(step.purpose, 'Check of the signal')} at {position_text(step.position)} mm",
        "level": "" if timed else level_text(assessment.search_level, task.field.unit),
        "unit": task.field.unit,
        "threshold": SENSITIVITY,
        "components": [[c.frequency, c.magnitude, c.counted] for c in assessment.components],
        "problems": [finding.message for finding in assessment.findings if finding.blocking],
    }


def _waveform(reduction: Reduction) -> Json:
    samples = reduction.samples.astype(float)
    if not samples.size:
        times = (np.arange(len(reduction.envelope)) + 0.5) * reduction.envelope_interval
        return {"kind": "envelope", "lines": [_line("total", times, reduction.envelope.astype(float))]}
    times = (np.arange(samples.shape[1]) - np.linalg.norm(samples, axis=0).argmax()) / reduction.rate
    reach = max(_PERIODS_SHOWN / 2 / (reduction.waveform.fundamental or FULL_BAND.low), 10 / reduction.rate)
    shown = np.abs(times) <= reach
    lines = [_line(axis, times[shown], values[shown]) for axis, values in zip(AXES, samples, strict=False)]
    return {"kind": "waveform", "lines": lines}


def _line(name: str, x: Floats, y: Floats) -> Json:
    """Thinned by keeping the largest of each few values, so that no peak is lost."""
    each = -(-len(y) // _MOST_VALUES) or 1
    sizes = np.pad(np.nan_to_num(np.abs(y)), (0, -len(y) % each), constant_values=-1).reshape(-1, each)
    kept = sizes.argmax(axis=1) + each * np.arange(len(sizes))
    return {"name": name, "x": x[kept].tolist(), "y": y[kept].tolist()}
