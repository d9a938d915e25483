"""All that differs between types of device. The defaults are those of a device that no annex covers."""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from ....standard.device_types import DeviceType
from ....standard.findings import Finding
from ....standard.geometry import Side
from ..session_file import Condition, Eut, Session
from ..spelling import Fault
from .zones import Face, Layout, Zone

STARTER_PARTS = Path(__file__).parents[3] / "sim_configs" / "starters"


class Particular(NamedTuple):
    """A line of the brief. `key` is its place in the session file, if it is required."""

    label: str
    value: str | None
    key: str | None = None


def declared(session: Session, label: str, key: str, required: bool = True) -> Particular:
    return Particular(label, getattr(session.declarations, key), f"declarations: {key}" if required else None)


class DeviceProfile:
    clause = "5.4.1"
    noun = "the EUT"  # what a person measures from
    required_keys: tuple[str, ...] = ()  # of `eut`; a type that does not name such a key may not have it
    optional_keys: tuple[str, ...] = ()
    on_the_floor = False  # so it is never turned, and its starter has a person hold the probe
    exempt_sides: tuple[Side, ...] = ()  # they face the floor or the wall, or zones stand for them
    places_limbs = False  # the annex says which part of the body is where
    touch_clause: str | None = None  # which demands a separation of 0 mm
    may_average = False
    averaging_refusal: str | None = None  # where the annex itself forbids it
    averages_torso_only = False  # D.1.1
    times_shutdown = False  # C.2.3
    readings: tuple[tuple[str, str], ...] = ()  # how the annex was read where it is open: a heading and a sentence
    figures: tuple[str, ...] = ()  # of the standard, on which those readings rest, and which were not at hand

    @property
    def zoned(self) -> bool:
        """It is assessed in zones that the annex places, and not side by side."""
        return set(self.exempt_sides) == set(Side)

    def zones(self, layout: Layout) -> Iterator[Zone]:
        condition = layout.condition
        for side in layout.session.sides_in(condition):
            yield Face(str(side), condition.body_region, side, condition.separation)

    def mounting(self, eut: Eut) -> str | None:
        """What the annex asks of the set-up."""
        return None

    def check_eut(self, eut: Eut) -> Iterator[Fault]:
        """What stops a session from running, each with its place under `eut`."""
        yield from ()

    def check_condition(self, session: Session, condition: Condition) -> Iterator[Fault]:
        yield from ()

    def review(self, session: Session) -> Iterator[Finding]:
        """What a session that runs still lacks."""
        yield from ()

    def particulars(self, session: Session) -> Iterator[Particular]:
        yield from ()

    def starter(self, device: DeviceType, kind: Literal["session", "scene"]) -> str:
        """The type's own part of a starter file: `eut` and `conditions`, or `sources`."""
        return (STARTER_PARTS / f"{device}.{kind}.yaml").read_text(encoding="utf-8")
