"""A twin's settings, presets and dialogues, from its pyvisa-sim file.

Two keys that pyvisa-sim ignores give the manual's spellings: `header` (`[:SENSe]:FREQuency:STARt`) and `words`
(`[POSitive, NORMal]`). A third, `kept`, marks a setting that a preset leaves alone. A channel's setting is named
with its number, as in `scale1`.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

import yaml

from .. import sim_configs

_SUFFIXES = {"": 1.0, "HZ": 1.0, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9, "S": 1.0, "MS": 1e-3, "DB": 1.0, "DBM": 1.0}


class ScpiError(Exception):
    """Goes to the twin's error queue."""

    def __init__(self, code: int, text: str) -> None:
        super().__init__(code, text)
        self.code = code
        self.text = text


@cache
def header_pattern(notation: str) -> re.Pattern[str]:
    """A manual's notation as a pattern: capitals are the short form, brackets are optional, `<n>` is a number."""

    def translate(token: re.Match[str]) -> str:
        if token["short"]:
            return re.escape(token["short"]) + (f"(?:{token['rest'].upper()})?" if token["rest"] else "")
        return {"[": "(?:", "]": ")?", "<n>": r"(\d*)"}.get(token[0], re.escape(token[0]))

    return re.compile(re.sub(r"(?P<short>[A-Z_]+)(?P<rest>[a-z]*)|<n>|.", translate, notation))


def rooted(header: str) -> str:
    return header if header.startswith((":", "*", "[")) else f":{header}"


@lru_cache(maxsize=256)
def parse_number(text: str) -> float:
    match = re.fullmatch(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*([A-Z]*)", text.upper())
    if not match or match[2] not in _SUFFIXES or not math.isfinite(float(match[1])):
        raise ScpiError(-104, "Data type error")
    return float(match[1]) * _SUFFIXES[match[2]]


@lru_cache(maxsize=256)
def _short_form(text: str, words: tuple[str, ...]) -> str:
    for word in words:
        if header_pattern(word).fullmatch(text):
            text = re.sub("[a-z]", "", word)
    return text


@dataclass(frozen=True)
class Setting:
    name: str
    header: str
    preset: Any
    reply: str
    kind: type
    lowest: float
    highest: float
    valid: tuple[Any, ...]
    words: tuple[str, ...]
    writable: bool
    kept: bool

    def parse(self, text: str) -> Any:
        """The value, not yet held to its range."""
        if self.kind is str:
            text = text.strip('"').upper().replace(" ", "")
            text = _short_form(text, self.words)
            value: Any = next((valid for valid in self.valid if valid.upper() == text), text)
        elif self.valid == (0, 1) and text.upper() in ("ON", "OFF"):
            value = int(text.upper() == "ON")
        else:
            value = round(parse_number(text)) if self.kind is int else parse_number(text)
        if self.valid and value not in self.valid:
            raise ScpiError(-224, "Illegal parameter value")
        return value


@dataclass(frozen=True)
class DeviceFile:
    settings: Mapping[str, Setting]
    dialogues: Mapping[str, str | None]  # by header
    no_error: str


@cache
def load_device(file_name: str) -> DeviceFile:
    text = (files(sim_configs) / file_name).read_text(encoding="utf-8")
    (device,) = yaml.load(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))["devices"].values()
    settings = [_setting(name, entry, "") for name, entry in device.get("properties", {}).items()]
    for group in device.get("channels", {}).values():
        settings += [_setting(name, entry, n) for n in group["ids"] for name, entry in group["properties"].items()]
    error = device.get("error")
    queues = error.get("error_queue") if isinstance(error, dict) else None
    return DeviceFile(
        {setting.name: setting for setting in settings},
        {rooted(entry.get("header", entry["q"])): entry.get("r") for entry in device.get("dialogues", [])},
        queues[0]["default"] if queues else '0,"No error"',
    )


def _setting(name: str, entry: dict[str, Any], channel: str) -> Setting:
    specs = entry.get("specs", {})
    kind = {"float": float, "int": int, "str": str}[specs.get("type", "str")]
    return Setting(
        name=name + channel,
        header=rooted(entry.get("header", entry["getter"]["q"].removesuffix("?")).replace("{ch_id}", channel)),
        preset=kind(entry["default"]),
        reply=entry["getter"]["r"],
        kind=kind,
        lowest=float(specs.get("min", "-inf")),
        highest=float(specs.get("max", "inf")),
        valid=tuple(map(kind, specs.get("valid", ()))),
        words=tuple(entry.get("words", ())),
        writable="setter" in entry,
        kept="kept" in entry,
    )
