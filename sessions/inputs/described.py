"""Fields that describe and do not steer a measurement. They may be added or corrected after a run."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import BaseModel, Field

from ...standard.findings import Finding, note
from .spelling import Path
from .values import Model, Text

DESCRIPTIVE = "descriptive"
Described = Annotated[Text | None, DESCRIPTIVE]


def undeclared(clause: str, key: str, what: str, file: str = "session") -> Finding:
    return note(clause, "declaration-missing", f"Declare {what}: `declarations: {key}` in the {file} file.")


def steering(value: Any) -> Any:
    """`value` as plain data, without its descriptive fields: what must not change while a run goes on."""
    if isinstance(value, BaseModel):
        fields = type(value).model_fields
        kept = {name: getattr(value, name) for name in fields if DESCRIPTIVE not in fields[name].metadata}
        return steering(kept | (value.model_extra or {}))
    if isinstance(value, dict):
        return {key: steering(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [steering(item) for item in value]
    return value


def texts_in(value: Any, path: Path = (), *, blanks: bool = False) -> Iterator[tuple[Path, str]]:
    """Every free text that a file gives, with its place. With `blanks`, a key with no value gives ""."""
    if type(value) is str or (blanks and value is None):
        yield path, value or ""
    elif isinstance(value, BaseModel):
        wiring = ("switch_routes", "address") if hasattr(value, "driver") else ("switch_routes",)
        for name in type(value).model_fields:
            if name in value.model_fields_set and name not in wiring:
                yield from texts_in(getattr(value, name), (*path, name), blanks=blanks)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from texts_in(item, (*path, str(key)), blanks=blanks)
    elif isinstance(value, tuple):
        for index, item in enumerate(value):
            yield from texts_in(item, (*path, index), blanks=blanks)


class Laboratory(Model):
    name: Text | None = None
    address: Text | None = None
    accreditation: Text | None = None
    recognition: Text | None = None
    """ISED recognition, such as the CAB identifier."""


class Signatory(Model):
    name: Text
    role: Text | None = None


class Photograph(Model):
    file: Text
    caption: Text | None = None


class Report(Model):
    """What the technical brief needs from a person."""

    number: Text | None = None
    logo: Text | None = None
    """A PNG or JPEG file."""
    laboratory: Laboratory = Field(default_factory=Laboratory)
    applicant: Text | None = None
    signatories: tuple[Signatory, ...] = ()
    test_environment: Text | None = None
    setup: Text | None = None
    """The EUT's physical configuration, with its support equipment."""
    photographs: tuple[Photograph, ...] = ()
    remarks: Text | None = None
    checked: dict[Text, Text] = Field(default_factory=dict)
    """For each point of the sheet "Before you sign", by its key: who checked it, and against which document."""


class Declarations(Model):
    """What only a person can confirm. Each is a sentence for the brief; a missing one is a finding."""

    controlled_environment: Text | None = None
    """With `environment: controlled`: why only people who know of the exposure, and can limit it, come near."""
    separation_inquiry: Text | None = None
    """4.2: the inquiry to ISED for a separation above 0 mm."""
    user_manual_distance: Text | None = None
    """4.2: the minimum separation as the user manual gives it."""
    curve_fit_inquiry: Text | None = None
    """5.3.1: the inquiry, or the ISED notice, on which curve fitting relies."""
    basic_restriction_not_feasible: Text | None = None
    """4.4.3 and 4.4.4: why the basic restrictions were not assessed."""
    full_duty_cycle: Text | None = None
    """C.2.2: how the source was kept at its maximum power with a duty cycle of 100 %."""
    removal_measures: Text | None = None
    """C.2.3: what, other than a shutdown within 1 s, prevents exposure when the client is removed."""
    vehicle_inquiry: Text | None = None
    """C.3.1 and C.3.2: that the assemblies are on the ground and under the vehicle, or the inquiry to ISED."""
    vehicle_worst_case: Text | None = None
    """C.3.2: why the configuration and the charging state are the worst case."""
    sensor_validation: Text | None = None
    """C.3.3: the sensors for living tissue, and the experiment that validated their coverage."""
    imported_readings: Text | None = None
    """5.4, for `nsmeas import`: the instrument and its settings, the hold time, and how the worst points were found."""
    waveform_confirmed: Text | None = None
    """4.3.3, with a meter alone: how the lab knows the waveform, such as from the maker or a scope."""
    wall_construction: Text | None = None
    """D.4: how the wall keeps people much farther away than the separation distance."""
    disassembly: Text | None = None
    """D.3.1: for a hand-held device that was opened, the evidence that it transmits as before."""
