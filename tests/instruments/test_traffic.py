import io

import pytest

from nsmeas.instruments.errors import InstrumentError
from nsmeas.instruments.registry import driver_class
from nsmeas.instruments.traffic import LoggedLink, ReplayLink
from nsmeas.simulator.clock import VirtualClock
from nsmeas.simulator.faults import Faults
from support.rig import CONFIGS, SWEEP, make_rig


def on_link(name, link, clock=None):
    return driver_class(CONFIGS[name].driver)(CONFIGS[name], link, clock or VirtualClock())


def logged(name, keep_all, **options):
    rig, sink = make_rig(name, **options), io.StringIO()
    return on_link(name, LoggedLink(rig.link, "it", sink, keep_all), rig.world.clock), sink


@pytest.mark.parametrize("name", CONFIGS)
def test_a_recorded_connection_replays(name):
    driver, sink = logged(name, keep_all=True)
    identity = driver.connect()
    link = ReplayLink(sink.getvalue().splitlines(), "it")
    replayed = on_link(name, link)
    assert (replayed.connect(), replayed.snapshot()) == (identity, driver.snapshot())
    assert link.finished


@pytest.mark.parametrize(("kind", "words"), [("timeout", "in time"), ("dropped-link", "was lost")])
def test_a_recorded_failure_replays(kind, words):
    driver, sink = logged("mxa", keep_all=True, faults=Faults([kind], 1.0))
    with pytest.raises(InstrumentError, match=words):
        driver.connect()
    with pytest.raises(InstrumentError, match=words):
        on_link("mxa", ReplayLink(sink.getvalue().splitlines(), "it")).connect()


def test_a_driver_that_departs_from_the_transcript_fails():
    driver, sink = logged("mxa", keep_all=True)
    driver.connect()
    with pytest.raises(AssertionError, match=r":INP:COUP DC"):
        on_link("mxa", ReplayLink(sink.getvalue().replace("COUP DC", "COUP AC").splitlines(), "it")).connect()


def test_large_blocks_are_abbreviated():
    driver, sink = logged("mxa", keep_all=False)
    driver.connect()
    driver.configure(SWEEP)
    driver.hold(0.05)
    assert f"... ({4 * SWEEP.points} bytes)\n" in sink.getvalue()
    assert all(len(line) < 600 and line.count("\t") == 3 for line in sink.getvalue().splitlines())
    with pytest.raises(ValueError, match="abbreviated"):
        ReplayLink(sink.getvalue().splitlines(), "it")
