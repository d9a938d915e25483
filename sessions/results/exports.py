"""What an exported file holds, and the exposure ratio at one point from exported files."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import Any, TypeVar

from ...instruments.errors import InputError, Problem
from ...instruments.files.calibration import read_factors
from ...instruments.files.export import Channel, Export, ExportedTrace
from ...instruments.files.reader import read_export
from ...instruments.files.text import SavedFile, read_bytes
from ...instruments.probe import Factor
from ...numerics.numbers import quoted, readings
from ...numerics.units import LEVEL_KINDS, UnitError, find_factor_unit, find_unit, parse_factor, parse_quantity
from ...procedures.imported.axes import TOTAL, Stated
from ...procedures.imported.point import assess_exports
from ...standard.assessment import Assessment, Component
from ...standard.emissions import Domain
from ...standard.findings import Finding, Verdict, blocked, blocker, note, verdict
from ...standard.frequency_range import format_band
from ...standard.limit_sets import LIMIT_SETS, NS, LimitSet
from ...standard.limit_sets.rating import Gauge, Rating, Standing
from ...standard.limits import AXES, FULL_BAND, Band, BodyRegion, Environment, Field, reference_level
from ..inputs.session_file import limit_set_named
from ..inputs.spelling import fold
from ..inputs.wording import suggest

_FEW_ROWS = 50
_LACKING_DATA = ("missing-data", "missing-axis", "range-not-covered", "cut-off", "invalid-samples")

T = TypeVar("T")
Choice = TypeVar("Choice", bound=StrEnum)


def inspect_file(path: Path | str) -> dict[str, Any]:
    """As JSON values. What the file does not say is None."""
    export = read_export(SavedFile.at(path))
    first = export.channels[0]
    facts: dict[str, Any] = {"kind": export.kind, "format": export.format, "model": export.model}
    if isinstance(first, ExportedTrace):
        facts |= {"rbw_hz": first.rbw, "vbw_hz": first.vbw, "detector": first.detector, "trace_mode": first.trace_mode}
        facts |= {"start_hz": float(first.frequencies[0]), "stop_hz": float(first.frequencies[-1])}
    else:
        facts |= {"sample_rate_hz": first.sample_rate, "duration_s": first.points / first.sample_rate}
    channels = [
        {"name": channel.name, "unit": channel.unit or None, "points": channel.points, "max": _highest(channel)}
        for channel in export.channels
    ]
    return facts | {"channels": channels, "findings": [asdict(flaw) for flaw in export.flaws]}


def _highest(channel: Channel) -> float | None:
    maxima = [float(piece.max()) for piece in channel.pieces()]
    return max(maxima) if all(map(math.isfinite, maxima)) else None


@dataclass(frozen=True)
class PointRating:
    """One point against a set of limits other than nerve stimulation. `remark` says why there is no ratio."""

    limits: LimitSet
    rating: Rating | None
    standing: Standing
    remark: str = ""

    def as_json(self) -> dict[str, Any]:
        return {
            "limits": self.limits.name,
            "exposure_ratio": self.rating and self.rating.ratio,
            "bounds": self.rating and [self.rating.low, self.rating.high],
            "standing": str(self.standing),
            "remark": self.remark,
        }


@dataclass(frozen=True)
class Evaluation:
    """One field at one point. `level` and `limit` are in V/m or A/m; an unknown level is None."""

    field: Field | None
    domain: Domain
    level: float | None
    limit: float | None
    components: tuple[Component, ...]
    findings: tuple[Finding, ...]
    other_limits: tuple[PointRating, ...] = ()

    @property
    def exposure_ratio(self) -> float | None:
        return None if self.level is None or self.limit is None else self.level / self.limit

    @property
    def verdict(self) -> Verdict:
        return verdict(0.0 if blocked(self.findings) else self.exposure_ratio or 0.0, self.findings)

    def as_json(self) -> dict[str, Any]:
        return {
            "field": self.field,
            "domain": self.domain,
            "exposure_ratio": self.exposure_ratio,
            "verdict": self.verdict,
            "level": self.level,
            "limit": self.limit,
            "unit": self.field and self.field.unit,
            "components": [
                {"frequency_hz": c.frequency, "magnitude": c.magnitude, "counted": c.counted} for c in self.components
            ],
            "other_limits": [other.as_json() for other in self.other_limits],
            "findings": [asdict(finding) for finding in self.findings],
        }


def evaluate_files(
    paths: Sequence[Path | str],
    *,
    field: str | None = None,
    factor: str | Path | None = None,
    rbw: str | Sequence[str] = (),
    components: bool = False,
    channels: str = "",
    axes: str = "",
    unit: str | None = None,
    environment: str = Environment.UNCONTROLLED,
    body_region: str = BodyRegion.HEAD_TORSO,
    frequency_range: str | None = None,
    limits: str | Sequence[str] = (),
) -> Evaluation:
    """The options are those of `nsmeas evaluate`, as typed. Raises InputError with every problem in them."""
    problems: list[Problem] = [] if paths else [Problem("", None, "There is no file to evaluate. Name one.")]

    def read(option: str, parse: Callable[[], T], fallback: T) -> T:
        try:
            return parse()
        except UnitError as error:
            problems.append(Problem(option, None, str(error)))
        except InputError as error:
            problems.extend(error.problems)
        return fallback

    chosen = read("--field", lambda: _choice(Field, field), None) if field else None
    factors: dict[str, Factor] = {}
    if factor:
        chosen, factors = read("--factor", lambda: _factors(factor, chosen), (chosen, factors))
    stated = Stated(
        field=chosen,
        factors=factors,
        band=read("--range", lambda: _band(frequency_range), FULL_BAND),
        rbws=read("--rbw", lambda: _rbws([rbw] if isinstance(rbw, str) else rbw, len(paths)), ()),
        unit=read("--unit", lambda: _level_unit(unit), None),
        channels=tuple(filter(None, map(str.strip, channels.split(",")))),
        axes=read("--axes", lambda: _axes(axes), ()),
        components=components,
        factor_name=str(factor),
    )
    setting = read("--environment", lambda: _choice(Environment, environment), Environment.UNCONTROLLED)
    region = read("--body-region", lambda: _choice(BodyRegion, body_region), BodyRegion.HEAD_TORSO)
    others: tuple[LimitSet, ...] = read(
        "--limits", lambda: _other_limits([limits] if isinstance(limits, str) else limits), ()
    )
    exports: list[Export] = []
    for path in paths:
        try:
            exports.append(read_export(SavedFile.at(path), stated.channels))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(dict.fromkeys(problems))

    outcome = assess_exports(exports, stated)
    assessment = outcome.assessment
    relaxed = outcome.field is Field.H and region is not BodyRegion.HEAD_TORSO
    evaluation = Evaluation(
        outcome.field,
        outcome.domain,
        assessment.level if assessment and _is_known(assessment) else None,
        reference_level(outcome.field, setting, region) if outcome.field else None,
        tuple(c for c in assessment.components if math.isfinite(c.magnitude)) if assessment else (),
        (*_short_tables(exports, stated), *outcome.findings, *_open_items(stated, str(factor or ""), relaxed)),
    )
    left_out = assessment.left_out if assessment else 0.0
    rated = tuple(_rated(evaluation, left_out, each, setting, stated.band) for each in others)
    return replace(
        evaluation, findings=(*evaluation.findings, *_check_left_out(evaluation, left_out)), other_limits=rated
    )


def _check_left_out(point: Evaluation, left_out: float) -> Iterator[Finding]:
    if point.field and point.level and point.limit and point.level <= point.limit < point.level + left_out:
        yield blocker(
            "5.3.5.1",
            "bounds-straddle-limit",
            f"Up to {left_out:.2g} {point.field.unit} was taken for noise, and with it the limit is exceeded. "
            "Use a narrower range or a preamplifier.",
        )


def _other_limits(texts: Sequence[str]) -> tuple[LimitSet, ...]:
    try:
        names = [limit_set_named(word.strip()) for text in texts for word in text.split(",") if word.strip()]
    except ValueError as error:
        raise UnitError(str(error)) from None
    return tuple(LIMIT_SETS[name] for name in dict.fromkeys(names) if name != NS.name)


def _rated(point: Evaluation, left_out: float, limits: LimitSet, environment: Environment, band: Band) -> PointRating:
    if point.field is None or point.level is None:
        return PointRating(limits, None, Standing.UNDECIDED, "The field's level is not known.")
    gauge = Gauge(limits, point.field, environment, band)
    if not gauge.summations:
        return PointRating(limits, None, Standing.UNDECIDED, f"They have no limit for {point.field} in this range.")
    remark = "Emissions that the probe cannot see, or the file does not list, are not counted."
    rating = gauge.of_spectrum(point.components)
    if point.domain is Domain.TIME:
        rating = gauge.of_waveform(point.level, point.level, point.level + left_out)
        remark = "A waveform has no spectrum, so it gives " + (
            "an upper bound only." if rating.ratio is None else "a ratio that is up to √2 high."
        )
    return PointRating(limits, rating, rating.standing(valid=not blocked(point.findings)), remark)


def _is_known(assessment: Assessment) -> bool:
    """Where data are missing, a level of nothing is not a level of 0."""
    lacking = any(finding.blocking and finding.rule in _LACKING_DATA for finding in assessment.findings)
    return math.isfinite(assessment.level + assessment.search_level) and not (lacking and assessment.level == 0)


def _short_tables(exports: Sequence[Export], stated: Stated) -> Iterator[Finding]:
    for export in () if stated.components else exports:
        if export.plain and export.kind == "spectrum" and export.channels[0].points <= _FEW_ROWS:
            message = f"{export.name} is short, but was read as a swept trace. If each row is one emission, add "
            yield note("5.4.2", "short-trace", f"{message}--components.")


def _open_items(stated: Stated, factor: str, relaxed: bool) -> list[Finding]:
    """What no file can show."""
    items = [
        note(
            "5.3.5",
            "probe-unknown",
            "Confirm that the probe meets 5.3.5 and 5.3.6 at this distance, and that nothing was overloaded.",
        ),
        note(
            "5.4.1",
            "one-point",
            "The verdict is for this one field at this one point. Confirm that it is the worst point, and assess "
            "the other field and every side.",
        ),
    ]
    if relaxed:
        message = "The limit is relaxed for a limb. The head and torso must comply too, without relaxation."
        items.insert(0, note("4.4.4", "limb-relaxation", message))
    if stated.band != FULL_BAND:
        message = f"The range was reduced to {format_band(stated.band)}. Confirm that conditions a and b allow it."
        items.insert(0, note("5.3.4", "reduced-range", message))
    if stated.field is Field.H and (unit := find_factor_unit(readings(factor)[1])) and unit.kind == "E":
        message = (
            "A factor in dB/m was read as a loop's plane-wave factor, 51.5 dB above dB(S/m). Check the certificate."
        )
        items.insert(0, note("5.3.1", "loop-factor", message))
    return items


def _choice(choices: type[Choice], text: str) -> Choice:
    for choice in choices:
        if fold(choice) == fold(text):
            return choice
    raise UnitError(f"{quoted(text)} is not one of the choices. {suggest(text, choices)}")


def _factors(factor: str | Path, field: Field | None) -> tuple[Field | None, dict[str, Factor]]:
    """One value, or the name of a table. Its unit tells the field, unless that was given."""
    values, symbol = readings(str(factor))
    if isinstance(factor, str) and values and not re.search(r"\.[A-Za-z]{3,4}$", factor):
        unit = find_factor_unit(symbol)
        field = field or Field(unit.kind if unit else "H")
        return field, dict.fromkeys(AXES, Factor((parse_factor(factor, field),)))
    data = read_bytes(factor)
    failures = []
    for candidate in [field] if field else Field:
        try:
            return candidate, read_factors(data, str(factor), candidate)
        except InputError as error:
            failures.append(error)
    raise max(reversed(failures), key=lambda error: error.problems[0].line or math.inf)  # the one that got furthest


def _band(text: str | None) -> Band:
    if text is None:
        return FULL_BAND
    ends = re.split(r"(?i)(?<=z)\s*(?:to|\.\.|[-–,;:]|\s)\s*(?=\d)", text.strip("[] "))
    if len(ends) != 2:
        raise UnitError(f"{quoted(text)} is not a range. Write it like '3 kHz to 400 kHz'.")
    band = Band(*(parse_quantity(end, "frequency") for end in ends))
    if not FULL_BAND.low <= band.low < band.high <= FULL_BAND.high:
        raise UnitError(f"{quoted(text)} cannot be assessed. Give a rising range within {format_band(FULL_BAND)}.")
    return band


def _rbws(texts: Sequence[str], files: int) -> tuple[float, ...]:
    if len(texts) not in (0, 1, files):
        raise UnitError(f"it is given {len(texts)} times for {files} files. Give it once, or once for each file.")
    rbws = tuple(parse_quantity(text, "frequency") for text in texts)
    if not all(rbw > 0 for rbw in rbws):
        raise UnitError("an RBW is above zero. Give the analyser's setting, such as 3 kHz.")
    return rbws


def _level_unit(text: str | None) -> str | None:
    if text is not None and not find_unit(text, *LEVEL_KINDS):
        raise UnitError(f"{quoted(text)} is neither a field nor a voltage. Use one such as A/m, µT, V/m, V or dBm.")
    return text


def _axes(text: str) -> tuple[str, ...]:
    if not re.fullmatch(rf"([xyz, ]|{TOTAL})*", text.lower()):
        raise UnitError(f"{quoted(text)} does not name axes. Write them like x,y,z, or write {TOTAL}.")
    return tuple(re.findall(rf"{TOTAL}|[xyz]", text.lower()))
