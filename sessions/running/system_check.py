"""Carrying out a system check. It is a short run, so it has a run's locks, retries and safe stop."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from ..inputs.load import Inputs
from ..planning.system_check import CheckPlan, plan_checks
from ..results.checked_chains import checked_chain
from ..results.run import StoredRun
from ..storage.events import FindingMade
from ..storage.system_checks import CheckedChain, SystemCheck, keep_check, parts_of
from .lifecycle import Conduct, start


@dataclass(frozen=True)
class CheckOutcome:
    """`unfinished` says what kept a chain from being measured. `file` is None if the check was not kept."""

    check: SystemCheck
    unfinished: tuple[str, ...]
    file: Path | None


def check_system(inputs: Inputs, conduct: Conduct) -> CheckOutcome:
    """A fault is kept as soon as it is found, and a pass only when every chain has been measured."""
    plans, file = plan_checks(inputs), None
    check = SystemCheck(datetime.now().astimezone().replace(microsecond=0), False, parts_of(inputs), {}, ())
    unfinished: list[str] = []
    for planned in plans:
        # With nobody to prompt, the first source is taken to be in place, as a run takes its EUT to be.
        plan = planned.plan if conduct.operator or planned is not plans[0] else replace(planned.plan, handover=None)
        with TemporaryDirectory(prefix="nsmeas-", ignore_cleanup_errors=True) as folder:
            run = start(plan, Path(folder), conduct)
            doubts = [event.finding.message for event in run.journal.of_kind(FindingMade) if event.finding.blocking]
            chains = () if doubts else tuple(_chains(planned, run))
        unfinished += [*doubts, *run.journal.failures.values()]
        serials = check.serials | run.journal.serials
        check = replace(
            check, simulated=check.simulated or run.simulated, serials=serials, chains=check.chains + chains
        )
        if _has_fault(check.chains) or (planned is plans[-1] and not unfinished):
            file = keep_check(inputs, check)
    return CheckOutcome(check, tuple(dict.fromkeys(unfinished)), file)


def _has_fault(chains: Sequence[CheckedChain]) -> bool:
    return not all(chain.passed for chain in chains)


def _chains(planned: CheckPlan, run: StoredRun) -> Iterator[CheckedChain]:
    """Of a point that a person has measured again, the last reading counts."""
    for measurement in run.measurements:
        if measurement.conclusion:
            readings = {step.position: run.reading(step) for step in measurement.steps}
            yield checked_chain(planned, measurement.task, readings)
