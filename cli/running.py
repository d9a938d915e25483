"""Carrying out runs for the commands: one or a queue, each ending in an outcome whatever went wrong."""

import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from ..instruments.errors import InputError
from ..sessions.planning.plan import Plan
from ..sessions.results.run import StoredRun
from ..sessions.running.lifecycle import Conduct, require_vacant, start
from ..sessions.running.queue import SessionOutcome, junit, overall
from ..sessions.storage.store import StorageError
from ..simulator.faults import KINDS, Faults
from .ending import print_ending
from .live import Terminal
from .notify import Notifier
from .output import EXIT_STATUS, errors, say
from .report import print_failed_check, print_leftovers, print_queue


def faults_from(kinds: str | None, rate: float, seed: int) -> Faults | None:
    if kinds is None:
        return None
    try:
        return Faults(KINDS if kinds == "all" else [kind.strip() for kind in kinds.split(",")], rate, seed)
    except ValueError as error:
        raise InputError.at("--faults", str(error)) from None


@dataclass
class Shift:
    """The runs of one command."""

    dry_run: bool = False
    yes: bool = False
    faults: Faults | None = None
    notifier: Notifier = field(default_factory=partial(Notifier, None))
    unattended: bool = False
    stopped: bool = False

    def carry_out(
        self, session: Path, folder: Path, work: Callable[[Conduct], StoredRun], *, alone: bool = True
    ) -> SessionOutcome:
        """Alone, bad input and unexpected failures end the command; in a queue they end one session."""
        tell = partial(self.notifier.send, "fault", session=session, run=folder)
        terminal = Terminal(lambda error: tell(message=error), attended=not (self.yes or self.dry_run))
        conduct = terminal.conduct(self.dry_run, self.faults, self.unattended)
        began, run, problem = time.monotonic(), None, None
        try:
            with terminal.showing():
                run = work(conduct)
        except KeyboardInterrupt as stop:
            self.stopped, problem = True, f"Stopped by {str(stop) or 'Ctrl-C'}."
        except StorageError as error:
            problem = str(error)
        except Exception as error:
            problem = str(error) if isinstance(error, InputError) else traceback.format_exc()
            if alone:
                tell(message=problem)
                raise
        if problem:
            tell(message=problem)
            errors.print(problem, style="red", soft_wrap=True)
            with suppress(InputError):
                run = StoredRun(folder)
        if run:
            print_ending(run)
            say(f"Run: {folder}")
        return SessionOutcome(session, folder, run, problem, time.monotonic() - began)

    def run_all(
        self, sessions: Sequence[Path], plans: Sequence[Plan], folders: Sequence[Path], report: Path | None
    ) -> int:
        for folder in folders:
            require_vacant(folder)
        queue = len(sessions) > 1
        report = report or (folders[0].parent / "junit.xml" if queue else None)
        outcomes = [
            SessionOutcome(s, folder, None, "Not started.") for s, folder in zip(sessions, folders, strict=True)
        ]
        for index, (session, plan, folder) in enumerate(zip(sessions, plans, folders, strict=True)):
            if self.stopped:
                break
            say(f"{'Rehearsing' if self.dry_run else 'Running'} {session} into {folder}", "bold")
            print_leftovers(plan)
            print_failed_check(plan, self.dry_run)
            outcomes[index] = self.carry_out(session, folder, partial(start, plan, folder), alone=not queue)
            if report:  # after each session, so that a power cut leaves one too
                _write_report(report, outcomes)
        if queue:
            print_queue(outcomes)
            say(f"JUnit report: {report}")
        return self.finish(outcomes)

    def finish(self, outcomes: Sequence[SessionOutcome]) -> int:
        verdict, runs = overall(outcomes), [outcome.run for outcome in outcomes if outcome.run]
        ratios = [run.total_exposure_ratio for run in runs if run.total_exposure_ratio is not None]
        self.notifier.send(
            "end",
            verdict=verdict,
            ratio=max(ratios, default=None),
            simulated=int(any(run.simulated for run in runs)),
            run=outcomes[0].folder.parent if len(outcomes) > 1 else outcomes[0].folder,
            message="\n".join(f"{outcome.session}: {outcome.verdict}" for outcome in outcomes),
        )
        return EXIT_STATUS[verdict]


def _write_report(report: Path, outcomes: Sequence[SessionOutcome]) -> None:
    try:
        report.parent.mkdir(parents=True, exist_ok=True)
        report.write_bytes(junit(outcomes))
    except OSError as error:
        errors.print(f"{report}: the JUnit report could not be written ({error.strerror}).", soft_wrap=True)
