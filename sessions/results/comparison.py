"""Two runs' results in pairs, and the change between them."""

from math import log10

from ...standard.findings import format_bounds, format_ratio
from .measurements import Result
from .run import StoredRun

Pairs = dict[str, dict[tuple[str, str], list[Result | None]]]


def paired(*runs: StoredRun) -> Pairs:
    """By condition, side and field. Two runs of one condition each are paired whatever its names."""
    names = [list(dict.fromkeys(result.condition for result in run.results)) for run in runs]
    renamed = all(len(own) == 1 for own in names) and names[0] != names[1]
    pairs: Pairs = {}
    for index, run in enumerate(runs):
        for result in run.results:
            heading = f"{names[0][0]} (A) and {names[1][0]} (B)" if renamed else result.condition
            pairs.setdefault(heading, {}).setdefault((result.side, result.field), [None, None])[index] = result
    return pairs


def ratio_text(result: Result | None) -> str:
    return "" if result is None or result.exposure_ratio is None else format_ratio(result.exposure_ratio)


def change_text(a: Result | None, b: Result | None) -> str:
    """A ratio of nerve stimulation is one of fields, not of powers."""
    if not (a and b and a.exposure_ratio and b.exposure_ratio):
        return ""
    return f"{20 * log10(b.exposure_ratio / a.exposure_ratio):+z.2f}"


def caveats(a: Result | None, b: Result | None) -> str:
    """What would make the change mislead."""
    remarks = []
    for name, result in (("A", a), ("B", b)):
        if result is None or result.exposure_ratio is None:
            remarks.append(f"{name} not measured")
        elif not result.valid:
            remarks.append(f"{name} not valid")
        elif result.below_sensitivity:
            remarks.append(f"{name} below sensitivity")
        elif result.doubt and result.bounds:
            remarks.append(f"{name} {format_bounds(*result.bounds)}")
    if a and b:
        differs = {
            "separation": abs(a.task.separation - b.task.separation) > 1e-6,
            "limit": a.task.limit != b.task.limit,
            "domain": a.domain != b.domain,
            "method": a.valid and b.valid and a.method != b.method,
        }
        remarks += [f"other {what}" for what, differ in differs.items() if differ]
    return ", ".join(remarks)
