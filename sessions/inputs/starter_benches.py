"""The starter's bench file for what a lab owns, and what is known of some probes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from ...standard.limits import Field


@dataclass(frozen=True)
class StarterBench:
    """`on_gantry` is None where the type of device decides."""

    roles: tuple[str, ...]
    on_gantry: bool | None = None


BENCHES = {
    "analyser-and-scope": StarterBench(("analyser", "scope", "switch")),
    "meter-by-hand": StarterBench(("meter",), on_gantry=False),
    "meter-on-gantry": StarterBench(("meter",), on_gantry=True),
    "loops-analyser": StarterBench(("analyser", "switch")),
    "loops-scope": StarterBench(("scope",)),
}


@dataclass(frozen=True)
class KnownProbe:
    """Geometry and band, from memory of the makers' data sheets. Nothing here may stand for a certificate."""

    name: str
    fields: tuple[Field, ...]
    size_mm: int
    to_tip_mm: int
    band: str
    remark: str = ""
    is_meter: bool = True


_BOTH = (Field.H, Field.E)
_APART = "Its elements are about 50 mm apart: ask the maker for `element_offsets`."
_REDUCED = "It serves a reduced range only (5.3.4)."
_ONE_AXIS = "It has one axis: use three, or turn it with `switch: {driver: operator}`. Its factor is a table."
KNOWN_PROBES: Mapping[str, KnownProbe] = {
    "ehp-200ac": KnownProbe("Narda EHP-200AC", _BOTH, 109, 55, "[3 kHz, 30 MHz]", _APART),
    "ehp-200a": KnownProbe("Narda EHP-200A", _BOTH, 109, 55, "[9 kHz, 30 MHz]", _APART),
    "ehp-50": KnownProbe("Narda EHP-50F or G", _BOTH, 109, 55, "[1 Hz, 400 kHz]", f"{_APART} {_REDUCED}"),
    "wp400": KnownProbe("Wavecontrol WP400", _BOTH, 113, 64, "[1 Hz, 400 kHz]", _REDUCED),
    "wp400-3": KnownProbe("Wavecontrol WP400-3", _BOTH, 20, 17, "[1 Hz, 400 kHz]", _REDUCED),
    "elt-400": KnownProbe("Narda ELT-400, 100 cm2", (Field.H,), 113, 63, "[1 Hz, 400 kHz]", _REDUCED, False),
    "elt-400-3": KnownProbe("Narda ELT-400, 3 cm2", (Field.H,), 20, 16, "[1 Hz, 400 kHz]", _REDUCED, False),
    "100a": KnownProbe("100A loop", (Field.H,), 10, 7, "[3 kHz, 10 MHz]", _ONE_AXIS, False),
    "100c": KnownProbe("100C loop", (Field.H,), 22, 13, "[3 kHz, 10 MHz]", _ONE_AXIS, False),
}

_METER = """\
  meter:
    driver: typed              # you read its display; `watched-folder` takes the files that its program exports
    e_unit: V/m
    h_unit: A/m                # or uT
"""
_CERTIFIED = "factor|sensitivity|flatness|linear_range|linearity_error|isotropy|centre_spread|due"
_WIRING = {"scope": "scope_channels", "switch": "switch_routes"}


def with_instruments(head: str, bench: StarterBench) -> str:
    for role in {"analyser", "scope", "switch"} - set(bench.roles):
        head = re.sub(rf"(?m)^  {role}:.*\n(    .*\n)+", "", head)
    return head + _METER * ("meter" in bench.roles)


def with_probes(tail: str, bench: StarterBench, known: KnownProbe | None) -> str:
    for role, key in _WIRING.items():
        if role not in bench.roles:
            tail = re.sub(rf"(?m)^    {key}:.*\n", "", tail)
    if "meter" in bench.roles:
        tail = re.sub(r"(?m)^    (# )?factor(_unit)?:.*\n", "", tail)
        tail = re.sub(r"model: Placeholder \w+ probe", "model: Placeholder meter\n    meter: all", tail)
    for field in known.fields if known else ():
        assert known
        entry = re.search(rf"(?m)^  {field}:\n(    .*\n)+", tail)
        assert entry
        tail = tail.replace(entry[0], _filled_in(entry[0], known))
    return tail


def _filled_in(entry: str, known: KnownProbe) -> str:
    confirm = "# Confirm the two sizes and the range against your probe, then take 'Placeholder for' out of its model."
    values = {
        "model": "\n    ".join([f"Placeholder for {known.name}", confirm, f"# {known.remark}"]),
        "antenna_size": f"{known.size_mm} mm  # Dp",
        "centre_to_tip": f"{known.to_tip_mm} mm",
        "frequency_range": known.band,
    }
    for key, value in values.items():
        entry = re.sub(rf"(?m)^    {key}:.*", f"    {key}: {value}", entry)
    entry = re.sub(rf"(?m)^( +)({_CERTIFIED}): ([^#\n]*).*", lambda m: f"{m[1]}# {m[2]}: {_form(m[3])}", entry)
    offsets = "    # element_offsets: {x: [... mm, ... mm, ... mm], y: [...], z: [...]}\n" * (_APART in known.remark)
    return entry.replace("    calibration:\n", f"{offsets}    # calibration:\n").replace("\n      # ", "\n    #   ")


def _form(example: str) -> str:
    """Its units, without its numbers."""
    return re.sub(r"\d[\d.-]*", "...", example.strip())
