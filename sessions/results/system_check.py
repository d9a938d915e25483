"""What the system checks that a run carries mean for it."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from ...procedures.procedure import Purpose
from ...standard.findings import Finding, blocker, note
from ..inputs.load import Inputs
from ..planning.plan import Task
from ..planning.routing import capture_kind
from ..storage.system_checks import SystemCheck, parts_of

_CLAUSE = "5.3.1"
_AGAIN = "`nsmeas system-check`"


def _day(check: SystemCheck) -> str:
    return f"The {'simulated ' * check.simulated}system check of {check.made:%Y-%m-%d}"


def of_another_bench(check: SystemCheck, inputs: Inputs) -> bool:
    """Mending one entry does not make another bench, so it does not lift a failed check."""
    return not any(check.parts.get(name) == digest for name, digest in parts_of(inputs).items())


def failures(checks: Sequence[SystemCheck], inputs: Inputs) -> Iterator[Finding]:
    """A later pass does not mend the readings that were taken before it."""
    for check in checks:
        if not check.passed and not of_another_bench(check, inputs):
            faults = " ".join(f"With {c.label}: {f.message}" for c in check.chains for f in c.findings if f.blocking)
            remedy = f"Mend the bench, pass {_AGAIN}, and then start a new run."
            yield blocker(_CLAUSE, "system-check-failed", f"{_day(check)} failed. {faults} {remedy}")


def standing(
    check: SystemCheck | None, inputs: Inputs, tasks: Sequence[Task], day: date, serials: Mapping[str, str]
) -> Iterator[Finding]:
    """How far a check vouches for these tasks on this day. `serials` are the instruments' own, where known."""
    if check is None:
        how = "Run" if inputs.bench.reference_sources else "Describe one under `reference_sources`, and run"
        yield note(_CLAUSE, "no-system-check", f"No system check against a reference source was made. {how} {_AGAIN}.")
    elif of_another_bench(check, inputs):
        yield note(_CLAUSE, "no-system-check", f"{_day(check)} was made on another bench. Run {_AGAIN} on this one.")
    elif check.passed:
        doubts = list(_doubts(check, inputs, tasks, day, serials))
        yield from doubts
        if not doubts:
            yield note(_CLAUSE, "system-check-passed", f"{_day(check)} passed.")


def _doubts(
    check: SystemCheck, inputs: Inputs, tasks: Sequence[Task], day: date, serials: Mapping[str, str]
) -> Iterator[Finding]:
    passed = f"{_day(check)} passed, but"
    age, most = (day - check.made.date()).days, inputs.bench.system_check_days
    if not 0 <= age <= most:
        when = f"{age} days before the run, where the bench allows {most}" if age > 0 else "is dated after the run"
        yield note(_CLAUSE, "system-check-stale", f"{passed} {when}. Repeat {_AGAIN}.")
    changed = [name for name, digest in parts_of(inputs).items() if check.parts.get(name) != digest]
    changed += [role for role, serial in serials.items() if check.serials.get(role, serial) != serial]
    if changed:
        listed = ", ".join(dict.fromkeys(changed))
        yield note(_CLAUSE, "system-check-stale", f"{passed} these have changed since: {listed}. Repeat {_AGAIN}.")
    used = dict.fromkeys((t.probe, capture_kind(inputs, t, Purpose.FINAL).roles[0]) for t in tasks)
    checked = {(chain.probe, chain.instrument) for chain in check.chains}
    left = [f"probe {probe} on the {role}" for probe, role in used if (probe, role) not in checked]
    for chain in (chain for chain in check.chains if (chain.probe, chain.instrument) in used):
        for finding in chain.findings:
            yield note(_CLAUSE, "system-check-partial", f"{passed} for {chain.label}: {finding.message}")
    if left:
        yield note(_CLAUSE, "system-check-partial", f"{passed} does not cover {', '.join(left)}.")
