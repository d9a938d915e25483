"""Which channel of which exported file is which axis of which field."""

import hashlib
import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from pathlib import PurePath

from ...instruments.errors import InputError
from ...instruments.files.export import Channel, Export, ExportedTrace
from ...instruments.files.headings import axis_in
from ...instruments.files.reader import find_channel
from ...instruments.files.sheet_headings import TOTAL as TOTAL
from ...instruments.probe import Factor
from ...numerics.numbers import quoted
from ...numerics.units import LEVEL_KINDS, Unit, find_unit
from ...standard.emissions import Emission
from ...standard.findings import Finding, blocker, note
from ...standard.limits import AXES, FULL_BAND, Band, Field


@dataclass(frozen=True)
class Stated:
    """What the person says about the files. `rbws` has one value for all files, or one for each."""

    field: Field | None = None
    factors: Mapping[str, Factor] | None = None
    band: Band = FULL_BAND
    rbws: tuple[float, ...] = ()
    unit: str | None = None
    channels: tuple[str, ...] = ()
    axes: tuple[str, ...] = ()
    components: bool = False
    emissions: tuple[Emission, ...] = ()
    factor_name: str = "--factor"


@dataclass(frozen=True)
class Input:
    """One channel in use. `file` is the export's place among those given."""

    file: int
    export: Export
    channel: Channel
    unit: Unit
    axis: str = ""

    @property
    def field(self) -> Field | None:
        return _field_of(self.channel, self.unit)


def _field_of(channel: Channel, unit: Unit | None) -> Field | None:
    if unit and unit.kind != "voltage":
        return Field(unit.kind)
    return _named_field(channel)


def _named_field(channel: Channel) -> Field | None:
    letter = re.match(r"(?i)([ehb])[ _-]?([xyz]|field\b.*)$", channel.name)
    return None if letter is None else Field.E if letter[1] in "Ee" else Field.H


def assign_axes(exports: Sequence[Export], stated: Stated) -> tuple[list[list[Input]], list[Finding]]:
    """The channels in sets of up to three axes that belong together, and what had to be assumed."""
    findings: list[Finding] = []
    inputs = [
        Input(file, export, channel, _unit(export, channel, stated))
        for file, export in enumerate(exports)
        for channel in _chosen(export, stated, findings)
    ]
    if stated.axes:
        if len(inputs) % len(stated.axes):
            message = f"{len(stated.axes)} axes are named for {len(inputs)} channels. Name one for each channel."
            raise InputError.at("--axes", message)
        inputs = [replace(item, axis=axis) for item, axis in zip(inputs, cycle(stated.axes))]
    else:
        inputs = [replace(item, axis=_named_axis(item)) for item in inputs]

    sets: list[tuple[Hashable, dict[str, Input]]] = []
    assumed = []
    for item in sorted(_without_copies(inputs, findings), key=lambda item: not item.axis):
        key = None if stated.components else _sweep(item, stated)
        wanted = [item.axis] if item.axis else AXES
        free = (axes for its_key, axes in sets if its_key == key and not axes.keys() >= set(wanted))
        axes = next((axes for axes in free if TOTAL not in (item.axis, *axes)), None)
        if axes is None:
            sets.append((key, axes := {}))
        axis = next(axis for axis in wanted if axis not in axes)
        axes[axis] = replace(item, axis=axis)
        if not item.axis:
            assumed.append(f"{axis} is {item.channel.name} of {PurePath(item.export.name).name}")
    if len(assumed) > 1:
        message = f"The axes were taken in order: {', '.join(assumed)}. If that is wrong, give --channels or --axes."
        findings.append(note("5.3.6.2", "axes-assumed", message))
    if TOTAL in stated.axes:
        message = "The meter's own total was used. Confirm that it is the unweighted vector sum of all three axes."
        findings.append(note("5.3.6.2", "meter-total", message))
    return [[axes[axis] for axis in sorted(axes)] for _, axes in sets], findings


