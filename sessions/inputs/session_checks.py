"""Faults in a session file that no single value shows."""

from collections.abc import Iterable, Iterator
from difflib import get_close_matches

from ...instruments.errors import Problem
from ...standard.frequency_range import format_band
from ...standard.limits import FULL_BAND
from .device_checks import check_device
from .document import YamlDocument
from .session_file import Condition, Session
from .spelling import Fault


def check_session(session: Session, document: YamlDocument) -> Iterator[Problem]:
    faults = [*_check_emissions(session), *_check_totals(session), *check_device(session)]
    for index, condition in enumerate(session.conditions):
        faults += [(("conditions", index, *path), message) for path, message in _check_condition(session, condition)]
        if any(condition.name == earlier.name for earlier in session.conditions[:index]):
            faults.append((("conditions", index, "name"), f"two conditions are named {condition.name}. Rename one."))
    return (document.problem(path, message) for path, message in faults)


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    known = list(known)
    close = get_close_matches(name, known, n=1)
    return f"there is no {kind} {name}. " + (f"Did you mean {close[0]}?" if close else f"Use {', '.join(known)}.")


def _check_emissions(session: Session) -> Iterator[Fault]:
    states = [condition.state_name for condition in session.conditions]
    for index, emission in enumerate(session.eut.emissions):
        place = ("eut", "emissions", index)
        if emission.burst_length and emission.burst_period and emission.burst_length > emission.burst_period:
            yield (*place, "burst_length"), "a burst cannot be longer than its period. Check both values."
        for state in emission.states:
            if state not in states:
                yield (*place, "states"), unknown("condition in the state", state, states)
    for index, antenna in enumerate(session.eut.antennas):
        if antenna.transmitter and antenna.transmitter not in session.transmitters:
            yield ("eut", "antennas", index), unknown("transmitter", antenna.transmitter, session.transmitters)


def _check_totals(session: Session) -> Iterator[Fault]:
    exposure = session.total_exposure
    known = [*session.transmitters, *(entry.transmitter for entry in exposure.elsewhere)]
    for index, names in enumerate(exposure.together or ()):
        for name in names:
            if name not in known:
                yield ("total_exposure", "together", index), unknown("transmitter", name, known)
    for index, entry in enumerate(exposure.elsewhere):
        given = [ratio is not None for ratio in (entry.basic_restriction, entry.e, entry.h)]
        if given not in ([True, False, False], [False, True, True]):
            yield ("total_exposure", "elsewhere", index), "give either basic_restriction, or both e and h."


def _check_condition(session: Session, condition: Condition) -> Iterator[Fault]:
    for key, values in {
        "sides": condition.measured_sides,
        "fields": condition.fields,
        "limits": condition.limits,
    }.items():
        if not values:
            yield (key,), f"there is nothing to measure. List at least one under {key}."
        elif len(set(values)) < len(values):
            yield (key,), f"{key} lists one twice. Remove the second."
    if both := [side for side in condition.measured_sides if side in condition.inaccessible]:
        message = f"both measured and inaccessible: {', '.join(both)}. Remove each from `sides` or from `inaccessible`."
        yield ("inaccessible",), message
    if not FULL_BAND.low <= condition.band.low < condition.band.high <= FULL_BAND.high:
        yield ("frequency_range",), f"the range must rise, and lie within {format_band(FULL_BAND)}. Correct it."
    strangers = [name for name in condition.transmitters if name not in session.transmitters]
    for name in strangers:
        yield ("transmitters",), unknown("transmitter", name, session.transmitters)
    if not strangers and not session.emissions_in(condition):
        yield ("name",), "no declared emission is on in this condition. Check the emissions' states and transmitters."
    if session.in_situ and not condition.installation:
        yield ("name",), "in situ, each condition needs its `installation`. Add it."
