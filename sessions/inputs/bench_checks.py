"""Faults in a bench file that no single value shows."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from ...instruments.errors import Problem
from ...instruments.registry import check_config
from ...standard.limits import AXES, Field
from .bench_file import AnalyserEntry, BenchFile, InstrumentEntry, Instruments, PositionerEntry, ProbeEntry
from .document import YamlDocument
from .reference_sources import check_reference


def field_of(name: str, probe: ProbeEntry) -> Field | None:
    return probe.field or Field.__members__.get(name.upper())


def check_bench(bench: BenchFile | None, document: YamlDocument) -> Iterator[Problem]:
    """Without a valid bench, the instruments that are valid by themselves are still checked."""
    entries = bench.instruments.entries() if bench else _valid_entries(document.data)
    served = bool(bench and bench.simulation)
    for role, entry in entries.items():
        for key, message in check_config(role.removeprefix("client_"), entry.config(role), served):
            yield document.problem(("instruments", role, key), message)
        if isinstance(entry, PositionerEntry) and entry.travel and not entry.eut_origin:
            message = "the positioner needs eut_origin. Add the machine position of the centre of the EUT's underside."
            yield document.problem(("instruments", role), message)
    if bench is None:
        return
    if bench.simulation and not bench.simulated:
        yield document.problem(("simulation",), "only a simulated bench has this. Remove it, or add `simulated: true`.")
    for name, source in bench.reference_sources.items():
        for key, message in check_reference(source):
            yield document.problem(("reference_sources", name, key), f"{name}: {message}")
    for name, probe in bench.probes.items():
        for key, message in _check_probe(name, probe, bench):
            yield document.problem(("probes", name, key), f"probe {name}: {message}")


def _valid_entries(data: Any) -> dict[str, InstrumentEntry]:
    models: dict[str, type[InstrumentEntry]] = {"analyser": AnalyserEntry}
    models |= dict.fromkeys(("positioner", "client_positioner"), PositionerEntry)
    entries = {}
    for role in Instruments.model_fields:
        with suppress(ValueError, LookupError, TypeError):
            entries[role] = models.get(role, InstrumentEntry).model_validate(data["instruments"][role])
    return entries


def _check_probe(name: str, probe: ProbeEntry, bench: BenchFile) -> Iterator[tuple[str, str]]:
    field = field_of(name, probe)
    if field is None:
        yield "field", "its field is not given. Add `field: E` or `field: H`."
    for key, levels in {"sensitivity": [probe.sensitivity], "linear_range": probe.linear_range or []}.items():
        if field and any(level and level.field != field for level in levels):
            yield key, f"{key} is not in a unit of the {field}-field. Give it in {field.unit}."
    if probe.frequency_range[0] >= probe.frequency_range[1]:
        yield "frequency_range", "frequency_range must rise. Put the lower end first."
    for key in ("switch_routes", "scope_channels", "factor", "element_offsets"):
        by_axis = getattr(probe, key)
        if by_axis and isinstance(by_axis, dict):
            if missing := [axis for axis in AXES if axis not in by_axis]:
                yield key, f"{key} has no {' or '.join(missing)}. All three axes must be measured (5.3.6.2): add it."
            elif key in ("switch_routes", "scope_channels") and len(set(by_axis.values())) < len(AXES):
                yield key, f"two axes share one entry of {key}. Give each its own."
    if probe.farthest_element > probe.centre_to_tip:
        yield "element_offsets", "an element would lie outside the housing. Check this and centre_to_tip."
    if probe.element_offsets and (
        not probe.aligned or (bench.instruments.switch and bench.instruments.switch.spec.turns_probe)
    ):
        yield "element_offsets", "offsets need a probe that is aligned, and is not turned. Remove one or the other."
    if (
        probe.element_offsets
        and probe.meter == "all"
        and (meter := bench.instruments.meter)
        and "total_column" in (meter.model_extra or {})
    ):
        yield "element_offsets", "each axis is read by itself, so a total will not do. Export x, y and z."
    if probe.meter and not bench.instruments.meter:
        yield "meter", "the bench has no meter. Add one under instruments, or remove this line."
    if probe.meter != "all" and not (probe.factor or bench.reads_nothing):
        yield "factor", "it has no factor. Add the antenna factor from its certificate, such as 50 dB(S/m)."
