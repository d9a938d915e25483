"""Settings that can outlive a preset, and would then reach a reading. Each is undone once for each connection."""

from collections.abc import Callable, Mapping

from .scpi import Scpi, Value, agrees, argument

_ABSENT = ("113", "241")  # SCPI's undefined header and missing hardware


class Leftovers:
    """Models and options differ, so a setting may be absent. `errors` empties the instrument's error queue."""

    def __init__(self, scpi: Scpi, write: Callable[[str], None], errors: Callable[[], list[str]]) -> None:
        self._scpi = scpi
        self._write = write
        self._errors = errors
        self._undone: dict[str, Value] = {}
        self._unanswered: list[str] = []

    @property
    def unconfirmed(self) -> tuple[str, ...]:
        asked = ", ".join(self._unanswered)
        return (f"It does not answer {asked} to confirm what was set. Check that on its screen.",) if asked else ()

    def undo(self, settings: Mapping[str, Value]) -> None:
        for header, value in settings.items():
            self._write(f"{header} {argument(value)}")
            if not any(error.lstrip("+-").partition(",")[0] in _ABSENT for error in self._errors()):
                self._undone[header] = value

    def confirm(self) -> dict[str, str]:
        """Read back what was undone. Call it after the other settings, so that a restart between them shows."""
        replies = {}
        for header, value in list(self._undone.items()):
            if (reply := self.ask(f"{header}?")) is None:
                del self._undone[header]
            elif agrees(reply, value):
                replies[header] = reply
            else:
                self._scpi.fail(
                    f"{header} was set to {argument(value)} but reads back {reply[:60]!r}. "
                    "If this persists, restore the instrument's factory settings"
                )
        return replies

    def ask(self, query: str) -> str | None:
        """The reply, or None if this instrument never gives one. That is then listed as unconfirmed."""
        if (reply := self._scpi.query_if_answered(query)) is None:
            self._errors()
            self.go_without(query)
        return reply

    def go_without(self, query: str) -> None:
        self._unanswered.append(query)
