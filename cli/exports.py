"""The commands for files that an instrument exported."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from ..sessions.results.exports import Evaluation, PointRating

_Json = Annotated[bool, typer.Option("--json", help="Print JSON alone.")]
_MOST_COMPONENTS = 20


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An analyser's or a scope's export, or a table.")],
    as_json: _Json = False,
) -> None:
    """Show what an exported trace or waveform holds."""
    from ..sessions.results.exports import inspect_file
    from ..standard.findings import Finding
    from .output import console, print_findings, print_json

    facts = inspect_file(file)
    if as_json:
        print_json(facts)
        return
    console.print("\n".join(_description(facts)), markup=False, highlight=False)
    print_findings([Finding(**finding) for finding in facts["findings"]])


def _description(facts: dict[str, Any]) -> list[str]:
    from ..numerics.units import format_duration, format_frequency

    model = f" from {facts['model']}" if facts["model"] else ""
    lines = [f"{facts['kind'].capitalize()}: {facts['format']}{model}"]
    if facts["kind"] == "spectrum":
        settings = {
            "Span": f"{format_frequency(facts['start_hz'])} to {format_frequency(facts['stop_hz'])}",
            "RBW": facts["rbw_hz"] and format_frequency(facts["rbw_hz"]),
            "VBW": facts["vbw_hz"] and format_frequency(facts["vbw_hz"]),
            "Detector": facts["detector"],
            "Trace mode": facts["trace_mode"],
        }
    else:
        rate = format_frequency(facts["sample_rate_hz"]).replace("Hz", "S/s")
        settings = {"Sample rate": rate, "Length": format_duration(facts["duration_s"])}
    lines += [f"  {name:<12} {value or 'not stated'}" for name, value in settings.items()]
    lines.append("Channels:")
    for channel in facts["channels"]:
        highest = "not a number" if channel["max"] is None else f"{channel['max']:.5g} {channel['unit'] or '(no unit)'}"
        lines.append(f"  {channel['name']:<12} {channel['points']} points, highest {highest}")
    return lines


def evaluate(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="One three-axis file, a file for each axis, or segments.")
    ],
    field: Annotated[str | None, _option("E|H", "The field, where the units do not tell it.")] = None,
    factor: Annotated[
        str | None, _option("VALUE|TABLE", "The antenna factor for volts or dBm: '50 dB(S/m)', or a table file.")
    ] = None,
    rbw: Annotated[
        list[str] | None, _option("FREQUENCY", "The RBW, where a file does not state it: once, or once for each file.")
    ] = None,
    components: Annotated[bool, typer.Option("--components", help="Each row of a table is one emission.")] = False,
    channels: Annotated[str, _option("NAMES", "The channels or columns of x, y and z, such as 1,2,4.")] = "",
    axes: Annotated[str, _option("AXES", "The axis of each channel in turn, such as z,x,y; or total.", "--axes")] = "",
    unit: Annotated[str | None, _option("UNIT", "The levels' unit, where a file gives none.", "--unit")] = None,
    environment: Annotated[str, _option("NAME", "uncontrolled or controlled.")] = "uncontrolled",
    body_region: Annotated[str, _option("NAME", "head-torso, leg, arm or hand-foot.")] = "head-torso",
    frequency_range: Annotated[
        str | None, _option("RANGE", "A reduced range (5.3.4), such as '3 kHz to 400 kHz'.", "--range")
    ] = None,
    limits: Annotated[
        list[str] | None, _option("NAMES", "Other limits too, such as sar,fcc,icnirp-2010. They change no verdict.")
    ] = None,
    as_json: _Json = False,
) -> None:
    """Give the exposure ratio at one point from exported files."""
    from ..sessions.results.exports import evaluate_files
    from .output import EXIT_STATUS, console, print_findings, print_json

    result = evaluate_files(
        files,
        field=field,
        factor=factor,
        rbw=rbw or (),
        components=components,
        channels=channels,
        axes=axes,
        unit=unit,
        environment=environment,
        body_region=body_region,
        frequency_range=frequency_range,
        limits=limits or (),
    )
    if as_json:
        print_json(result.as_json())
    else:
        print_findings(result.findings)
        console.print(
            "\n".join(["", *_summary(result), *map(_other, result.other_limits)]), markup=False, highlight=False
        )
    raise typer.Exit(EXIT_STATUS[result.verdict])


def _other(other: "PointRating") -> str:
    from ..standard.limit_sets.rating import statement

    rating = other.rating
    figures = (rating and rating.ratio, rating and (rating.low, rating.high))
    said = statement(other.limits, other.standing, *figures, scope="for this one field and point")
    return f"{said} {other.remark}"


def _summary(result: "Evaluation") -> list[str]:
    from ..numerics.units import format_frequency
    from ..standard.findings import format_ratio

    closing = f"Verdict for this one point: {result.verdict}"
    if result.field is None or result.exposure_ratio is None:
        unscaled = any(finding.rule == "no-factor" for finding in result.findings)
        return [f"Exposure ratio: {'none without --factor' if unscaled else 'unknown; see the findings'}", closing]
    unit = result.field.unit
    counted = [component for component in result.components if component.counted]
    lines = [f"{result.field}-field, {result.domain} domain"]
    lines += [f"  {format_frequency(c.frequency):>11}  {c.magnitude:.4g} {unit}" for c in counted[:_MOST_COMPONENTS]]
    if len(counted) > _MOST_COMPONENTS:
        lines.append(f"  and {len(counted) - _MOST_COMPONENTS} more, which --json lists")
    if result.level == 0:
        levels = [component.magnitude for component in result.components]
        highest = f"; the highest reading is {max(levels):.3g} {unit}" if levels else ""
        lines.append(f"  No emission in the range is above sensitivity{highest}")
    if result.domain == "time":
        lines.append("  Equation 8's short window reads near a slow sine's peak, √2 above the frequency domain.")
    ratio = f"{format_ratio(result.exposure_ratio)} ({result.level:.4g} {unit} against {result.limit:g} {unit})"
    return [*lines, f"Exposure ratio: {ratio}", closing]
