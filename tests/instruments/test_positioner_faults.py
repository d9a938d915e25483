"""Stops, failed homing and stray moves, on every controller's twin."""

from contextlib import suppress
from math import dist

import pytest

from nsmeas.instruments.errors import InstrumentError, MotionStoppedError, WrongInstrumentError
from nsmeas.simulator.pace import Pace
from support.rig import ABOVE, POSITIONERS, TRAVEL, connected, make_rig

every_positioner = pytest.mark.parametrize("name", POSITIONERS)
STOPS = [
    (name, control, when)
    for name in POSITIONERS
    for control in make_rig(name).twin.controls
    for when in ("at rest", "moving", "homing")
    if (control, when) != ("hold", "homing")  # the firmware ignores that
]
BRAKING = 0.05**2 / (2 * 0.2)


def in_motion(rig, action, after=0.5):
    """Do it once the carriage has been moving for a while."""
    clock, sleep, left = rig.world.clock, rig.world.clock.sleep, [after]

    def sleeping(seconds):
        if rig.twin.carriage.moving() and seconds >= left[0]:
            del clock.sleep
            sleep(left[0])
            action()
            seconds -= left[0]
        left[0] -= seconds * rig.twin.carriage.moving()
        sleep(seconds)

    clock.sleep = sleeping


def keep_trying(rig):
    """What a run would do after a passing fault."""
    for _ in range(3):
        with suppress(InstrumentError):
            rig.driver.halt()
            rig.driver.close()
            rig.world.clock.sleep(2)
            rig.driver.connect()
            rig.driver.home()
            rig.driver.move_to(ABOVE)


@pytest.mark.parametrize(("name", "control", "when"), STOPS)
def test_only_a_person_undoes_a_stop(name, control, when):
    rig, pressed_at = connected(name), []
    rig.twin.resets_on_open = name == "grbl"
    rig.driver.home()
    rig.driver.move_to(ABOVE)

    def press():
        pressed_at.append(rig.world.locate())
        rig.twin.press(control)

    press() if when == "at rest" else in_motion(rig, press)
    with pytest.raises(MotionStoppedError):
        rig.driver.home() if when == "homing" else rig.driver.move_to((-0.35, -0.25, -0.01))
    rig.twin.door_open = rig.twin.disabled = False
    keep_trying(rig)
    assert dist(rig.world.locate(), pressed_at[0]) <= (0 if when == "at rest" else 3**0.5 * BRAKING + 1e-6)
    rig.driver.confirm_stop()
    rig.driver.home()
    assert rig.driver.move_to(ABOVE) == pytest.approx(rig.world.locate(), abs=1e-5)


@pytest.mark.parametrize(
    ("name", "control"), [("grblhal", "hold"), ("grblhal", "door"), ("zaber", "emergency"), ("newport", "emergency")]
)
def test_a_stop_while_the_link_was_down_is_found_on_connecting(name, control):
    rig = connected(name)
    home = rig.driver.home()
    rig.driver.close()
    rig.twin.press(control)
    rig.twin.transmit()
    keep_trying(rig)
    assert rig.driver.stopped
    assert rig.world.locate() == pytest.approx(home, abs=1e-5)


@pytest.mark.parametrize(("name", "control"), [("grbl", "door"), ("zaber", "emergency")])
def test_confirming_does_not_help_while_the_stop_is_still_on(name, control):
    rig = connected(name)
    rig.twin.press(control)
    start = rig.world.locate()
    rig.driver.confirm_stop()
    with pytest.raises(MotionStoppedError):
        rig.driver.home()
    assert rig.world.locate() == start


@pytest.mark.parametrize("control", ["abort", "hold", "door"])
def test_a_stopped_rotary_axis_stays_stopped(control):
    rig = connected("rotary")
    rig.driver.select("0")
    in_motion(rig, lambda: rig.twin.press(control))
    for _ in range(2):
        with pytest.raises(MotionStoppedError):
            rig.driver.select("240")
        rig.twin.door_open = False
        rig.driver.connect()
    assert rig.twin.carriage.position()[0] > -0.06


@every_positioner
@pytest.mark.parametrize("axis", [0, 2])
def test_a_failed_homing_is_not_repeated(name, axis):
    rig = connected(name)
    rig.twin.dead_switches = {axis}
    keep_trying(rig)
    assert rig.twin.end_stop_hits == 1
    assert "homing failed" in rig.driver.stopped


