"""Events to and from the JSON of today's format. An earlier format's JSON is upgraded first."""

import json
from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from . import format_1
from .events import Event

FORMAT = 3
_COLUMNS = ("time", "task")


def encode(event: Event) -> str:
    facts = {key: value for key, value in _plain(event).items() if key not in _COLUMNS}
    return json.dumps({"format": FORMAT, **facts}, default=_plain, skipkeys=True)


def decode(time: float, kind: str, task: str | None, text: str, environment: Callable[[], str]) -> Event:
    """Raises ValueError for a kind or a key that this release does not know, so that none is dropped unseen."""
    facts = json.loads(text)
    if facts.pop("format", 1) == 1:
        facts = format_1.upgrade(kind, facts, environment)
    return _reader(kind).validate_python({**facts, "time": time, **({} if task is None else {"task": task})})


def _plain(value: Any) -> Any:
    """A lab's details may hold anything, and must not cost it the result."""
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    return value.tolist() if hasattr(value, "tolist") else str(value)


def event_types(base: type[Event] = Event) -> Iterator[type[Event]]:
    for derived in base.__subclasses__():
        yield from [derived] if hasattr(derived, "kind") else event_types(derived)


@cache
def _reader(kind: str) -> TypeAdapter[Event]:
    for event_type in event_types():
        if event_type.kind == kind:
            return TypeAdapter(event_type)
    raise ValueError(f"an event of the unknown kind {kind!r}")
