"""A meter whose display the operator reads."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from math import hypot
from typing import Any, ClassVar, TypeVar

from ...numerics.frequency_ranges import format_frequency_range
from ...numerics.numbers import quoted, readings
from ...numerics.units import UnitError, format_frequency, parse_quantity
from ...standard.emissions import SAME_CARRIER
from ...standard.limits import AXES, Band, Field
from ..errors import InstrumentError
from ..roles import Operator
from .exporting import UNIT_OPTIONS, ExportingMeter, MeterTable, Request, TableFormat, unit_for

MAX_TRIES = 5
_PULSES = "pulses"
T = TypeVar("T")


class TypedValues(ExportingMeter):
    options: ClassVar[Mapping[str, Callable[[str], Any]]] = UNIT_OPTIONS

    def take(self, request: Request) -> MeterTable:
        """The levels at each declared emission and, for a full reading, at any other."""
        field = request.field
        unit, axis = unit_for(self._options, field) or field.unit, request.axis
        hold = f"at least {request.hold:.3g} s of max-hold" if request.hold else "a fresh max-hold"
        hold += ", once it has stopped rising" * request.full
        wanted = f"its {axis} axis alone" if axis else "x y z, or the total"
        # Three axes that are each under this cannot add up to the sensitivity.
        least = request.faintest / 2 if axis else request.faintest

        def levels_at(frequency: float) -> tuple[float, ...]:
            question = f"{field}-field at {format_frequency(frequency)} after {hold}: {wanted}, in {unit}?"
            levels = self._ask(question, partial(parse_levels, field=field, unit=unit))
            return tuple(levels[0] * (each == axis) for each in AXES) if axis and len(levels) == 1 else levels

        rows: dict[float, tuple[float, ...]] = {}
        for declared in sorted(dict.fromkeys(request.frequencies), key=lambda band: band.low < band.high):
            if (carrier := self._carrier(declared)) not in rows:
                rows[carrier] = levels_at(carrier)
        pulsed = False
        while request.full or not rows:
            question = "Frequency of the strongest emission?"
            if rows:
                question = f"Frequency of another emission or harmonic above {least:g} {field.unit}, or 'none'?"
                if request.steady and not pulsed:
                    question += f" If the level has pulsed or jumped anywhere on this side, type {_PULSES}."
            frequency = self._ask(question, partial(_another_frequency, known=rows))
            if frequency is None:
                break
            if isinstance(frequency, str):
                pulsed = True
            else:
                rows[frequency] = levels_at(frequency)
        return replace(_table(rows, field), pulsed=pulsed)

    @cached_property
    def _tuned(self) -> dict[Band, float]:
        return {}

    def _carrier(self, declared: Band) -> float:
        if declared.low == declared.high:
            return declared.low
        last = self._tuned.get(declared)
        question = f"The carrier's frequency now, from {format_frequency_range(*declared)}?"
        question += f" Press Enter for {format_frequency(last)}." if last else ""
        self._tuned[declared] = self._ask(question, partial(_tuned_frequency, declared=declared, last=last))
        return self._tuned[declared]

    def _ask(self, question: str, parse: Callable[[str], T]) -> T:
        return ask_until_usable(self._operator, self._config.name, question, parse)


def ask_until_usable(operator: Operator, subject: str, question: str, parse: Callable[[str], T]) -> T:
    complaint = ""
    for _ in range(MAX_TRIES):
        try:
            return parse(operator.ask(complaint + question))
        except UnitError as error:
            complaint = f"{error} "
    raise InstrumentError(f"{subject}: no usable value came in {MAX_TRIES} tries. {complaint.strip()}")


def _tuned_frequency(answer: str, declared: Band, last: float | None) -> float:
    frequency = last if last and not answer.strip() else parse_quantity(answer, "frequency")
    if not declared.low * (1 - SAME_CARRIER) <= frequency <= declared.high * (1 + SAME_CARRIER):
        raise UnitError(f"{quoted(answer)} is outside the declared range.")
    return frequency


def _another_frequency(answer: str, known: Mapping[float, object]) -> float | str | None:
    if known and (word := answer.strip(" '.").lower()) in ("none", "no", "n", _PULSES):
        return word if word == _PULSES else None
    frequency = parse_quantity(answer, "frequency")
    if frequency <= 0 or frequency in known:
        raise UnitError(f"{quoted(answer)} is not a new frequency.")
    return frequency


def parse_levels(answer: str, field: Field, unit: str) -> tuple[float, ...]:
    """Three values or one, in SI. A unit after the last value holds for all."""
    answer = answer.strip()
    separator = ";" if ";" in answer else "," if re.fullmatch(r"([\d.]+,){2}[\d.]+\D*", answer) else r",?\s+(?=[-+.\d])"
    texts = [text.strip() for text in re.split(separator, answer)]
    # A leading zero, as in 1 050, betrays a space between thousands.
    if len(texts) not in (1, len(AXES)) or any(re.match(r"0\d", text) for text in texts):
        raise UnitError(f"{quoted(answer)} is not three values or one. Type them like 30 20.5 4.")
    if not all(readings(text)[0] for text in texts):
        raise UnitError(f"{quoted(answer)} is not a reading. Type numbers, like 30 20.5 4.")
    unit = readings(texts[-1])[1] or unit
    levels = tuple(parse_quantity(text if readings(text)[1] else f"{text} {unit}", field) for text in texts)
    if min(levels) < 0:
        raise UnitError("An RMS level is never negative.")
    return levels


def _table(rows: Mapping[float, tuple[float, ...]], field: Field) -> MeterTable:
    totals = any(len(levels) == 1 for levels in rows.values())
    names = ["total"] if totals else AXES
    lines = [",".join(["frequency (Hz)", *(f"{name} ({field.unit})" for name in names)])]
    lines += [",".join(map(repr, [f, *([hypot(*levels)] if totals else levels)])) for f, levels in rows.items()]
    columns = {name: name for name in ("frequency", *names)}
    return MeterTable("typed values", "\n".join([*lines, ""]).encode(), TableFormat(columns, components=True))
