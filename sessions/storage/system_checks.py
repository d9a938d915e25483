"""The record of a system check. The latest is kept beside its bench file, and each run takes a copy of it."""

import hashlib
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from ...instruments.errors import InputError
from ...instruments.files.text import read_bytes
from ...numerics.arrays import Point
from ...standard.findings import Finding, blocked
from ...standard.limits import Field
from ..inputs.load import Inputs


@dataclass(frozen=True)
class CheckedPoint:
    """RMS levels by axis; one level stands for the magnitude."""

    position: Point
    expected: tuple[float, ...]
    measured: tuple[float, ...]


@dataclass(frozen=True)
class CheckedChain:
    """One probe through one instrument. A gain or an error that the readings do not show is None."""

    source: str
    frequency: float
    probe: str
    field: Field
    instrument: str
    tolerance_db: float
    position_tolerance: float
    points: tuple[CheckedPoint, ...]
    gains_db: tuple[float | None, ...]
    z_error: float | None
    findings: tuple[Finding, ...]

    @property
    def label(self) -> str:
        return f"probe {self.probe} on the {self.instrument}"

    @property
    def passed(self) -> bool:
        return not blocked(self.findings)


@dataclass(frozen=True)
class SystemCheck:
    """Runs store this, so a new field needs a default. `parts` are those of `parts_of`, and `serials` are by role."""

    made: datetime
    simulated: bool
    parts: dict[str, str]
    serials: dict[str, str]
    chains: tuple[CheckedChain, ...]

    @property
    def passed(self) -> bool:
        return bool(self.chains) and all(chain.passed for chain in self.chains)

    def to_json(self) -> dict[str, Any]:
        return {"passed": self.passed, **TypeAdapter(SystemCheck).dump_python(self, mode="json")}


def parts_of(inputs: Inputs) -> dict[str, str]:
    """By name, a digest of all in the bench file that a check vouches for. Addresses and descriptions may change."""
    instruments, parts = inputs.bench.instruments, dict[str, object]()
    for name, probe in inputs.probes.items():
        entry, wiring = probe.entry, probe.analogue
        factors = [(axis, factor.frequencies, factor.values) for axis, factor in sorted(wiring.factors.items())]
        cables = [sorted(wiring.switch_routes.items()), sorted(wiring.scope_channels.items())]
        parts[f"probe {name}"] = (entry.model, entry.serial, entry.centre_to_tip, entry.load, factors, cables)
    for role in ("analyser", "scope", "switch", "meter"):
        if instrument := getattr(instruments, role):
            parts[role] = (instrument.driver, instrument.model, instrument.serial)
    parts["positioner's origin"] = (instruments.positioner.driver, instruments.positioner.eut_origin)
    return {name: hashlib.sha256(repr(facts).encode()).hexdigest()[:16] for name, facts in parts.items()}


def record_file(inputs: Inputs, simulated: bool) -> Path:
    """A rehearsal has its own file, so that it neither vouches for the real bench nor blocks it."""
    bench = Path(inputs.files["bench"].path)
    return bench.with_name(f"{bench.stem}.system-check{'.simulated' * simulated}.json")


def latest_check(inputs: Inputs, simulated: bool) -> SystemCheck | None:
    """A record that cannot be read may be a failed one, so it is not passed over."""
    file = record_file(inputs, simulated)
    if not file.exists():
        return None
    try:
        check = TypeAdapter(SystemCheck).validate_json(read_bytes(file))
    except ValidationError:
        raise InputError.at(file, "this system check cannot be read. Repeat it with `nsmeas system-check`.") from None
    return check if check.simulated == simulated else None


def keep_check(inputs: Inputs, check: SystemCheck) -> Path:
    file = record_file(inputs, check.simulated)
    draft = file.with_name(f"{file.name}.new")
    try:
        draft.write_bytes(TypeAdapter(SystemCheck).dump_json(check, indent=1))
        draft.replace(file)
    except OSError as error:
        message = (
            f"the system check cannot be kept here ({error.strerror}). Put the bench file in a folder of your own."
        )
        raise InputError.at(file, message) from None
    return file
