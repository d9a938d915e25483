"""The keys of a stored event are its records' field names, so a renamed field would change the format."""

from dataclasses import MISSING, fields, is_dataclass
from pathlib import Path
from typing import get_args, get_type_hints

from nsmeas.sessions.storage.codec import event_types

FROZEN = Path(__file__).parents[1] / "fixtures" / "format-2-keys.txt"


def keys_under(path, annotation):
    """Each key's path, and whether it must be there."""
    if is_dataclass(annotation):
        hints = get_type_hints(annotation)
        for field in fields(annotation):
            yield f"{path}.{field.name}", field.default is field.default_factory is MISSING
            yield from keys_under(f"{path}.{field.name}", hints[field.name])
    for argument in get_args(annotation):
        yield from keys_under(path, argument)


def keys_of_today():
    return [key for event in event_types() for key in keys_under(event.kind, event)]


def test_no_stored_key_is_gone_and_each_new_one_has_a_default():
    """Lines may be added to the frozen list. To change one, begin a new format with an upgrade."""
    frozen = set(FROZEN.read_text(encoding="utf-8").split())
    assert frozen - {key for key, _ in keys_of_today()} == set()
    records = {key.rpartition(".")[0] for key in frozen}
    assert {key for key, required in keys_of_today() if required and key.rpartition(".")[0] in records} <= frozen
