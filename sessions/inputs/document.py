"""A YAML input file in which every value stays the text that was typed, and keeps its line."""

import json
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, TypeVar, cast

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ...instruments.errors import InputError, Problem
from ...instruments.files.text import decode
from ...numerics.numbers import quoted
from .described import texts_in
from .spelling import Path, fold, respell
from .wording import explain, is_wrong_shape, label

MAX_BYTES = 2**20
MAX_DEPTH = 30
MAX_VALUES = 50_000  # counted after aliases are expanded
MAX_CHARACTERS = 4 * MAX_BYTES

_NULLS = ("", "~", "null", "Null", "NULL")
_COMMENT = re.compile(r" (#.*)")
_LIKE_A_NUMBER = re.compile(r"#\S|# \S*\d")
_NUMBERED = re.compile(r"(?i)\b(model|serial|part|item|report|ref|reference|certificate|ticket|case|no|id)\W?$")
_REMEDIES = {
    "'\\t'": "Indent with spaces, not tabs.",
    "mapping values": "Check the indentation, and put text that holds ': ' in quotes.",
    "escape": "Put text with backslashes, such as a Windows path, in single quotes.",
    "quoted scalar": "Close the quotes.",
    "flow": "Close each [ and {, put a comma between items, and put text that holds # or ? in quotes.",
    "expected ':'": "Write the line as 'key: value', with a space after the colon.",
    "single document": "Remove the '---' line.",
    "alias": "Put text that begins with * in quotes.",
    "<block end>": "Check the indentation, and that the key it belongs under is not switched off by a #.",
    "any token": "Put text that begins with this character in quotes.",
}
M = TypeVar("M", bound=BaseModel)


class _Composer(yaml.BaseLoader):
    """Composes nodes and never constructs objects, so no file can run code."""

    def __init__(self, text: str, name: str) -> None:
        super().__init__(text)
        self._file = name
        self._depth = self._count = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.peek_event()  # type: ignore[no-untyped-call]
        line = event.start_mark.line + 1
        if tag := getattr(event, "tag", None):
            message = f"the tag {quoted(tag)} is not allowed. Remove it, or put text that begins with ! in quotes."
            raise InputError.at(self._file, message, line)
        self._depth += 1
        self._count += 1
        _check_limits(self._file, line, self._depth, self._count)
        node = super().compose_node(parent, index)
        self._depth -= 1
        return node


def _check_limits(name: str, line: int, depth: int, values: int, characters: int = 0) -> None:
    if depth > MAX_DEPTH:
        raise InputError.at(name, f"values are nested more than {MAX_DEPTH} deep. Check brackets and aliases.", line)
    if values > MAX_VALUES or characters > MAX_CHARACTERS:
        limit = f"{MAX_VALUES} values" if values > MAX_VALUES else f"{MAX_CHARACTERS} characters"
        raise InputError.at(name, f"the file holds more than {limit}, counting aliases. Shorten it.", line)


def _compose(text: str, name: str) -> yaml.Node | None:
    try:
        return _Composer(text, name).get_single_node()
    except yaml.MarkedYAMLError as error:
        # YAML refuses a tab after a colon or before a comment, where it can only mean a space.
        if "'\\t'" in str(error.problem) and (spaced := re.sub(r"(?<=\S) *\t[ \t]*", " ", text)) != text:
            return _compose(spaced, name)
        said = f"{error.context or ''} {error.problem or ''}"
        remedy = next((remedy for clue, remedy in _REMEDIES.items() if clue in said), "Check the indentation.")
        unclosed = any(clue in said for clue in ("flow", "quoted scalar", "simple key"))
        mark = (error.context_mark if unclosed else None) or error.problem_mark
        message = f"this is not valid YAML ({error.problem}). {remedy}"
        raise InputError.at(name, message, mark.line + 1 if mark else None) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError.at(name, "this line holds a control character. Type it again.", line) from None
    except (ValueError, OverflowError):
        raise InputError.at(name, f"a backslash escape is not valid. {_REMEDIES['escape']}") from None


