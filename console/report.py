"""A stored run's results, findings and verdict, in the words that the page shows."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from ..sessions.results import comparison as comparing
from ..sessions.results.measurements import Result
from ..sessions.results.phrases import level_of, position_text, remarks_on
from ..sessions.results.run import StoredRun
from ..standard.findings import format_bounds, format_ratio

Json = dict[str, Any]
_STILL_TO_COME = ("running", "not-measured")


def millimetres(metres: Iterable[float]) -> list[float]:
    return [round(1e3 * float(value), 3) + 0.0 for value in metres]


def summary(run: StoredRun) -> Json:
    findings = [f for f in run.findings if not (run.status == "running" and f.rule in _STILL_TO_COME)]
    return _verdict(run) | {
        "resumable": not run.inputs.imported and any(not each.conclusion for each in run.measurements),
        "tasks": [
            {"key": each.task.key, "label": each.task.label, "worst": each.worst and each.worst.id}
            for each in run.measurements
        ],
        "results": [_result(run, result) for result in run.results],
        "findings": [asdict(finding) for finding in findings],
        "other_limits": [f"{other.statement} This is no part of the verdict." for other in run.other_limits],
    }


def _verdict(run: StoredRun) -> Json:
    ratio, bounds = run.total_exposure_ratio, run.total_bounds
    return {
        "name": run.folder.name,
        "status": run.status,
        "simulated": run.simulated,
        "verdict": str(run.verdict),
        "beside": [finding.message for finding in run.left_out_findings],
        "ratio": None if ratio is None else format_ratio(ratio),
        "bounds": format_bounds(*bounds) if bounds and bounds[0] != bounds[1] else None,
    }


def _result(run: StoredRun, result: Result) -> Json:
    ratio, bounds = result.exposure_ratio, result.bounds
    planned = run.journal.known[result.task.key]  # a charger's bare top is measured with its top
    return {
        "task": planned.key,
        "condition": result.condition,
        "side": result.side,
        "field": result.field,
        "again": None if run.inputs.imported else f"{planned.condition}/{planned.side}/{planned.field}",
        "ratio": ratio,
        "bounds": bounds,
        "ratio_text": "" if ratio is None else format_ratio(ratio),
        "level": level_of(result),
        "position": result.position and position_text(result.position),
        "remarks": ", ".join(remarks_on(result)),
        "valid": result.valid,
    }


def comparison(first: StoredRun, second: StoredRun) -> Json:
    return {
        "runs": [_verdict(first), _verdict(second)],
        "rows": [
            {
                "condition": condition,
                "side": side,
                "field": field,
                "tasks": [result and result.task.key for result in pair],
                "ratios": [comparing.ratio_text(result) for result in pair],
                "change": comparing.change_text(*pair),
                "remarks": comparing.caveats(*pair),
            }
            for condition, pairs in comparing.paired(first, second).items()
            for (side, field), pair in pairs.items()
        ],
    }
