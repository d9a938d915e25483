"""The assessment of one point from exported files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ...instruments.errors import InputError
from ...instruments.files.export import Export
from ...numerics.numbers import quoted
from ...standard.assessment import Assessment
from ...standard.emissions import Domain
from ...standard.findings import Finding, blocker
from ...standard.limits import Field
from .axes import Input, Stated, assign_axes
from .spectrum import assess_rows, assess_traces
from .waveform import Reduced, assess_records


@dataclass(frozen=True)
class Outcome:
    """Without a factor, volts give findings but no assessment."""

    field: Field | None
    domain: Domain
    assessment: Assessment | None
    findings: tuple[Finding, ...]
    waveform: Reduced | None = None


def assess_exports(exports: Sequence[Export], stated: Stated) -> Outcome:
    kind = exports[0].kind
    if other := next((export for export in exports if export.kind != kind), None):
        raise InputError.at(other.name, f"this is a {other.kind}, but {exports[0].name} is a {kind}. Give one kind.")
    if kind == "waveform" and (stated.components or stated.rbws):
        raise InputError.at(exports[0].name, "this is a waveform. Omit --rbw and --components, which are for spectra.")
    _require_one_point(exports)
    sets, assumed = assign_axes(exports, stated)
    inputs = [item for inputs in sets for item in inputs]
    field = _one_field(inputs, stated)
    uncalibrated = list(_check_factor(inputs, stated))
    waveform = assess_records(sets, field or Field.H, stated) if kind == "waveform" else None
    assess_spectra = assess_rows if stated.components else assess_traces
    assessment = waveform.assessment if waveform else assess_spectra(sets, field or Field.H, stated)
    flaws = (flaw for export in exports for flaw in export.flaws)
    findings = tuple(dict.fromkeys([*flaws, *uncalibrated, *assessment.findings, *assumed]))
    domain = Domain.TIME if kind == "waveform" else Domain.FREQUENCY
    return Outcome(field, domain, None if uncalibrated else replace(assessment, findings=findings), findings, waveform)


def _require_one_point(exports: Sequence[Export]) -> None:
    """The rows of one point are added. Those of different points must not be."""
    named: dict[str, dict[str, str]] = {}
    for export in exports:
        for heading, entries in export.places.items():
            seen = named.setdefault(heading.casefold(), {})
            seen |= {entry.casefold(): entry for entry in entries}
            if len(seen) > 1:
                first, second, *more = map(quoted, seen.values())
                raise InputError.at(
                    export.name,
                    f"these rows are {len(seen) if more else 'two'} points, not one: column {quoted(heading)} holds "
                    f"{first} and {second}{', among others' * bool(more)}. Evaluate one point at a time, or make a run "
                    "of the whole table with `nsmeas import`.",
                )


def _one_field(inputs: Sequence[Input], stated: Stated) -> Field | None:
    field = stated.field
    for item in inputs:
        field = field or item.field
        if item.field not in (None, field):
            message = f"this holds the {item.field}-field, but the {field}-field is being assessed. Take one at a time."
            raise InputError.at(item.export.name, message)
    return field


def _check_factor(inputs: Sequence[Input], stated: Stated) -> Iterator[Finding]:
    in_volts = [item for item in inputs if item.unit.kind == "voltage"]
    if stated.factors and not in_volts:
        raise InputError.at(
            inputs[0].export.name, "the levels are already a field, so no factor applies. Omit --factor."
        )
    if in_volts and not stated.factors:
        yield blocker(
            "5.3.1",
            "no-factor",
            f"The levels are in {in_volts[0].channel.unit or stated.unit}, not a field, so there is no exposure ratio. "
            "Give the probe's antenna factor with --factor.",
        )
