"""Trying every instrument of a bench, with no motion and no run."""

from collections.abc import Callable
from io import StringIO
from pathlib import Path
from typing import Any

from ...instruments.errors import InputError, InstrumentError, Problem
from ..planning.plan import Plan
from ..storage.locks import bench_lock
from .prompts import Prompter
from .rehearsal import rehearse
from .station import Station
from .stopping import StopRequest


def try_instruments(
    plan: Plan,
    record: Path | None = None,
    *,
    dry_run: bool = False,
    rehearsing: bool = False,
    show: Callable[[str, dict[str, Any]], None] | None = None,
) -> dict[str, Any]:
    """Each one's identity and settings, or an InputError with every failure. `record` gets the traffic either way.

    `show` gets each instrument that connected, also when the bench as a whole fails.
    """
    inputs, transcript = plan.inputs, StringIO()
    if record and record.exists():
        raise InputError.at(record, "this exists. Choose another name for the transcript.")
    station = Station(plan, Prompter(None, StopRequest()), transcript, dry_run=dry_run, keep_all=True)
    addresses = [] if dry_run else [entry.address for entry in inputs.bench.instruments.entries().values()]
    with bench_lock(inputs.bench_document.name, addresses):
        try:
            problems: list[Problem] = []
            try:
                station.connect_first(station.drivers)
            except InputError as error:
                problems += error.problems
            found = station.description()
            for role, facts in found.items():
                try:
                    facts["rehearsed"] = rehearse(plan, station, role) if rehearsing else ""
                except InstrumentError as error:
                    problems.append(inputs.bench_document.problem(("instruments", role), str(error)))
                if show:
                    show(role, facts)
            if problems:
                raise InputError(problems)
            return found
        finally:
            station.release()
            if record:
                try:
                    record.write_text(transcript.getvalue(), encoding="utf-8")
                except OSError as error:
                    raise InputError.at(record, f"this cannot be written ({error.strerror}). Choose another.") from None
