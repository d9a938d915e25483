"""Writing a taught origin into a bench file. Every other byte stays as it was."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from math import ceil, dist, log10
from pathlib import Path
from typing import Any

import numpy as np

from ...instruments.errors import InputError
from ...instruments.files.text import read_bytes
from ...numerics.arrays import Point
from ...numerics.units import format_length, parse_quantity
from .bench_file import BenchFile
from .document import YamlDocument
from .spelling import fold

_PLACE = ("instruments", "positioner", "eut_origin")
_CODECS = ("utf-8", "cp1252", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
_RESOLUTION = 1e-6


def as_typed(origin: Point) -> str:
    return f"eut_origin: [{', '.join(map(format_length, origin))}]"


def write_origin(bench_file: Path, before: Point, origin: Point, to: Path) -> None:
    """Writes the file as it is now, with the new origin, to `to`. Raises InputError, and then changes nothing."""
    name, by_hand = str(bench_file), f"Type it in yourself: {as_typed(origin)}"
    data = read_bytes(bench_file)
    document = YamlDocument(data, name)
    if not _holds(document, before):
        message = "eut_origin was changed while it was being taught. Teach it again from the new value."
        raise InputError([document.problem(_PLACE, message)])
    for axis in range(3):
        if abs(origin[axis] - before[axis]) > _RESOLUTION:
            data = _with_value(data, name, axis, origin[axis])
    if not _holds(YamlDocument(data, name), origin):
        message = f"eut_origin is shared with another key, or written so that it cannot be changed safely. {by_hand}"
        raise InputError([document.problem(_PLACE, message)])
    try:
        _replace(to.resolve(), data)
    except OSError as error:
        raise InputError.at(to, f"this cannot be written ({error.strerror}). {by_hand}") from None


def _holds(document: YamlDocument, origin: Point) -> bool:
    found = document.validate(BenchFile).instruments.positioner.eut_origin
    return found is not None and dist(found, origin) < 2 * _RESOLUTION


def _values(data: Any) -> Any:
    for wanted in _PLACE:
        data = next(value for key, value in data.items() if fold(key) == wanted)
    return data


def _with_value(data: bytes, name: str, axis: int, metres: float) -> bytes:
    """The edit after which the file reads the same but for this one value. With no such edit, the file unchanged."""
    wanted = deepcopy(YamlDocument(data, name).data)
    old = _values(wanted)[axis]
    _values(wanted)[axis] = new = _in_style_of(old, metres)
    for edited in _edits(data, old, new):
        with suppress(InputError):
            if YamlDocument(edited, name).data == wanted:
                return edited
    return data


def _edits(data: bytes, old: str, new: str) -> Iterator[bytes]:
    spellings = []
    for codec in _CODECS:
        with suppress(UnicodeEncodeError):
            spellings.append((old.encode(codec), new.encode(codec)))
    for before, after in dict.fromkeys(spellings):
        for found in re.finditer(re.escape(before), data):
            yield data[: found.start()] + after + data[found.end() :]


def _in_style_of(typed: str, metres: float) -> str:
    """With the same unit and decimal mark."""
    unit = re.split(r"[\d.,]", typed)[-1]
    scale = parse_quantity(f"1{unit}", "length")
    number = np.format_float_positional(round(metres / scale, ceil(log10(scale / _RESOLUTION) - 1e-9)) + 0.0, trim="-")
    if "," in typed and "." not in typed:
        number = re.sub(r"(,\d{3})$", r"\g<1>0", number.replace(".", ","))  # three digits would look like thousands
    return number + unit


def _replace(file: Path, data: bytes) -> None:
    draft = file.with_name(f"{file.name}.{os.getpid()}.new")
    try:
        with draft.open("wb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if file.exists():
            file.open("r+b").close()  # renaming alone would replace a file that was made read-only
            shutil.copymode(file, draft)
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)
