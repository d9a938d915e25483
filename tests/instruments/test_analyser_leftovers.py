"""Nothing that an analyser's last user left reaches a reading, and each model's own departures."""

from dataclasses import replace

import pytest

from nsmeas.instruments.errors import InstrumentError, WrongInstrumentError
from nsmeas.simulator.faults import Faults
from support.rig import ANALYSERS, CARRIER, CARRIER_DBM, SWEEP, coil, connected, make_rig

LEFTOVERS = [(name, left) for name in ("mxa", "fsv", "fsw", "dsa832", "ssa") for left in make_rig(name).twin.leftovers]


def assert_reads_the_carrier(driver):
    settings = driver.configure(SWEEP)
    dbm = driver.hold(0.05).dbm
    assert dbm.max() == pytest.approx(CARRIER_DBM, abs=0.05)
    found = settings.start + (settings.stop - settings.start) * dbm.argmax() / (len(dbm) - 1)
    assert found == pytest.approx(CARRIER, abs=settings.rbw / 10)


def deaf_to(rig, words):
    """From now on the twin does not hear a message with these words."""
    hear = rig.twin.receive
    rig.twin.receive = lambda data: None if words in data else hear(data)


@pytest.mark.parametrize(("name", "left"), LEFTOVERS)
def test_a_setting_that_survives_a_preset_is_undone(name, left):
    rig, clean = make_rig(name), connected(name)
    rig.twin.leave(left)
    rig.tell("*RST")
    if left in rig.twin.settings and rig.twin.has(left):
        assert rig.twin.settings[left] == rig.twin.leftovers[left] != clean.twin.settings[left]
    rig.driver.connect()
    assert rig.twin.settings == clean.twin.settings
    assert_reads_the_carrier(rig.driver)


@pytest.mark.parametrize("name", ANALYSERS)
def test_the_fault_leaves_settings_that_spoil_a_reading_until_the_driver_connects(name):
    faults = Faults(["leftover-settings"], 0.0, seed=3)
    rig = make_rig(name, faults=faults)
    rig.tell("*RST")
    assert [fault.kind for fault in faults.injected] == ["leftover-settings"]
    assert rig.twin.level_error() < -1.5
    rig.driver.connect()
    assert_reads_the_carrier(rig.driver)


@pytest.mark.parametrize("name", ["mxa", "fsv", "fsw", "dsa815", "ssa"])
def test_a_restart_at_any_moment_of_connecting_cannot_bring_leftovers_back_unseen(name):
    rig = make_rig(name)
    for left in rig.twin.leftovers:
        rig.twin.leave(left)
    hear, heard, moment = rig.twin.receive, [], 0

    def receive(data):
        heard.append(data)
        if len(heard) == moment:
            rig.twin.restart()
        hear(data)

    rig.twin.receive = receive
    rig.driver.connect()
    noticed = 0
    for moment in range(1, len(heard) + 1):  # noqa: B007
        heard.clear()
        try:
            rig.driver.connect()
            assert_reads_the_carrier(rig.driver)
        except InstrumentError as error:
            assert not isinstance(error, WrongInstrumentError), "a passing fault must stay worth a retry"
            noticed += 1
    assert noticed


@pytest.mark.parametrize(
    ("name", "left", "ignored", "words"),
    [
        ("mxa", "external_gain", b":CORR:SA:GAIN 0", "SA:GAIN"),
        ("fsw", "transducers", b":CORR:TRAN OFF", "transducer Preamp 20"),
        ("fsv", "impedance", b":INP:IMP 50", "INP:IMP"),
        ("dsa815", "trace_maths", b":TRAC:MATH:STAT OFF", "MATH"),
        ("ssa", "corrections", b":CORR:OFF", "CSET"),
    ],
)
def test_a_leftover_that_will_not_go_stops_the_connection(name, left, ignored, words):
    rig = make_rig(name)
    rig.twin.leave(left)
    deaf_to(rig, ignored)
    deaf_to(rig, b":CORR:CSET:ALL:STAT OFF")
    with pytest.raises(InstrumentError, match=words):
        rig.driver.connect()


def test_a_siglent_set_to_75_ohm_is_refused():
    rig = make_rig("ssa")
    rig.twin.user_preset["impedance"] = 75
    with pytest.raises(InstrumentError, match="75 ohm"):
        rig.driver.connect()


def test_an_external_gain_typed_in_during_a_run_is_noticed():
    rig = connected("mxa")
    rig.tell(":CORR:SA:GAIN 10")
    with pytest.raises(InstrumentError, match="SA:GAIN should be 0"):
        rig.driver.configure(SWEEP)


@pytest.mark.parametrize("name", ["mxa", "cxa", "fsv", "fsw", "fpl"])
def test_an_analyser_that_needs_aligning_is_refused(name):
    rig = make_rig(name)
    rig.twin.aligned = rig.twin.can_align = False
    with pytest.raises(WrongInstrumentError, match="align"):
        rig.driver.connect()


@pytest.mark.parametrize(
    ("name", "header"), [("ssa", ":CORR:CSET:ALL:STAT"), ("dsa832", ":TRAC1:MODE"), ("fsv", ":CORR:TRAN:ACT")]
)
def test_what_the_firmware_will_not_answer_is_listed_as_unconfirmed(name, header):
    rig = make_rig(name)
    rig.driver.connect()
    assert header not in " ".join(rig.driver.unconfirmed)
    hear = rig.twin.receive
    rig.twin.receive = lambda data: hear(data.replace(f"{header}?".encode(), b":UNKNOWN?"))
    rig.driver.connect()
    assert header in " ".join(rig.driver.unconfirmed) and header in " ".join(rig.driver.warnings)
    assert_reads_the_carrier(rig.driver)


def test_a_dsa815_that_does_not_state_its_trace_mode_still_holds_the_maximum():
    rig = connected("dsa815")
    rig.tell(":TRAC1:MODE?")
    assert rig.twin.transmit() == b""
    rig.driver.configure(SWEEP)
    now = rig.world.clock.now()
    rig.world.gains.append((now + 0.4, now + 0.5, 2.0))
    assert rig.driver.hold(1.0).dbm.max() == pytest.approx(CARRIER_DBM + 6.02, abs=0.05)


@pytest.mark.parametrize("name", ["fsv", "fsw", "fpl"])
def test_a_hold_of_short_ffts_lasts_as_long_as_was_asked(name):
    """Each capture takes 40 µs, and its processing 7 ms. A burst shorter than both together can be missed."""
    rig = connected(name, coil(frequency=2e6))
    for rbw in (50e3, 30e3, 50e3):
        settings = rig.driver.configure(replace(SWEEP, start=1e6, stop=3e6, rbw=rbw))
        began = rig.world.clock.now()
        trace = rig.driver.hold(1.0)
        assert 1.0 <= trace.held <= rig.world.clock.now() - began < 1.2
        assert trace.dbm.max() == pytest.approx(CARRIER_DBM, abs=0.05)
        assert settings.sweep_time == pytest.approx(7e-3, rel=0.1)
