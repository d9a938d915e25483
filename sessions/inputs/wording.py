"""pydantic's errors in a technician's words."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any

from pydantic_core import ErrorDetails

from ...numerics.numbers import quoted
from .spelling import Path, fold

_LIST = "a list is expected here. Write it in square brackets, with commas between its items."
_MAPPING = "keys with values are expected here. Write each as 'key: value', indented on a line of its own."
_WRONG_SHAPE = {
    **dict.fromkeys(("list_type", "tuple_type", "set_type", "frozen_set_type"), _LIST),
    **dict.fromkeys(("dict_type", "mapping_type", "model_type", "model_attributes_type", "dataclass_type"), _MAPPING),
    **dict.fromkeys(("string_type", "path_type"), "one value is expected here. Put it in quotes if it has : [ or {."),
}
_SCALARS = {
    "int": "a whole number",
    "float": "a number",
    "finite": "a number",
    "bool": "true or false",
    "date": "a date, written as year-month-day like 2030-12-31",
}
_BOUNDS = {"gt": "above {}", "ge": "{} or more", "lt": "below {}", "le": "{} or less"}


def is_wrong_shape(error: ErrorDetails) -> bool:
    return error["type"].endswith("_type") or error["type"] == "none_required"


def suggest(word: str, choices: Iterable[str], noun: str = "choices") -> str:
    """A remedy for a word that is not among the choices."""
    by_fold = {fold(choice): choice for choice in choices}
    if close := get_close_matches(fold(word), by_fold, n=1):
        return f"Did you mean '{by_fold[close[0]]}'?"
    return f"The {noun} are: {', '.join(by_fold.values())}." if by_fold else "Remove it."


def label(path: Path) -> str:
    """The nearest key, with the place in its list."""
    named = max((index for index, step in enumerate(path) if isinstance(step, str)), default=0)
    return ", ".join(f"item {step + 1}" if isinstance(step, int) else quoted(step)[1:-1] for step in path[named:])


def explain(error: ErrorDetails, path: Path, known_keys: Sequence[str]) -> str:
    """`known_keys` are those that the mapping round `path` may hold."""
    kind, key = error["type"], str(path[-1]) if path else ""
    within = f" in {label(path[:-1])}" if path[:-1] else ""
    if _is_product(error, path):
        place = path if kind == "tuple_type" else path[:-1]
        return f"{label(place)}: write a list with commas, and a unit on each value, like [150 mm, 90 mm, 12 mm]."
    if kind == "extra_forbidden":
        if fold(key) in map(fold, known_keys):
            return f"the key {quoted(key)} is given twice{within}. Remove one."
        remedy = suggest(key, known_keys, "keys here")
        if error["input"] is None:
            remedy += " If it is part of the text before a comma, put that text in quotes."
        return f"unknown key {quoted(key)}{within}. {remedy}"
    if kind == "missing" and path and isinstance(path[-1], int):
        return f"{label(path)} is missing. Add it to the list."
    if kind in ("missing", "union_tag_not_found"):
        return f"the key {quoted(key)} is missing{within}. Add it."
    fault = _fault(error)
    return f"{label(path)}: {fault}" if path else fault


def _is_product(error: ErrorDetails, path: Path) -> bool:
    """Whether a list was typed as on a data sheet, 150 x 90 x 12 mm, with or without brackets."""
    value = error["input"]
    if error["type"] == "missing" and isinstance(value, list) and len(value) == 1:
        [value] = value
    for_list = error["type"] == "tuple_type" or (bool(path) and isinstance(path[-1], int))
    return for_list and isinstance(value, str) and bool(re.match(r"[\d.,]+ ?[a-z]{0,2} ?[x×*] ?\d", value, re.I))


def _fault(error: ErrorDetails) -> str:
    kind, context = error["type"], error.get("ctx", {})
    value: Any = context.get("tag", error["input"])
    shown = quoted(value) if isinstance(value, str) else "this"
    if kind in ("value_error", "assertion_error"):
        return str(context.get("error", error["msg"]))
    if kind in ("enum", "literal_error", "union_tag_invalid"):
        listed = str(context.get("expected") or context["expected_tags"]).replace(" or ", ", ").split(", ")
        choices = [choice.rpartition(": ")[2].strip("'<>") for choice in listed]
        if not isinstance(value, str):
            return f"one value is expected here. The choices are: {', '.join(choices)}."
        return f"{shown} is not one of the choices. {suggest(value, choices)}"
    if value is None:
        return "the value is empty. Give one, or remove the line."
    if kind in _WRONG_SHAPE:
        return _WRONG_SHAPE[kind]
    if kind == "too_short":
        return f"the list is too short. Give at least {context['min_length']}."
    if kind == "too_long":
        return f"the list is too long. Give at most {context['max_length']}."
    if kind == "string_too_long":
        return f"the text is too long. Keep it within {context['max_length']} characters."
    if expected := _SCALARS.get(kind.partition("_")[0]):
        return f"{shown} cannot be read. Give {expected}."
    for bound, words in _BOUNDS.items():
        if bound in context:
            return f"{shown} is out of range. Give a value that is {words.format(context[bound])}."
    return error["msg"].replace("Input", shown, 1).replace("String", shown, 1).rstrip(".") + "."
