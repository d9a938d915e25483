"""The analyser's contract, for every driver on its twin."""

from dataclasses import replace

import pytest

from nsmeas.instruments.errors import InstrumentError, WrongInstrumentError
from support.rig import ANALYSERS, CARRIER, CARRIER_DBM, SWEEP, coil, connected, make_rig

every_analyser = pytest.mark.parametrize("name", ANALYSERS)
FLAGGING = ["mxa", "cxa", "fsv", "fsw", "fpl"]


@every_analyser
def test_a_hold_shows_the_carrier_at_its_level_and_frequency(name):
    rig = connected(name)
    settings = rig.driver.configure(SWEEP)
    began = rig.world.clock.now()
    trace = rig.driver.hold(1.0)
    assert trace.dbm.max() == pytest.approx(CARRIER_DBM, abs=0.05)
    bucket = (settings.stop - settings.start) / (len(trace.dbm) - 1)
    assert settings.start + bucket * trace.dbm.argmax() == pytest.approx(CARRIER, abs=settings.rbw / 10)
    assert 1.0 <= trace.held <= rig.world.clock.now() - began
    assert settings.vbw >= 3 * settings.rbw
    assert trace.overloaded is (False if name in FLAGGING else None)


@every_analyser
def test_each_hold_starts_afresh(name):
    rig = connected(name)
    rig.driver.configure(SWEEP)
    rig.driver.hold(0.05)
    rig.world.powered = False
    assert rig.driver.hold(0.05).dbm.max() < CARRIER_DBM - 30


@every_analyser
def test_sweeps_can_follow_each_other_in_any_order(name):
    driver = connected(name).driver
    for start in (1e6, 1e4, 1e5, 1e6):
        settings = driver.configure(replace(SWEEP, start=start, stop=2 * start, rbw=0.0213 * start))
        assert (settings.start, settings.stop) == (start, 2 * start)
        assert 0.0213 * start <= settings.rbw <= 0.03 * start


@every_analyser
def test_what_the_last_user_left_does_not_matter(name):
    rig = make_rig(name)
    rig.tell(":DISP:WINDOW:TRAC:Y:RLEV:OFFS -20;:UNIT:POW DBUV;:CALC:UNIT:POW DBUV;:SWE:TIME 1e-3;:FREQ:STAR?")
    rig.driver.connect()
    rig.driver.configure(SWEEP)
    assert rig.driver.hold(0.05).dbm.max() == pytest.approx(CARRIER_DBM, abs=0.05)


@every_analyser
@pytest.mark.parametrize("meddle", [lambda rig: rig.twin.restart(), lambda rig: rig.tell(":FREQ:STOP 120 kHz")])
def test_a_restart_or_a_change_is_noticed_and_mended(name, meddle):
    rig = connected(name)
    rig.driver.configure(SWEEP)
    meddle(rig)
    with pytest.raises(InstrumentError):
        rig.driver.hold(0.05)
    rig.driver.connect()
    rig.driver.configure(SWEEP)
    assert rig.driver.hold(0.05).dbm.max() == pytest.approx(CARRIER_DBM, abs=0.05)


@pytest.mark.parametrize("name", FLAGGING)
def test_an_overload_is_flagged_until_attenuation_cures_it(name):
    driver = connected(name, coil(12.0)).driver
    driver.configure(SWEEP)
    for trace in (driver.hold(0.05), driver.hold(0.05)):
        assert trace.overloaded and trace.dbm.max() < 11
    driver.configure(replace(SWEEP, attenuation_db=20))
    trace = driver.hold(0.05)
    assert not trace.overloaded and trace.dbm.max() == pytest.approx(12, abs=0.05)


@pytest.mark.parametrize("name", FLAGGING)
def test_a_passing_overload_is_latched(name):
    rig = connected(name)
    rig.driver.configure(SWEEP)
    now = rig.world.clock.now()
    rig.world.gains.append((now + 0.4, now + 0.5, 1000.0))
    assert rig.driver.hold(1.0).overloaded
    assert not rig.driver.hold(1.0).overloaded


def test_a_hold_longer_than_the_count_allows_is_made_of_several():
    rig = connected("mxa")
    rig.driver.configure(SWEEP)
    rig.world.gains.append((58.0, 59.0, 2.0))
    trace = rig.driver.hold(60.0)
    assert trace.held >= 60 and trace.sweeps > 10000
    assert trace.dbm.max() == pytest.approx(CARRIER_DBM + 6.02, abs=0.05)


def test_the_legacy_hold_switch_cannot_shorten_a_hold():
    rig = connected("mxa")
    rig.twin.legacy_hold = True
    rig.driver.configure(SWEEP)
    with pytest.raises(InstrumentError, match="legacy"):
        rig.driver.hold(1.0)


@pytest.mark.parametrize("level", [-1000.0, 9.91e37, float("nan")])
def test_a_trace_with_a_hole_is_refused(level):
    rig = connected("mxa")
    levels = rig.twin.levels

    def with_hole():
        values = levels()
        values[5] = level
        return values

    rig.twin.levels = with_hole
    rig.driver.configure(SWEEP)
    with pytest.raises(InstrumentError, match="not readings"):
        rig.driver.hold(0.05)


@pytest.mark.parametrize(
    ("name", "changes", "lowest"),
    [
        ("mxa", {}, 20),
        ("mxa", {"coupling": None}, 10e6),
        ("mxa", {"model": None}, 9e3),
        ("cxa", {}, 9e3),
        ("fsv", {}, 9e3),
        ("fsv", {"lowest_frequency": 20.0}, 20),
        ("fsw", {}, 10),
        ("fpl", {}, 5e3),
        ("dsa815", {}, 9e3),
        ("ssa", {}, 9e3),
    ],
)
def test_the_lowest_frequency_is_a_fact_of_the_model(name, changes, lowest):
    assert make_rig(name, **changes).driver.lowest_frequency == lowest


@pytest.mark.parametrize(
    ("name", "identity"),
    [
        ("mxa", "Keysight Technologies,N9010B,MY1,A.1"),
        ("mxa", "Keysight Technologies,N9020B,MY2,A.1"),
        ("mxa", "TEKTRONIX,MSO56,MY1,1"),
        ("fsw", "Rohde&Schwarz,FPL1003,1304.0004K03/MY1,1.0"),
    ],
)
def test_another_instrument_at_the_address_is_refused(name, identity):
    rig = make_rig(name, serial="MY1")
    rig.twin.identity = identity
    with pytest.raises(WrongInstrumentError):
        rig.driver.connect()


def test_a_real_identity_with_a_part_number_is_accepted():
    rig = make_rig("fsv", serial="102597")
    rig.twin.identity = "Rohde&Schwarz,FSV-7,1307.9002K07/102597,2.30 SP1"
    assert rig.driver.connect().firmware == "2.30 SP1"
