"""The operational description of the EUT (4.3), as the laboratory gave it."""

from ..numerics.units import format_duration, format_frequency, format_length, format_size
from ..sessions.results.records import Antenna, DeclaredEmission, Particular
from ..standard.emissions import Modulation
from . import particulars
from .checklist import Chapter
from .document import Row, Text, facts
from .draft import Blocks, Draft
from .wording import MISSING, NONE, given, listed, position


def equipment(draft: Draft) -> Blocks:
    eut = draft.session.eut
    yield draft.chapter(Chapter.EUT)
    yield facts(
        [
            ("Name", eut.name),
            ("Manufacturer", eut.manufacturer),
            ("Serial number", eut.serial),
            ("Hardware version", eut.hardware_version or "Not stated."),
            ("Software version", eut.software_version or "Not stated."),
            (
                "Device type",
                None if eut.type == "other" else f"{eut.type.replace('-', ' ').capitalize()} ({eut.profile.clause})",
            ),
            ("Size along x, y and z", format_size(eut.size)),
            ("Nature and purpose", given(eut.description)),
            ("Theory of operation", given(eut.theory_of_operation)),
            *map(_fact, particulars.device(draft.session)),
        ]
    )
    columns = [
        ("Antenna", 2.4),
        ("Type", 2.4),
        ("Elements", 1.7),
        ("Ds", 1.5),
        ("Location and details", 4.4),
        ("Excitation", 3.6),
    ]
    yield draft.table(
        "Antennas (4.3.2) and their excitation (4.3.5).", columns, [*map(_antenna, eut.antennas)] or [[MISSING]]
    )
    columns = [
        ("Emission", 2.4),
        ("Frequency", 1.9),
        ("Shape", 1.9),
        ("Modulation", 2),
        ("99 % OBW", 2),
        ("Duty factor", 2),
        ("Details", 3.8),
    ]
    several = len(draft.session.transmitters) > 1
    yield draft.table("Transmit waveforms (4.3.3).", columns, [_emission(e, several) for e in eut.emissions])
    states: list[Row] = [(state.name, state.description) for state in eut.operating_states]
    yield draft.table(
        "Operating states (4.3.4).", [("State", 1), ("Behaviour, triggers and timing", 3)], states or [[MISSING]]
    )
    if eut.wireless_power:
        yield draft.section("Wireless power transfer (C.1)")
        yield facts([*map(_fact, particulars.wireless_power(draft.session))])


def _fact(particular: Particular) -> tuple[str, Text | None]:
    return particular.label, given(particular.value) if particular.key else particular.value


def _antenna(antenna: Antenna) -> Row:
    details = [
        antenna.centre and f"Centre at {position(antenna.centre)} mm.",
        antenna.depth and f"{format_length(antenna.depth)} under the enclosure's surface.",
        antenna.turns and f"Turns: {antenna.turns}.",
        antenna.transmitter and f"Driven by {antenna.transmitter}.",
        antenna.description,
    ]
    where = listed(details, " ") if antenna.centre or antenna.depth or antenna.description else MISSING
    size = format_length(antenna.size)
    return [antenna.name, given(antenna.kind), given(antenna.elements), size, where, given(antenna.excitation)]


def _emission(emission: DeclaredEmission, name_transmitter: bool) -> Row:
    undeclared: Text = "see details" if emission.description else MISSING
    obw = "unmodulated" if emission.modulation is Modulation.NONE else undeclared
    duty, period, length = emission.duty_factor, emission.burst_period, emission.burst_length
    if not duty and period and length:
        duty = length / period
    details = [
        name_transmitter and f"From {emission.transmitter}.",
        length and f"Bursts of {format_duration(length)}.",
        period and f"Repeats every {format_duration(period)}.",
        emission.states and f"In the states: {listed(emission.states)}.",
        emission.description,
    ]
    return [
        emission.name,
        emission.emission().frequency_text,
        given(emission.shape),
        str(emission.modulation),
        format_frequency(emission.obw) if emission.obw else obw,
        f"{100 * duty:.3g} %" if duty else undeclared if emission.emission().intermittent else "continuous",
        listed(details, " ") or NONE,
    ]
