"""Who carries out prompts: a person, a script's hook, or nobody."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ...instruments.roles import Operator
from .stopping import Stopped, StopRequest

Change = Mapping[str, Any]  # what a prompt does to the virtual bench, as JSON


@dataclass
class Attendant:
    """With no `person`, each prompt counts as carried out. `hands` does to a virtual bench what a person would."""

    person: Operator | None
    stop: StopRequest
    hands: Callable[[Change], None] = lambda change: None
    record: Callable[[str, str], None] = lambda instruction, answer: None
    unattended: bool = False

    @property
    def can_undo_a_stop(self) -> bool:
        return self.person is not None and not self.unattended

    def confirm(self, instruction: str, change: Change | None = None) -> None:
        if self.person:
            with self.stop.at_once():
                self.person.confirm(instruction)
        if change:
            self.hands(change)
        self.record(instruction, "confirmed" if self.person else "assumed")

    def ask(self, question: str) -> str:
        if not self.person:
            raise Stopped("a question needs a person")
        with self.stop.at_once():
            answer = self.person.ask(question)
        self.record(question, answer)
        return answer
