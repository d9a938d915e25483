"""A meter whose own program exports each reading into a folder."""

import hashlib
import os
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from ...numerics.numbers import quoted
from ...numerics.units import UnitError, find_unit, format_duration, parse_quantity
from ...standard.limits import AXES
from ..clock import Clock
from ..config import InstrumentConfig
from ..driver import ConfigProblems
from ..errors import InputError, InstrumentError, WrongInstrumentError
from ..files.text import ends_line, read_bytes
from ..files.workbook import is_workbook
from ..roles import Identity, Operator
from .exporting import UNIT_OPTIONS, ExportingMeter, MeterTable, Request, TableFormat, unit_for
from .typed import TypedValues as TypedValues

_POLL = 0.2
_DOUBT = 10  # a file that may have stalled half-way must rest this many times longer
_TIME_STAMP_STEP = 2.0  # FAT's, in seconds
_COLUMNS = ("frequency", *AXES, "total")
_UNFINISHED = (".tmp", ".part", ".partial", ".crdownload")


class _State(NamedTuple):
    modified: float
    size: int


def _yes_or_no(text: str) -> bool:
    if text.lower() not in ("yes", "true", "on", "no", "false", "off"):
        raise UnitError(f"{quoted(text)} is not one of the choices. Write yes or no.")
    return text.lower() in ("yes", "true", "on")


def _positive(kind: str) -> Callable[[str], float]:
    def parse(text: str) -> float:
        if (value := parse_quantity(text, kind)) <= 0:
            raise UnitError(f"{quoted(text)} is out of range. Give a value above zero.")
        return value

    return parse


def _pattern(text: str) -> str:
    if not text or set(text) & set("/\\"):
        raise UnitError(f"{quoted(text)} is not a pattern for names in the folder. Write one such as '*.txt'.")
    return text


def _column(text: str) -> str:
    if not text.strip() or (text.isdecimal() and not (len(text) < 4 and int(text))):
        raise UnitError(f"{quoted(text)} is not a column. Give its heading, or its number counted from 1.")
    return text


def _frequency_unit(text: str) -> str:
    if not find_unit(text, "frequency"):
        raise UnitError(f"{quoted(text)} is not a unit of frequency. Use Hz, kHz or MHz.")
    return text


