"""Stored runs of made-up readings: each is the assessment that a test gives it, and no bench is involved."""

from contextlib import closing
from dataclasses import replace
from itertools import count

from pydantic import TypeAdapter

from nsmeas.procedures.captures import kinds
from nsmeas.procedures.captures.axis_levels import AxisLevels
from nsmeas.procedures.reading import Reading
from nsmeas.sessions import Assessment, Conclusion, Purpose
from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.planning.planner import make_plan
from nsmeas.sessions.results import dead_axes
from nsmeas.sessions.results.run import StoredRun
from nsmeas.sessions.storage import events
from nsmeas.sessions.storage.store import RunStore, StepRecord
from nsmeas.standard.findings import blocked
from support import lab

_ASSESSMENT = TypeAdapter(Assessment)
CARRIER = (lab.CARRIER["name"],)
_UPPER = lab.BENCH["probes"]["H"] | {"field": "H", "frequency_range": ["384 kHz", "10 MHz"], "scope_channels": {}}
TWO_H_PROBES = {
    "probes": {
        "H": {"frequency_range": ["3 kHz", "384 kHz"]},
        "Upper": _UPPER | {"switch_routes": {"x": 107, "y": 108, "z": 109}},
    }
}


def outcome(run):
    return (run.verdict, *sorted(lab.rules(run, blocking=True)))


def assessed_as_given(monkeypatch):
    def assess(reading, measurand):
        return _ASSESSMENT.validate_python(reading.facts)

    monkeypatch.setitem(kinds.KINDS, "made-up", replace(kinds.KINDS["spectrum"], name="made-up", assess=assess))
    monkeypatch.setattr(dead_axes, "axis_levels", lambda *_: AxisLevels((), 0.0))


class MadeUp:
    """Tasks are named by the start of their key, as in "On/top/H". The session is `lab.write`'s."""

    def __init__(self, folder, *conditions, simulated=False, **session):
        self.plan = make_plan(load_inputs(lab.write(folder, *conditions, **session)))
        self.folder, self._places = folder, count(1)
        self.store = RunStore.create(
            folder, self.plan.inputs.files, events.RunCreated("0", {}, simulated, simulated, self.plan.tasks)
        )
        self.store.skip_syncs()
        self._attempts, self._touched = dict.fromkeys(self.plan.procedures, 0), set()

    def task(self, name):
        [task] = [task for task in self.plan.tasks if task.key.startswith(name)]
        self._touched.add(task.key)
        return task

    def read(self, name, level, *findings, purpose=Purpose.FINAL, seen=CARRIER, baseline=None, flagged=False, **more):
        """Each reading is at a new place, unless it checks a `baseline`."""
        task = self.task(name)
        assessment = Assessment(level, more.pop("search_level", level), findings, carriers=tuple(seen), **more)
        bits = sum(1 << n for n, e in enumerate(task.measurand(self.plan.inputs).emissions) if e.name in seen)
        place = baseline.position if baseline else (1e-3 * next(self._places), 0.0, 0.03)
        summary = (level, assessment.search_level, bits, flagged or blocked(findings))
        link = (baseline.task, baseline.id) if baseline else ()
        step = StepRecord(0, task.key, self._attempts[task.key], purpose, place, *summary, *link)
        return self.store.add_step(step, Reading("made-up", _ASSESSMENT.dump_python(assessment)))

    def check(self, name, baseline, level):
        return self.read(name, level, purpose=Purpose.REFERENCE, baseline=baseline)

    def conclude(self, name, *fields, **more):
        self.store.add_event(events.TaskConcluded(self.task(name).key, Conclusion(*fields, **more)))

    def measure(self, name, level, *findings, **more):
        step = self.read(name, level, *findings, **more)
        self.conclude(name)
        return step

    def again(self, name, asked=True):
        key = self.task(name).key
        self.store.add_event(events.TaskRepeated(key, "a test", asked))
        self._attempts[key] += 1

    def run(self, *ending):
        """Each task that the test has not named reads 2 V/m or 2 A/m. By default the run then finishes."""
        with closing(self.store):
            for key in [task.key for task in self.plan.tasks if task.key not in self._touched]:
                self.measure(key, 2.0)
            for event in ending or [events.RunFinished(1.0, "")]:
                self.store.add_event(event)
        return StoredRun(self.folder)
