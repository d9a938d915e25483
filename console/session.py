"""The session's files as they are now: their problems, or their plan."""

from contextlib import suppress
from dataclasses import asdict
from datetime import date
from pathlib import Path
from threading import Lock

from ..instruments.errors import InputError
from ..numerics.units import format_duration, format_length
from ..sessions.inputs.load import load_inputs
from ..sessions.inputs.scene_checks import leftovers
from ..sessions.planning.forecast import forecast
from ..sessions.planning.plan import Plan
from ..sessions.planning.planner import make_plan
from ..sessions.results.review import review_plan
from .report import Json
from .shapes import bench_drawing


class WatchedSession:
    def __init__(self, file: Path, bench: Path | None = None) -> None:
        self.file, self.bench = file, bench
        # The folder changes when a missing file appears.
        self._watched = frozenset(filter(None, [file, file.parent, bench]))
        self._plans: dict[bool, tuple[str, Plan]] = {}
        self._lock = Lock()

    def stamp(self) -> str:
        """It changes when one of the files is saved."""
        marks = []
        for path in sorted(self._watched):
            with suppress(OSError, ValueError):
                facts = path.stat()
                marks.append((facts.st_mtime_ns, facts.st_size))
        return str(hash(tuple(marks)))

    def plan(self, dry: bool) -> Plan:
        with self._lock:
            stamp = self.stamp()
            if dry not in self._plans or self._plans[dry][0] != stamp:
                try:
                    inputs = load_inputs(self.file, self.bench, with_scene=dry)
                    self._watched |= {Path(file.path) for file in inputs.files.values()}
                    self._plans[dry] = stamp, make_plan(inputs)
                except InputError as error:
                    self._watched |= {Path(problem.file) for problem in error.problems if problem.file}
                    raise
            return self._plans[dry][1]

    def to_json(self, dry: bool) -> Json:
        try:
            return {"file": str(self.file), "problems": []} | _planned(self.plan(dry), dry)
        except InputError as error:
            return {"file": str(self.file), "problems": [str(problem) for problem in error.problems]}


def _planned(plan: Plan, dry: bool) -> Json:
    inputs, forecasts, prompts = plan.inputs, forecast(plan), list(plan.prompts())
    simulated = dry or inputs.bench.simulated
    findings = [*review_plan(inputs, plan.tasks, date.today(), simulated), *plan.hidden_parts()]
    seconds = {key: task.seconds + task.person_seconds for key, task in forecasts.items()}
    return {
        "eut": inputs.session.eut.name,
        "bench": inputs.files["bench"].path,
        "simulated": simulated,
        "findings": [asdict(finding) for finding in sorted(findings, key=lambda f: not f.blocking)],
        "warnings": [*leftovers(inputs), *filter(None, [plan.table_question])],
        "duration": format_duration(sum(seconds.values())),
        "tasks": [
            {
                "label": task.label,
                "distance": format_length(task.surface.distance),
                "fitted": task.kind == "exposure"
                and task.surface.distance > task.separation
                and format_length(task.separation),
                "time": format_duration(seconds[task.key]),
                "prompts": [text for before, _, text in prompts if before is task],
            }
            for task in plan.tasks
        ],
        "instruments": [
            {"role": role, "driver": entry.driver, "address": entry.address}
            for role, entry in inputs.bench.instruments.entries().items()
        ],
        "motorised": plan.upright is not None,
        "fields": sorted({str(task.field) for task in plan.tasks}, reverse=True),
        "conditions": [condition.name for condition in inputs.session.conditions],
        "drawing": bench_drawing(plan),
    }