@every_positioner
def test_ctrl_c_stops_homing_at_once(name):
    rig, pressed_at = connected(name), []
    rig.link.pace = Pace()  # the driver's own delay, without the line's
    rig.driver.home()
    rig.driver.move_to(ABOVE)

    def interrupt():
        pressed_at.append(rig.world.locate())
        raise KeyboardInterrupt

    in_motion(rig, interrupt)
    with pytest.raises(KeyboardInterrupt):
        rig.driver.home()
    rig.driver.halt()
    rig.world.clock.sleep(60)
    assert dist(rig.world.locate(), pressed_at[0]) <= BRAKING + 1e-6
    assert rig.driver.stopped is None


@pytest.mark.parametrize(
    ("name", "sent", "heard"),
    [
        ("grbl", b"Z-120.000", b"Z-120000"),
        ("grblhal", b"Z-120.000", b"Z-120000"),
        ("marlin", b"Z-120.000", b"Z-120000"),
        ("zaber", b"move abs 241890", b"move abs 341890"),
        ("newport", b"3PA-120.", b"3PA-190."),
    ],
)
@pytest.mark.parametrize("instant", [True, False], ids=["instant line", "serial line"])
def test_a_move_that_leaves_its_path_is_stopped(name, sent, heard, instant):
    """The manual allows 0.2 s and the braking, which from rest at 200 mm/s2 is 4 mm each."""
    rig = connected(name)
    rig.link.pace = Pace() if instant else rig.link.pace
    getattr(rig.twin, "settings", {})[20] = 0
    rig.driver.home()
    rig.driver.move_to(ABOVE)
    receive = rig.twin.receive
    rig.twin.receive = lambda data: receive(data.replace(sent, heard))
    with pytest.raises(MotionStoppedError, match="left its path"):
        rig.driver.move_to((-0.19, *ABOVE[1:]))
    rig.world.clock.sleep(60)
    assert ABOVE[2] - rig.world.locate()[2] < (0.001 if instant else 0.008)


@pytest.mark.parametrize("travel", [TRAVEL, ((0.0, 0.3), (0.0, 0.2), (-0.2, 0.0))], ids=["stock", "forced origin"])
def test_an_axis_outside_grbls_homing_cycle_is_refused(travel):
    rig = connected("grbl", travel=travel)
    rig.twin.cycles = [3]
    rig.twin.slip((0, 0, -0.03))
    with pytest.raises(MotionStoppedError, match="z did not home"):
        rig.driver.home()
    assert rig.world.locate()[2] == pytest.approx(-0.03, abs=2e-4)


def test_warnings_of_soft_limits_and_released_motors():
    assert [connected(name).driver.warnings for name in (*POSITIONERS, "rotary")] == [[]] * 6
    rig = make_rig("grbl")
    rig.twin.settings |= {1: 25}
    rig.driver.connect()
    rig.driver.home()
    assert rig.driver.move_to(ABOVE)[2] > rig.world.locate()[2] + 1e-5
    assert "$1=255" in rig.driver.warnings[0]
    rig = make_rig("marlin")
    rig.twin.soft_endstops = rig.twin.emergency_parser = False
    rig.driver.connect()
    assert [("M211" in text, "EMERGENCY_PARSER" in text) for text in rig.driver.warnings] == [(1, 0), (0, 1)]


def test_marlins_quick_stop_is_sent_once_and_waited_for():
    rig, sent = make_rig("marlin"), []
    receive = rig.twin.receive
    rig.twin.receive = lambda data: (sent.append(data), receive(data))
    rig.driver.connect()
    assert sent.count(b"M410\n") == 1


def test_fluidnc_is_named_and_not_told_to_update():
    with pytest.raises(WrongInstrumentError, match="FluidNC") as refusal:
        connected("grbl", model="FluidNC")
    assert "Update" not in str(refusal.value)


@pytest.mark.parametrize("firmware", ["6.32", "7.38"])
def test_zaber_is_identified_on_either_firmware(firmware):
    rig = make_rig("zaber", model="50081")
    rig.twin.firmware = firmware
    assert rig.driver.connect().model == "50081"


def test_a_zaber_stall_is_not_cleared_away():
    rig = connected("zaber")
    rig.driver.home()
    rig.driver.move_to(ABOVE)
    rig.twin.stall()
    keep_trying(rig)
    assert "stalled" in rig.driver.stopped
    assert rig.twin.transmit() == b""
    rig.tell("/3 1")
    assert b" FS " in rig.twin.transmit()


def test_a_newport_z_that_homes_to_mid_travel_never_goes_down():
    rig, heights = connected("newport"), []
    rig.twin.z_home = -0.1
    rig.world.travel = lambda start, end: heights.append(end[2])
    with pytest.raises(InstrumentError, match="not the top"):
        rig.driver.home()
    assert min(heights, default=0.0) > -1e-6


def test_the_laser_is_given_the_time_that_it_takes():
    assert connected("hi6105").driver.read() == pytest.approx((0, 0, 12.48), abs=0.04)