class WatchedFolder(ExportingMeter):
    options: ClassVar[Mapping[str, Callable[[str], Any]]] = {
        "pattern": _pattern,
        "prompt": _yes_or_no,
        "wait": _positive("time"),
        "settle": _positive("time"),
        "rbw": _positive("frequency"),
        "components": _yes_or_no,
        **UNIT_OPTIONS,
        "frequency_unit": _frequency_unit,
        **{f"{column}_column": _column for column in _COLUMNS},
    }

    def __init__(self, config: InstrumentConfig, operator: Operator, clock: Clock) -> None:
        super().__init__(config, operator, clock)
        option = self._options.get
        self._folder = Path(config.address)
        self._pattern: str = option("pattern", "*")
        self._prompts: bool = option("prompt", True)
        self._wait: float = option("wait", 300.0)
        self._settle: float = option("settle", 1.0)
        columns = {column: name for column in _COLUMNS if (name := option(f"{column}_column"))}
        self._format = TableFormat(columns, option("frequency_unit"), None, option("rbw"), option("components", False))
        self._used: set[bytes] = set()
        self._last_lines = 0

    @classmethod
    def check_options(cls, config: InstrumentConfig) -> ConfigProblems:
        problems = super().check_options(config)
        if not config.address:
            problems.append(("address", "there is no address. Give the folder that the meter's program exports into."))
        mapped = [column for column in _COLUMNS if f"{column}_column" in config.options]
        names = {config.options[f"{column}_column"].casefold() for column in mapped}
        if mapped not in ([], ["frequency", *AXES], ["frequency", "total"]):
            remedy = "Give frequency_column, and either x_column, y_column and z_column, or total_column."
            problems.append((f"{mapped[0]}_column", f"the columns are not all named. {remedy}"))
        elif len(names) < len(mapped):
            problems.append((f"{mapped[-1]}_column", "one column is named twice. Give each its own."))
        elif not mapped and "frequency_unit" in config.options:
            problems.append(("frequency_unit", "this goes with frequency_column. Name the columns too."))
        return problems

    def connect(self) -> Identity:
        if not self._folder.is_dir():
            raise WrongInstrumentError(f"{self._config.name}: there is no folder {self._folder}. Correct the address.")
        return super().connect()

    def snapshot(self) -> dict[str, Any]:
        return {"folder": str(self._folder), **super().snapshot()}

    def take(self, request: Request) -> MeterTable:
        """The newest whole file that was written after this call began, and that was never taken before."""
        earliest = time.time() - _TIME_STAMP_STEP
        known = self._at_rest(self._list())
        self._ask(request)
        deadline = self._clock.now() + self._wait
        resting: dict[tuple[str, _State], float] = {}
        refusal = ""
        while (now := self._clock.now()) < deadline:
            fresh = [(name, state) for name, state in self._list().items() if known.get(name) != state]
            resting = {file: resting.get(file, now) for file in fresh}
            for name, state in sorted(fresh, key=lambda file: file[1], reverse=True):
                rested = now - resting[name, state]
                try:
                    if rested >= self._settle and (table := self._whole(name, state, rested, earliest, request)):
                        return table
                except InputError as error:
                    known[name], refusal = state, f"The last file was refused: {error} "
                    if len(fresh) == 1:
                        self._ask(request, refusal)
                        deadline = self._clock.now() + self._wait
            self._clock.sleep(_POLL)
        raise InstrumentError(
            f"{self._config.name}: no new, whole file named {self._pattern} came into {self._folder} within "
            f"{format_duration(self._wait)}. {refusal}Check where the meter's program exports to."
        )

    def _ask(self, request: Request, refusal: str = "") -> None:
        if self._prompts:
            hold = f"for at least {request.hold:.3g} s" if request.hold else "briefly"
            hold += " and until it stops rising" * request.full
            self._operator.confirm(
                f"{refusal}Clear the meter's max-hold, hold the {request.field}-field {hold}, "
                f"then export the spectrum into {self._folder}."
                + " If the level has pulsed or jumped, stop the run and declare the bursts."
                * request.steady
            )

    def _list(self) -> dict[str, _State]:
        files = {}
        try:
            with os.scandir(self._folder) as entries:
                for entry in entries:
                    name = entry.name.lower()
                    temporary = name.startswith((".", "~")) or name.endswith(_UNFINISHED)
                    if fnmatch(name, self._pattern.lower()) and not temporary and entry.is_file():
                        with suppress(FileNotFoundError):  # renamed meanwhile
                            # Windows updates a folder's listing late while a file is open, so the file is asked.
                            status = Path(entry.path).stat()
                            files[entry.name] = _State(status.st_mtime, status.st_size)
        except OSError as error:
            raise InstrumentError(f"{self._config.name}: {self._folder} cannot be read ({error.strerror}).") from error
        return files

    def _at_rest(self, before: dict[str, _State]) -> dict[str, _State]:
        """The files that are there already, once any export begun at the last point has ended."""
        deadline = self._clock.now() + self._wait
        while before and self._clock.now() < deadline:
            self._clock.sleep(self._settle)
            after = {name: state for name, state in self._list().items() if name in before}
            if after == before:
                return before
            before = after
        if before:
            raise InstrumentError(f"{self._config.name}: a file in {self._folder} keeps changing. Stop its export.")
        return before

    def _whole(self, name: str, state: _State, rested: float, earliest: float, request: Request) -> MeterTable | None:
        """None while the file may still grow. Raises InputError for one that will never do."""
        if state.modified < earliest:
            raise InputError.at(name, "it was written before the probe arrived. Export anew, or set the clocks alike.")
        patient = rested < _DOUBT * self._settle
        try:
            form = replace(self._format, unit=unit_for(self._options, request.field))
            table = MeterTable(name, read_bytes(self._folder / name), form)
            digest, lines = hashlib.sha256(table.data).digest(), table.data.count(b"\n")
            ends_whole = ends_line(table.data) and lines >= self._last_lines > 0
            if patient and not (ends_whole or is_workbook(table.data) or digest in self._used):
                return None
            request.check(table)
        except InputError:
            if patient:
                return None
            raise
        if digest in self._used:
            raise InputError.at(name, "it repeats an earlier reading byte for byte. Measure and export anew.")
        if len(table.data) != state.size:
            return None
        self._used.add(digest)
        self._last_lines = lines
        return table
