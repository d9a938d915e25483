"""Format 1's events as format 2 has them. This is JSON to JSON, so that no change to a class can reach it."""

from collections.abc import Callable
from typing import Any

_Json = dict[str, Any]


def upgrade(kind: str, facts: _Json, environment: Callable[[], str]) -> _Json:
    """`environment` gives the stored session's. The kinds that are not named here did not change."""
    if kind == "created":
        return facts | {"tasks": [_task(task, environment()) for task in facts["tasks"]]}
    if kind == "concluded":
        return {"conclusion": _conclusion(facts)}
    return {"finding": facts} if kind == "finding" else facts


def _task(task: _Json, environment: str) -> _Json:
    """Its limit was stored, and is now derived."""
    return {key: value for key, value in task.items() if key != "limit"} | {"environment": environment}


def _conclusion(facts: _Json) -> _Json:
    """The product's details and a lab's shared one mapping. Only a finding tells whose they are."""
    details = dict(facts["details"])
    method = details.pop("search", None)
    search: _Json | None = None
    if any(finding["rule"] == "lab-procedure" for finding in facts["findings"]):
        search, details = {"method": "lab", "name": method, "details": details}, {}
    elif method:
        keys = ("bound", "rise") if method == "sparse" else ("grid", "pitch")
        search = {"method": method} | {key: details.pop(key) for key in keys}
    estimate = _coil_fit(details.pop("estimate"), details.pop("scale")) if "estimate" in details else None
    return facts | {
        "search": search,
        "average": details.pop("averaging", None),
        "estimate": estimate,
        "details": details,
    }


def _coil_fit(estimate: _Json, scale: float) -> _Json:
    description = estimate["model"]["description"] if estimate["model"] else ""
    return {"method": "coil fit", "scale": scale, "table": estimate["table"], "description": description}
