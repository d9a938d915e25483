"""Who carries out prompts: a person, a script's hook, or nobody."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from ...instruments.roles import Operator
from .stopping import Stopped, StopRequest

Change = Mapping[str, Any]  # what a prompt does to the virtual bench, as JSON


class StandIn(Protocol):
    """Does a dry run's work at the meter. `answer` gives None for any other question."""

    def carry_out(self, instruction: str) -> None: ...

    def answer(self, question: str) -> str | None: ...


@dataclass
class Prompter:
    """With no `operator`, each prompt counts as carried out. `simulate` does to a virtual bench what a person would."""

    operator: Operator | None
    stop: StopRequest
    simulate: Callable[[Change], None] = lambda change: None
    record: Callable[[str, str], None] = lambda instruction, answer: None
    unattended: bool = False
    stand_in: StandIn | None = None
    reason: str = ""  # goes before the next prompt, whichever that is

    @property
    def can_undo_a_stop(self) -> bool:
        return self.operator is not None and not self.unattended

    def confirm(self, instruction: str, change: Change | None = None) -> None:
        instruction = self._explained(instruction)
        if self.operator:
            with self.stop.at_once():
                self.operator.confirm(instruction)
        if change:
            self.simulate(change)
        if self.stand_in:
            self.stand_in.carry_out(instruction)
        self.record(instruction, "confirmed" if self.operator else "assumed")

    def ask(self, question: str) -> str:
        question = self._explained(question)
        answer = self.stand_in.answer(question) if self.stand_in else None
        if answer is None:
            if not self.operator:
                raise Stopped("a question needs a person")
            with self.stop.at_once():
                answer = self.operator.ask(question)
        self.record(question, answer)
        return answer

    def _explained(self, prompt: str) -> str:
        reason, self.reason = self.reason, ""
        return f"{reason} {prompt}" if reason else prompt