class YamlDocument:
    def __init__(self, data: bytes, name: str) -> None:
        self.name = name
        if len(data) > MAX_BYTES:
            raise InputError.at(
                name, f"the file is larger than {MAX_BYTES // 2**20} MB. Check that it is the right one."
            )
        # Text pasted from a web page or a word processor brings no-break spaces where YAML needs plain ones.
        text = re.sub(r"(?m)^[ \xa0-]+|:\xa0", lambda match: match[0].replace("\xa0", " "), decode(data, name))
        root = _compose(text, name)
        self._lines: dict[Path, int] = {}
        self._text = text
        self._cut: dict[Path, str] = {}
        self._split_numbers: dict[Path, str] = {}
        self._problems: list[Problem] = []
        self._values = self._characters = 0
        self.data: Any = None if root is None else self._plain(root, (), 0)
        if self._problems:
            raise InputError(dict.fromkeys(self._problems))
        self._folded_lines = {tuple(map(fold, path)): line for path, line in self._lines.items()}

    def problem(self, path: Path, message: str) -> Problem:
        """A problem at the line of `path`, or of the nearest node above it that exists."""
        for length in range(len(path), 0, -1):
            if line := self._lines.get(path[:length]) or self._folded_lines.get(tuple(map(fold, path[:length]))):
                return Problem(self.name, line, message)
        return Problem(self.name, self._lines.get(()), message)

    def validate(self, model: type[M], context: Any = None) -> M:
        """The file as `model`, or one InputError with every problem."""
        if self.data is None:
            raise InputError.at(self.name, "the file is empty. `nsmeas init` writes files to start from.")
        known_keys: dict[Path, list[str]] = {}
        data = respell(self.data, [model], known_keys)
        try:
            return model.model_validate(data, context=context)
        except ValidationError as failure:
            located = [(_locate(error, data), error) for error in failure.errors()]
        problems = [
            self.problem(path, self._split_number(path) or explain(error, path, known_keys.get(path[:-1], [])))
            for path, error in _telling(located)
        ]
        raise InputError(sorted(dict.fromkeys(problems), key=lambda problem: problem.line or 0))

    def _split_number(self, path: Path) -> str | None:
        folded = tuple(map(fold, path))
        typed = self._split_numbers.get(folded) or self._split_numbers.get(folded[:-1])
        return typed and (
            f"inside brackets a comma ends a value, so a decimal comma splits {quoted(typed)} in two. "
            f"Write {typed.replace(',', '.', 1)}, or put the value in quotes."
        )

    def _plain(self, node: yaml.Node, path: Path, depth: int) -> Any:
        line = node.start_mark.line + 1
        self._values += 1
        self._characters += len(node.value)
        _check_limits(self.name, line, depth, self._values, self._characters)
        self._lines.setdefault(path, line)
        if isinstance(node, yaml.ScalarNode):
            self._note_comment(node, path)
            return None if node.style is None and node.value in _NULLS else node.value
        if isinstance(node, yaml.SequenceNode):
            self._note_split_number(node.value, path)
            return [self._plain(item, (*path, index), depth + 1) for index, item in enumerate(node.value)]
        self._note_split_number([part for pair in node.value for part in pair], path)
        return self._mapping(node, path, depth)

    def _mapping(self, node: yaml.Node, path: Path, depth: int) -> dict[str, Any]:
        result: dict[str, Any] = {}
        first_lines: dict[str, int] = {}
        for key, value in sorted(node.value, key=lambda pair: pair[0].value == "<<"):
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                self._problems.append(Problem(self.name, line, "a key must be plain text. Put { and [ in quotes."))
            elif key.value in first_lines:
                message = f"the key {quoted(key.value)} is already given on line {first_lines[key.value]}. Remove one."
                self._problems.append(Problem(self.name, line, message))
            elif key.value == "<<":
                for source in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if isinstance(merged := self._plain(source, path, depth + 1), dict):
                        result |= {name: item for name, item in merged.items() if name not in result}
                    else:
                        self._problems.append(Problem(self.name, line, "'<<' merges keys. Give it an alias of keys."))
            else:
                first_lines[key.value] = line
                self._lines.setdefault((*path, key.value), line)
                result[key.value] = self._plain(value, (*path, key.value), depth + 1)
        return result

    def _note_comment(self, node: yaml.ScalarNode, path: Path) -> None:
        """Remember a comment that reads like the rest of the text, as in `Model #5 charger`."""
        comment = _COMMENT.match(self._text, node.end_mark.index) if node.style is None else None
        if comment and (_LIKE_A_NUMBER.match(comment[1]) or _NUMBERED.search(node.value)):
            self._cut[tuple(map(fold, path))] = f"{node.value} {comment[1].strip()}".strip()

    def cut_texts(self, model: BaseModel) -> Iterator[Problem]:
        """A warning for each free text of the file's model that a # has cut short."""
        for path, text in texts_in(model, blanks=True) if self._cut else ():
            whole = self._cut.get(tuple(map(fold, path)))
            if whole and not (not text and whole.startswith("# ")):
                read = f"is read as {quoted(text)}" if text else "is read as empty"
                yield self.problem(
                    path,
                    f"{label(path)} {read}, because the rest, from the #, is a comment. If that belongs to the text, "
                    f"put it all in quotes: {json.dumps(whole, ensure_ascii=False)}",
                )

    def _note_split_number(self, nodes: list[yaml.Node], path: Path) -> None:
        """Remember a bare whole number that only a comma parts from digits with a unit, or from a last few digits."""
        scalars = [node for node in nodes if isinstance(node, yaml.ScalarNode) and node.style is None]
        pairs = [
            (f"{before.value},{after.value}", after.start_mark.index - before.end_mark.index == 1)
            for before, after in pairwise(scalars)
        ]
        tight_list = all(tight for _, tight in pairs)  # [0,0,1] is a list typed without spaces
        for text, tight in pairs:
            if tight and re.fullmatch(r"[-+]?\d+,\d+" + (r" ?[^\d.].*" if tight_list else r"([^\d.].*)?"), text):
                self._split_numbers.setdefault(tuple(map(fold, path)), text)


def _locate(error: ErrorDetails, data: Any) -> Path:
    """The error's place in the file, without the names that pydantic gives to a union's members."""
    path: list[str | int] = []
    steps = error["loc"]
    for index, step in enumerate(steps):
        last = index == len(steps) - 1
        is_tag = isinstance(data, dict) and not last and step in data.values() and steps[index + 1] != "[key]"
        if (isinstance(data, dict) and step in data and not is_tag) or (
            isinstance(data, list) and isinstance(step, int) and step < len(data)
        ):
            path.append(step)
            data = cast(Any, data)[step]
        elif last and error["type"] == "missing":
            path.append(step)
    if error["type"].startswith("union_tag"):
        path.append(str(error["ctx"]["discriminator"]).strip("'"))
    return tuple(path)


def _telling(errors: list[tuple[Path, ErrorDetails]]) -> list[tuple[Path, ErrorDetails]]:
    """One error a place. A union fails once for each member; the one that got furthest tells the most."""
    parents = {path[:length] for path, _ in errors for length in range(len(path))}
    best: dict[Path, ErrorDetails] = {}
    for path, error in sorted(errors, key=lambda pair: is_wrong_shape(pair[1])):
        if path not in parents or error["type"] == "too_long":
            best.setdefault(path, error)
    return list(best.items())
