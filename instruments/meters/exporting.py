"""What the meters with no public protocol share: each hands over a table, which is kept with the reading."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, Protocol

from ...numerics.numbers import quoted
from ...numerics.units import UnitError, find_unit
from ...standard.limits import SENSITIVITY, Band, Field
from ..clock import Clock
from ..config import InstrumentConfig
from ..driver import ConfigProblems
from ..files.export import Export
from ..files.headings import mapped_layout
from ..files.reader import read_export
from ..files.spectra import read_spectrum_table
from ..files.table import SavedTable
from ..files.text import SavedFile
from ..roles import Identity, Instrument, Operator


@dataclass(frozen=True)
class TableFormat:
    """How to read a meter's table. `columns` maps frequency, and x, y and z or total, to a heading or a number."""

    columns: Mapping[str, str] = field(default_factory=dict)
    frequency_unit: str | None = None
    unit: str | None = None
    rbw: float | None = None
    components: bool = False

    def read(self, name: str, data: bytes) -> Export:
        if not self.columns:
            return read_export(SavedFile(name, data))
        table = SavedTable(SavedFile(name, data))
        levels = {axis: column for axis, column in self.columns.items() if axis != "frequency"}
        layout = mapped_layout(table, self.columns["frequency"], levels)
        abscissa = replace(layout.abscissa, unit=layout.abscissa.unit or self.frequency_unit or "")
        return read_spectrum_table(table, replace(layout, abscissa=abscissa))


@dataclass(frozen=True)
class MeterTable:
    name: str
    data: bytes
    format: TableFormat
    pulsed: bool = False  # the operator saw the level pulse or jump


@dataclass(frozen=True)
class Request:
    """`frequencies` are each declared emission's lowest and highest.

    `check` raises InputError for a table that cannot be used. The max-hold lasts `hold` seconds, or is brief.
    With an `axis`, only that one's element stands at the point.
    """

    field: Field
    frequencies: Sequence[Band]
    full: bool
    check: Callable[[MeterTable], object]
    hold: float = 0.0
    axis: str | None = None
    faintest: float = SENSITIVITY  # a weaker emission need not be listed
    steady: bool = False  # no burst is declared, so the operator is to tell of any


class TableSource(Instrument, Protocol):
    def take(self, request: Request) -> MeterTable:
        """A reading made where the probe now stands."""


class ExportingMeter:
    """Built as `Meter(config, operator, clock)`, from a configuration that passed `check_options`."""

    options: ClassVar[Mapping[str, Callable[[str], Any]]]

    def __init__(self, config: InstrumentConfig, operator: Operator, clock: Clock) -> None:
        self._config, self._operator, self._clock = config, operator, clock
        self._options = {key: self.options[key](text) for key, text in config.options.items()}

    @classmethod
    def check_options(cls, config: InstrumentConfig) -> ConfigProblems:
        problems = []
        for key, text in config.options.items():
            if key not in cls.options:
                problems.append((key, f"{config.driver} has no key {quoted(key)}. It takes {', '.join(cls.options)}."))
                continue
            try:
                cls.options[key](text)
            except UnitError as error:
                problems.append((key, str(error)))
        return problems

    def connect(self) -> Identity:
        """As the bench file declares it: there is no instrument to ask."""
        return Identity("", self._config.model or self._config.driver, self._config.serial or "", "")

    def close(self) -> None:
        """Nothing is held open."""

    def snapshot(self) -> dict[str, Any]:
        return dict(self._config.options)


def unit_for(options: Mapping[str, Any], field: Field) -> str | None:
    """The field's own unit, or else the one for both, if it suits this field."""
    given = (options.get(f"{field.lower()}_unit"), options.get("unit"))
    return next((unit for unit in given if unit and find_unit(unit, field)), None)


def field_unit(text: str, fields: Sequence[str] = ("E", "H")) -> str:
    if not find_unit(text, *fields):
        which = "a field" if len(fields) > 1 else f"the {fields[0]}-field"
        raise UnitError(f"{quoted(text)} is not a unit of {which}. Use V/m for E, and A/m or µT for H.")
    return text


UNIT_OPTIONS: Mapping[str, Callable[[str], Any]] = {
    "unit": field_unit,
    "e_unit": partial(field_unit, fields=["E"]),
    "h_unit": partial(field_unit, fields=["H"]),
}
