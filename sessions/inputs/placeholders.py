"""A placeholder is no declaration: text that only holds a key's place counts as if the key were absent."""

import re
from functools import cache
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel

from ...numerics.numbers import quoted
from .described import DESCRIPTIVE, Signatory, texts_in
from .document import YamlDocument
from .session_file import OperatingState
from .spelling import Path
from .starters import starter_prompts

M = TypeVar("M", bound=BaseModel)

_ALONE = re.compile(
    r"(x+ ?)+|tbd|tbc|tba|t b [dca]|to ?do|unknown|not known|pending|later|open|missing|blank|empty|dummy|text|"
    r"foo|bar|foo ?bar|asdf\w*|(bla(h)? ?)+|placeholder|example|(fill|complete) ?(this |me )?(in|out)?( later| here)?|"
    r"to (follow|come)|à (compléter|déterminer|confirmer|venir|faire)|inconnue?"
)
# A promise of an answer, however it goes on.
_PUT_OFF = re.compile(
    r"(to be (determined|confirmed|decided|defined|completed|advised|provided|supplied|checked|verified)|"
    r"awaiting|pending (a |the )?(\w+ ){0,2}(reply|answer|confirmation|response|review|approval)|"
    r"not (yet )?(known|determined|provided|supplied|specified|stated)( yet)?$|not yet (available|measured|tested)|"
    r"unknown (at|for) |(details |report )?(will|to) follow$)"
)
_SLOT = r"\.\.\.|…|date|number|distance|name|reason|reference|value|page"
_ANYWHERE = re.compile(
    r"(?<![\w-])(TB[DCA]|(?i:tbd|todo|fixme|change ?me|lorem ipsum))(?![\w-])|\?\?|_{3,}|"
    r"(?i:\bto be (determined|confirmed|decided|defined|completed|added|advised|provided|written|filled in)\W*$)|"
    rf"(?i:<[\w ]*({_SLOT})[\w ]*>|[(\[]({_SLOT})[)\]]|[(\[<](insert|enter|fill)\b[^)\]>]*[)\]>])|"
    r"(?i:^(to ?do|tb[dca])(:| -)|^(insert|enter|add|your)\b.* here\W*$)"
)
_BRACKETED = re.compile(r"(\([^()]*\)|\[[^\[\]]*\]|<[^<>=]*>|\{+[a-zA-Z_ .]*\}+)\W*")
_REFUSAL = re.compile(
    r"n ?a|not (applicable|available|required|needed)|none( yet)?|nil|null|nothing|no|false|0|"
    r"not (yet|done|confirmed|measured|tested)( yet)?|s o|sans objet|aucune?|non"
)
_EXAMPLE = re.compile(r"(?i)(example only|placeholder)\b")
# "N/A" answers `hmn`, but is no reason, evidence or measure.
_NEEDS_AN_ANSWER = {
    "inaccessible",
    "source",
    "rationale",
    "range_evidence",
    "transmission_confirmed",
    "removal_measures",
    "controlled_environment",
    "imported_readings",
    "waveform_confirmed",
}

# An axis or a state may well be called so.
_NAMES, _ORDINARY_NAMES = (
    {"name", "state", "states", "transmitter", "transmitters"},
    {"x", "open", "empty", "pending", "bar", "example"},
)


class Placeholder(NamedTuple):
    """`example` marks a starter's made-up fact, which serves in a rehearsal."""

    place: str
    path: Path
    text: str
    example: bool

    @property
    def key(self) -> str:
        return ": ".join(step for step in self.path[-2:] if isinstance(step, str))

    def __str__(self) -> str:
        return f"{self.key} at {self.place}, which holds the placeholder {quoted(self.text)}"


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))


@cache
def _prompts() -> frozenset[str]:
    """Each also without the words that say which devices it is for."""
    return frozenset(_words(part) for prompt in starter_prompts() for part in (prompt, prompt.split(". ")[-1]))


def is_placeholder(text: str, *, needs_an_answer: bool = False) -> bool:
    words = _words(text)
    if not words or _ALONE.fullmatch(words) or _ANYWHERE.search(text) or _BRACKETED.fullmatch(text):
        return True
    return words in _prompts() or bool(_PUT_OFF.match(words) or (needs_an_answer and _REFUSAL.fullmatch(words)))


def set_aside(model: M, document: YamlDocument) -> tuple[M, list[Placeholder]]:
    """The model with each placeholder in an optional description taken out, and every placeholder that it had."""
    found = []
    for path, text in texts_in(model):
        if not _NAMES.isdisjoint(path) and _words(text) in _ORDINARY_NAMES:
            continue
        placeholder = is_placeholder(text, needs_an_answer=not _NEEDS_AN_ANSWER.isdisjoint(path))
        if placeholder or _EXAMPLE.match(text):
            line = document.problem(path, "").line
            name = re.split(r"[/\\]", document.name)[-1]
            found.append(Placeholder(f"{name}:{line}", path, text, not placeholder))
    blank = {each.path for each in found if not each.example or _is_description(model, each.path)}
    return _without(model, (), blank, described=False) if blank else model, found


def _is_description(value: Any, path: Path) -> bool:
    for step in path:
        if isinstance(value, BaseModel) and isinstance(step, str):
            if DESCRIPTIVE in type(value).model_fields[step].metadata:
                return True
            value = getattr(value, step)
        else:
            value = value[step]
    return False


def _without(value: Any, path: Path, blank: set[Path], described: bool) -> Any:
    """Names and instructions stay, since they steer a run."""
    if not any(place[: len(path)] == path for place in blank):
        return value
    if isinstance(value, dict):
        return {key: _without(item, (*path, str(key)), blank, described) for key, item in value.items()}
    if isinstance(value, tuple):
        items = [(item, (*path, index)) for index, item in enumerate(value)]
        return tuple(_without(item, at, blank, described) for item, at in items if not _is_void(item, at, blank))
    if not isinstance(value, BaseModel):
        return value
    changes = {}
    for name in value.model_fields_set & type(value).model_fields.keys():
        field, place = type(value).model_fields[name], (*path, name)
        inside = described or DESCRIPTIVE in field.metadata
        gone = inside and place in blank and field.default is None
        changes[name] = None if gone else _without(getattr(value, name), place, blank, inside)
    return value.model_copy(update=changes)


def _is_void(item: Any, path: Path, blank: set[Path]) -> bool:
    key = "name" if isinstance(item, Signatory) else "description" if isinstance(item, OperatingState) else None
    return (*path, key) in blank