def rbw_of(item: Input, stated: Stated) -> float | None:
    """What the file states comes before what the person does."""
    assert isinstance(item.channel, ExportedTrace)
    return item.channel.rbw or (stated.rbws[item.file % len(stated.rbws)] if stated.rbws else None)


def _sweep(item: Input, stated: Stated) -> Hashable:
    if not isinstance(item.channel, ExportedTrace):
        return None
    # Single precision, so that the same sweep matches whatever unit its frequencies were saved in.
    return item.channel.frequencies.astype("f4").tobytes(), rbw_of(item, stated)


def _chosen(export: Export, stated: Stated, findings: list[Finding]) -> Sequence[Channel]:
    channels: Sequence[Channel] = export.channels
    if stated.channels:
        return [channels[find_channel(export, name)] for name in stated.channels]
    fields = [_field_of(channel, find_unit(channel.unit, *LEVEL_KINDS)) for channel in channels]
    if {Field.E, Field.H} <= set(fields):
        if stated.field is None:
            raise InputError.at(export.name, "this holds both E and H. Choose one with --field.")
        channels = [channel for channel, field in zip(channels, fields, strict=True) if field == stated.field]
    named = [channel for channel in channels if axis_in(channel.name)]
    channels = named or channels
    if len(channels) > len(AXES) or len({axis_in(channel.name) for channel in named}) < len(named):
        listed = ", ".join(channel.name for channel in channels)
        message = f"{export.name} has the channels {listed}. Say which are the probe's x, y and z with --channels."
        findings.append(blocker("5.3.6.2", "channels-unclear", message))
        return list({axis_in(channel.name): channel for channel in reversed(named)}.values()) or channels[: len(AXES)]
    return channels


def _unit(export: Export, channel: Channel, stated: Stated) -> Unit:
    own, given = (find_unit(text or "", *LEVEL_KINDS) for text in (channel.unit, stated.unit))
    name = quoted(channel.name)
    if own and given and own != given:
        raise InputError.at(
            export.name, f"{name} is in {channel.unit}, but is said to be in {stated.unit}. Correct one."
        )
    unit = own or (None if channel.unit else given)
    if unit is None:
        fault = (
            f"is in {quoted(channel.unit)}, which is neither a field nor a voltage" if channel.unit else "has no unit"
        )
        raise InputError.at(export.name, f"{name} {fault}. Head it like 'Hx (A/m)', or give --unit where it has none.")
    if _named_field(channel) not in (None, _field_of(channel, unit)):
        raise InputError.at(export.name, f"{name} is in a unit of the {unit.kind}-field. Correct its name or its unit.")
    return unit


def _named_axis(item: Input) -> str:
    alone = len(item.export.channels) == 1
    return axis_in(item.channel.name) or (alone and axis_in(PurePath(item.export.name).stem)) or ""


def _without_copies(inputs: Sequence[Input], findings: list[Finding]) -> Iterator[Input]:
    """Two measurements never agree in every value, unless both read nothing at all."""
    seen: dict[Hashable, Input] = {}
    for item in inputs:
        first = seen.setdefault(_content(item) if inputs[-1].file else item.channel, item)
        if first is item or (first.file == item.file and first.channel is not item.channel):
            yield item
            continue
        message = f"{item.export.name} repeats the data of {first.export.name}. Give each axis its own measurement."
        if (finding := blocker("5.3.6.2", "same-data", message)) not in findings:
            findings.append(finding)


def _content(item: Input) -> Hashable:
    digest, flat = hashlib.sha256(), True
    for piece in item.channel.pieces():
        digest.update(piece.tobytes())
        flat = flat and piece.min() == piece.max()
    if isinstance(item.channel, ExportedTrace):
        digest.update(item.channel.frequencies.tobytes())
    # A heading of its own, or a flat line in a file of its own, shows that a channel was meant to be there.
    return digest.digest(), axis_in(item.channel.name), item.export.name if flat and item.channel.points > 1 else ""
