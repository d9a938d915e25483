"""What a scope's last user left, and where each model departs from its manual or its siblings."""

import re

import pytest

from nsmeas.instruments.errors import InstrumentError, WrongInstrumentError
from nsmeas.instruments.scopes.role import fast_enough
from nsmeas.simulator.faults import Faults
from nsmeas.simulator.twins.registry import make_twin
from support.records import assert_is_the_field, record, set_up
from support.rig import make_world
from support.scopes import SCOPES, bench, field

MAKERS = ("mso56", "dsox3000", "dho900", "sds-hd")
LEFTOVERS = [(name, left) for name in MAKERS for left in make_twin(SCOPES[name], make_world()).leftovers]


@pytest.mark.parametrize(("name", "left"), LEFTOVERS)
def test_a_setting_that_survives_a_reset_is_undone(name, left):
    rig = bench(name, field(30))
    rig.twin.leave(left)
    rig.ask("*RST")
    assert rig.twin.user_preset and rig.twin.user_preset.items() <= rig.twin.settings.items()
    rig.scope.connect()
    assert_is_the_field(*record(rig)[:2])
    assert not rig.twin.user_preset.items() & rig.twin.settings.items()


@pytest.mark.parametrize("name", SCOPES)
def test_the_fault_of_leftover_settings_changes_no_record(name):
    rig, faults = bench(name, field(30)), Faults(["leftover-settings"], 0.0, seed=2)
    faults.wrap(rig.twin.twin, "scope", rig.world)
    assert faults.injected and rig.twin.user_preset
    rig.scope.connect()
    assert_is_the_field(*record(rig)[:2])


@pytest.mark.parametrize(
    ("name", "left", "ignored", "words"),
    [
        ("mso56", "other_unit", b"EXTU:STATE OFF", "YUN should be V"),
        ("dsox3000", "skew", b"SKEW 0", "SKEW"),
        ("dho900", "bias", b"POS 0", "POS"),
        ("sds-hd", "invert", b"INV OFF", "INV"),
    ],
)
def test_a_leftover_that_will_not_go_is_an_error(name, left, ignored, words):
    rig = bench(name, field(30))
    rig.twin.leave(left)
    rig.twin.hear = lambda data: b"" if ignored in data else data
    with pytest.raises(InstrumentError, match=words):
        rig.scope.connect()
        record(rig)


def test_a_restart_before_the_first_record_cannot_bring_a_leftover_back_unseen():
    rig = bench("dsox3000", field(30))
    rig.twin.leave("skew")
    rig.scope.connect()
    rig.twin.restart()
    with pytest.raises(InstrumentError, match="SKEW"):
        record(rig)


@pytest.mark.parametrize(("name", "status"), [("mso56", "FAIL"), ("dsox3000", '+1,"Failed"')])
def test_a_failed_self_calibration_is_refused(name, status):
    rig = bench(name)
    assert rig.twin.calibration in rig.scope.snapshot().values()
    rig.twin.twin.calibration = status
    with pytest.raises(WrongInstrumentError, match="self-calibration"):
        rig.scope.connect()


@pytest.mark.parametrize("name", ["dho800", "dho900"])
@pytest.mark.parametrize("channels", [(1, 2, 4), (1, 3, 4), (4, 3, 2)])
def test_a_small_dho_reads_any_three_channels(name, channels):
    assert_is_the_field(*record(bench(name, field(30), channels=dict(zip("xyz", channels, strict=True))))[:2])


def test_the_dho_twin_stores_the_wrong_channel_when_only_three_are_on():
    rig = bench("dho900", field(30), channels={"x": 1, "y": 2, "z": 4})
    rig.scope.held.pop(":CHAN3:DISP", None)
    rig.ask(":CHAN3:DISP OFF")
    assert abs(record(rig)[1][2]).max() < 0.01


def test_a_dho_whose_run_comes_late_or_never_records_after_every_change_of_timing():
    rig = bench("dho900", field(30))
    for rate, duration in [(1e6, 2e-3), (20e6, 2e-3), (20e6, 1e-3)] * 3:
        assert_is_the_field(*record(rig, rate=rate, duration=duration)[:2])
    assert rig.twin._runs > 5


def test_a_steady_timing_adds_no_run_or_stop_to_a_record():
    rig, heard = bench("dho900", field(30)), []
    record(rig)
    rig.twin.hear = lambda data: heard.append(data) or data
    record(rig)
    assert not [data for data in heard if re.match(rb":(RUN|STOP)|.*(INV|TCAL)", data)]


def test_an_mso5000_is_sent_no_roll_command():
    rig = bench("mso5000")
    assert rig.ask(":TIM:ROLL:ENAB?;:TIM:ROLL?") == b""
    assert not [header for header in rig.scope.snapshot() if "ROLL" in header]


def test_later_dho800_firmware_may_be_given_more_memory():
    rig = bench("dho800", options={"feed_through": "50 ohm", "memory": "10 Mpts"})
    assert rig.scope.acquire(set_up(rig, 20e6, 1.0)).timing.samples == 10_000_000


@pytest.mark.parametrize(
    ("name", "offered", "absent"),
    [
        ("dho800", {2.5e6, 500e3, 250e3, 31.25e6}, {3.125e6, 625e3, 312.5e3}),
        ("dho900", {2.5e6, 500e3, 250e3, 31.25e6}, {3.125e6, 625e3, 312.5e3}),
        ("mso56", {25e6, 31.25e6, 62.5e6}, {50e6}),
    ],
)
def test_only_rates_that_the_model_has_are_asked_for(name, offered, absent):
    rig = bench(name)
    rates = {timing.rate for timing in rig.scope.timings(0.01)}
    assert offered <= rates and not absent & rates
    for rate in sorted(offered | absent):
        wanted = set_up(rig, rate, 0.01)
        assert rig.scope.acquire(wanted).timing == wanted.timing


@pytest.mark.parametrize(
    ("name", "seconds"),
    [("mso56", 0.19), ("sds-hd", 0.19), ("dsox3000", 0.4), ("dho900", 0.6), ("mso5000", 1.1), ("sds-plus", None)],
)
def test_the_time_of_a_short_record_is_predicted(name, seconds):
    """The SDS2000X Plus was timed at 0.8 s, but this driver's pauses between commands take longer."""
    rig = bench(name, field(30))
    record(rig)
    began = rig.world.clock.now()
    record(rig)
    predicted = rig.scope.shot_time(fast_enough(rig.scope, 1e6, 2e-3))
    assert predicted == pytest.approx(seconds, rel=0.1) if seconds else predicted > 0.8
    assert predicted == pytest.approx(rig.world.clock.now() - began, rel=0.15)
