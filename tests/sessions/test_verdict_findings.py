"""Findings that concern a whole run reach its verdict, on made-up readings."""

from datetime import UTC, datetime

import pytest

from nsmeas.sessions import Purpose
from nsmeas.sessions.storage import events
from nsmeas.sessions.storage.system_checks import CheckedChain, SystemCheck, parts_of
from nsmeas.standard.assessment import Component
from nsmeas.standard.findings import blocker
from nsmeas.standard.limits import Field
from support.lab import condition, rules
from support.made_up import MadeUp, outcome

H, E = "On/top/H", "On/top/E"
OVERLOAD = blocker("5.3", "overload", "Overloaded.")


pytestmark = pytest.mark.usefixtures("as_given")


def test_a_rehearsal_says_so_and_may_comply(tmp_path):
    run = MadeUp(tmp_path, simulated=True).run()
    assert (outcome(run), {"simulated", "no-system-check"} <= rules(run)) == (("complies",), True)


def test_a_charger_whose_shutdown_was_not_timed_cannot_comply(tmp_path):
    wireless = {"client": {"size": ["30 mm", "30 mm", "5 mm"]}, "user_interacts": False}
    run = MadeUp(tmp_path, eut={"type": "wireless-power", "wireless_power": wireless}).run()
    assert {"shutdown", "missing-idle"} <= rules(run, blocking=True)


@pytest.mark.parametrize(("own", "expected"), [(True, ("incomplete", "system-check-failed")), (False, ("complies",))])
def test_a_failed_system_check_of_this_bench_spoils_even_an_excess(tmp_path, own, expected):
    made = MadeUp(tmp_path)
    parts = parts_of(made.plan.inputs) if own else {}
    for findings in ((OVERLOAD,), ()):
        chain = CheckedChain("Coil", 128e3, "H", Field.H, "analyser", 1.0, 1e-3, (), (), None, findings)
        made.store.add_event(events.CheckCarried(SystemCheck(datetime.now(UTC), False, parts, {}, (chain,))))
    made.measure(H, 200 if own else 45)
    run = made.run()
    assert (outcome(run), run.system_check and run.system_check.passed) == (expected, False if own else None)


def test_drift_hides_no_other_finding(tmp_path):
    made = MadeUp(tmp_path)
    baseline = made.read(H, 40, purpose=Purpose.REFERENCE)
    made.measure(H, 40, OVERLOAD)
    made.check(H, baseline, 80)
    assert outcome(made.run()) == ("incomplete", "drift", "overload")


def test_each_field_has_its_own_survey(tmp_path):
    """Beside the H-field's strong carrier, the E-field's line outside the range would look 20 dB down."""
    made = MadeUp(tmp_path, condition(frequency_range=["9 kHz", "400 kHz"]))
    for name, carrier, outside in ((H, 40, 0.1), (E, 2, 0.5)):
        lines = (Component(128e3, (carrier,), 3e3), Component(640e3, (outside,), 3e3))
        made.read(name, carrier, purpose=Purpose.SURVEY, components=lines)
        made.measure(name, carrier)
    [finding] = [finding for finding in made.run().findings if finding.blocking]
    assert (finding.rule, "spectrum of E" in finding.message) == ("reduced-range-a", True)


def test_the_highest_withdrawn_reading_counts_and_hides_no_other_finding(tmp_path):
    made = MadeUp(tmp_path)
    for level in (91, 45):
        made.measure(H, level)
        made.again(H)
    made.measure(H, 45, OVERLOAD)
    assert outcome(made.run()) == ("incomplete", "lower-again", "overload")


@pytest.mark.parametrize("mean", [None, 45.0])
def test_removing_ambient_hides_no_other_finding(tmp_path, mean):
    made, signal = MadeUp(tmp_path, ambient="remove"), Component(60e3, (10.0,), 3e3)
    made.measure("ambient//H", 10, seen=(), components=(signal,))
    made.read(H, 50, OVERLOAD, components=(signal, Component(128e3, (40.0,), 3e3)))
    made.conclude(H, level=mean)
    assert outcome(made.run()) == ("incomplete", "overload")
