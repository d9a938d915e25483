"""Forgives letter case in keys and choices, by walking a file's tree beside the types of its model."""

import re
from collections.abc import Iterable, Iterator, Mapping
from enum import Enum
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

Path = tuple[str | int, ...]
Fault = tuple[Path, str]


def fold(word: object) -> str:
    return re.sub(r"[\s_/-]+", "_", str(word).strip().casefold())


def _alternatives(annotation: Any) -> Iterator[Any]:
    origin = get_origin(annotation)
    if origin is Annotated:
        yield from _alternatives(get_args(annotation)[0])
    elif origin in (Union, UnionType):
        for member in get_args(annotation):
            yield from _alternatives(member)
    else:
        yield annotation


def _subclasses(types: Iterable[Any], base: type) -> list[Any]:
    return [kind for kind in types if isinstance(origin := get_origin(kind) or kind, type) and issubclass(origin, base)]


def _choices(types: list[Any]) -> list[Any]:
    literals = [choice for kind in types if get_origin(kind) is Literal for choice in get_args(kind)]
    members = [member for kind in _subclasses(types, Enum) for member in kind]
    return [choice.value if isinstance(choice, Enum) else choice for choice in literals + members]


def _respelt(word: Any, choices: Iterable[Any]) -> Any:
    matches = {choice for choice in choices if fold(choice) == fold(word)}
    return matches.pop() if len(matches) == 1 else word


def _fields(model: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in model.model_fields.items()}


def _tag_fits(model: type[BaseModel], data: dict[str, Any]) -> bool:
    given = {fold(key): fold(value) for key, value in data.items() if isinstance(value, str)}
    tags = {fold(key): get_args(kind) for key, kind in _fields(model).items() if get_origin(kind) is Literal}
    return all(given[key] in map(fold, choices) for key, choices in tags.items() if key in given)


def respell(data: Any, annotations: list[Any], known_keys: dict[Path, list[str]], path: Path = ()) -> Any:
    """`data` with keys and choices as the types spell them. Fills `known_keys` with what each mapping may hold."""
    types = [kind for annotation in annotations for kind in _alternatives(annotation)]
    if isinstance(data, str):
        return data if str in types else _respelt(data, _choices(types))
    if isinstance(data, list):
        lists = [get_args(kind) for kind in _subclasses(types, Iterable) if kind not in _subclasses(types, Mapping)]
        items = [item for arguments in lists for item in arguments]
        return [respell(item, items, known_keys, (*path, index)) for index, item in enumerate(data)]
    if not isinstance(data, dict):
        return data

    models = _subclasses(types, BaseModel)
    fields = [_fields(model) for model in [model for model in models if _tag_fits(model, data)] or models]
    mappings = [arguments for kind in _subclasses(types, Mapping) if len(arguments := get_args(kind)) == 2]
    keys = [key for names in fields for key in names]
    keys += _choices([kind for key, _ in mappings for kind in _alternatives(key)])
    known_keys[path] = [str(key) for key in dict.fromkeys(keys)]
    result: dict[Any, Any] = {}
    for typed, value in data.items():
        key = _respelt(typed, keys)
        if key in result or (key != typed and key in data):
            key = typed  # given twice in different case: left as it is, to be reported
        expected = [names[key] for names in fields if key in names] + [kind for _, kind in mappings]
        result[key] = respell(value, expected, known_keys, (*path, key))
    return result
