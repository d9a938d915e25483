"""The terminal while a run goes on: its progress, and its prompts."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from rich.console import Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from ..numerics.units import format_duration
from ..sessions.running.handle import Notice, Progress, Prompt, RunEvent, RunHandle, RunSide, TaskEnded
from ..sessions.running.lifecycle import Conduct
from ..sessions.running.stopping import Stopped
from ..simulator.faults import Faults
from ..standard.findings import format_ratio
from .output import console, say_wrapped

_LOG_EVERY = 60.0
_PRESS_ENTER = "Press Enter when that is done."


class Terminal:
    """A live display on a terminal, and plain lines anywhere else. It answers its handle's prompts."""

    def __init__(self, on_fault: Callable[[str], None] = lambda error: None, *, attended: bool = True) -> None:
        self.handle = RunHandle(self.hear, attended=attended)
        self._on_fault = on_fault
        self._progress: Progress | None = None
        self._live: Live | None = None
        self._logged = time.monotonic()

    @contextmanager
    def showing(self) -> Iterator[None]:
        self._show()
        try:
            yield
        finally:
            self._hide()

    def hear(self, event: RunEvent) -> None:
        match event:
            case Progress():
                self._stepped(event)
            case TaskEnded(progress, error):
                self._task_ended(progress, error)
            case Notice(text):
                self._log(text, "yellow")
            case Prompt(id=prompt_id, text=text, is_question=is_question):
                self.handle.answer(prompt_id, self.ask(text if is_question else f"{text}\n{_PRESS_ENTER}"))

    def _stepped(self, progress: Progress) -> None:
        self._progress = progress
        if not console.is_terminal and time.monotonic() - self._logged > _LOG_EVERY:
            self._log(f"{_place(progress)}: {progress.points} readings so far; {_outlook(progress)}")

    def _task_ended(self, progress: Progress, error: str | None) -> None:
        self._progress = progress
        if error:
            self._log(f"{_place(progress)}: given up. {error}", "red")
            self._on_fault(f"{progress.label}: {error}")
        else:
            outlook = "" if console.is_terminal else f"; {_outlook(progress)}"
            found = "done" if progress.task_ratio is None else f"ratio {format_ratio(progress.task_ratio)}"
            self._log(f"{_place(progress)}: {found}{outlook}")

    def conduct(self, dry_run: bool, faults: Faults | None = None, unattended: bool = False) -> Conduct:
        return Conduct(dry_run, RunSide(self.handle).operator, None, faults, self.handle, unattended, self._stopping)

    def _stopping(self) -> None:
        with suppress(OSError):  # the signal may have come in the middle of a buffered write
            os.write(2, b"\nStopping. Press Ctrl-C again to cut short a reading that is under way.\n")

    def confirm(self, instruction: str) -> None:
        self.ask(f"{instruction}\n{_PRESS_ENTER}")

    def ask(self, question: str) -> str:
        self._hide()
        _discard_typed_keys()
        console.bell()
        console.print(f"\n{question}", style="bold cyan", soft_wrap=not console.is_terminal)
        try:
            answer = input("> ")
        except EOFError:
            raise Stopped("a prompt that nobody could answer") from None
        self._show()
        return answer

    def _show(self) -> None:
        if console.is_terminal:
            self._live = Live(console=console, get_renderable=self._display, transient=True)
            self._live.start()

    def _hide(self) -> None:
        if self._live:
            with suppress(OSError):
                self._live.stop()
        self._live = None

    def _display(self) -> Group:
        if not (progress := self._progress):
            return Group(Text("Connecting and homing ..."))
        return Group(
            Text(f"{_place(progress)}: {progress.points} readings"),
            ProgressBar(total=1.0, completed=progress.fraction, width=min(console.width, 60)),
            Text(f"\n{_outlook(progress)}"),
        )

    def _log(self, line: str, style: str | None = None) -> None:
        self._logged = time.monotonic()
        # A closed pipe must not cost the night. Rich answers one with SystemExit.
        with suppress(OSError, SystemExit):
            say_wrapped(f"{time.strftime('%H:%M:%S')} {line}", style)


def _discard_typed_keys() -> None:
    """An Enter that woke the screen an hour ago must not say that the EUT has been turned."""
    if not (sys.stdin and sys.stdin.isatty()):
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)


def _place(progress: Progress) -> str:
    return f"[{progress.number}/{progress.tasks}] {progress.label}"


def _outlook(progress: Progress) -> str:
    left = format_duration(round(progress.seconds_left))
    return f"worst ratio so far {format_ratio(progress.worst_ratio)}, {left} of bench time left"
