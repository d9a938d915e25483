"""What a reading asks of each instrument, tried once. Nothing moves, and no level is judged: the EUT may be off."""

from collections import deque

from ...instruments.roles import Analyser, SweepRequest, Switch
from ...instruments.scopes.role import Scope, ScopeSetup, fast_enough
from ...standard.limits import AXES, MINIMUM_INTERVAL
from ..inputs.load import Probe
from ..planning.plan import Plan
from .station import Station, roles_of

_SHORT_RATE, _SHORT_DURATION = 1e6, 2e-3


def rehearse(plan: Plan, station: Station, role: str) -> str:
    """What was tried, or nothing. Raises InstrumentError."""
    spec, driver = plan.inputs.bench.instruments.entries()[role].spec, station.drivers[role]
    if spec.needs_person or spec.turns_probe:
        return ""
    if role == "switch":
        return _each_route(driver, list(plan.inputs.probes.values()))
    if role == "analyser":
        return _one_hold(driver)
    if role == "scope":
        return _records(driver, plan)
    if role == "meter" and hasattr(driver, "read"):
        driver.read()
        return "one reading"
    return ""


def _each_route(switch: Switch, probes: list[Probe]) -> str:
    routes = list(dict.fromkeys(route for probe in probes for route in probe.analogue.switch_routes.values()))
    if switch.slow or not routes:
        return ""
    # Coming back to the first shows that the last opens too.
    for route in (*routes, routes[0]):
        switch.select(route)
    return f"routes {'; '.join(routes)}"


def _one_hold(analyser: Analyser) -> str:
    """Of short sweeps, since a hold needs the most of those, and with the input well protected."""
    analyser.configure(
        SweepRequest(start=1e6, stop=3e6, rbw=30e3, points=601, attenuation_db=analyser.attenuations[-1])
    )
    analyser.hold(MINIMUM_INTERVAL)
    return "one max-hold"


def _records(scope: Scope, plan: Plan) -> str:
    """For each probe that the session records. The deepest record proves the memory, but only the short one is read."""
    recorded = dict.fromkeys(
        task.probe
        for task in plan.tasks
        if "scope" in roles_of(plan.inputs, task, {step.purpose for step in plan.procedures[task.key].forecast()})
    )
    brief = (timing for timing in scope.timings(MINIMUM_INTERVAL) if timing.duration <= 2 * MINIMUM_INTERVAL)
    deepest = max(brief, key=lambda timing: (timing.samples, timing.rate))
    for name in recorded:
        wiring = plan.inputs.probes[name].analogue
        channels, span = tuple(wiring.scope_channels[axis] for axis in AXES), scope.spans(wiring.load)[1]
        for timing in (deepest, fast_enough(scope, _SHORT_RATE, _SHORT_DURATION)):
            scope.acquire(ScopeSetup(channels, wiring.load, timing, span))
        deque(scope.pieces(), maxlen=0)
    return f"a short record of probe {' and '.join(recorded)}" if recorded else ""
