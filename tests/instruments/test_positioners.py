"""The positioner's contract, for every driver on its twin."""

import pytest

from nsmeas.instruments.errors import InstrumentError, PositionLostError, WrongInstrumentError
from nsmeas.simulator.pace import Pace
from support.rig import ABOVE, POSITIONERS, connected, make_rig

every_positioner = pytest.mark.parametrize("name", POSITIONERS)
CORNER = (-0.35, -0.25, -0.01)


def homed(name, **changes):
    rig = connected(name, **changes)
    rig.driver.home()
    return rig


def interrupt_a_move(rig):
    """As Ctrl-C does, a second into the motion."""
    clock, sleep = rig.world.clock, rig.world.clock.sleep

    def interrupted(seconds):
        if rig.twin.carriage.moving():
            del clock.sleep
            sleep(1.0)
            raise KeyboardInterrupt
        sleep(seconds)

    clock.sleep = interrupted
    with pytest.raises(KeyboardInterrupt):
        rig.driver.move_to(ABOVE)
    assert rig.twin.carriage.moving()


@every_positioner
def test_it_arrives_where_it_says_at_the_bench_speed(name):
    rig = homed(name)
    rig.link.pace = Pace()  # the motion alone
    assert rig.driver.move_to(ABOVE) == pytest.approx(ABOVE, abs=1e-5)
    began = rig.world.clock.now()
    assert rig.driver.move_to((-0.1, *ABOVE[1:])) == pytest.approx(rig.world.locate(), abs=1e-5)
    assert rig.world.clock.now() - began == pytest.approx(0.1 / 0.05 + 0.05 / 0.2, abs=0.07)
    assert not rig.world.collisions


@every_positioner
def test_nothing_moves_before_homing_or_beyond_travel(name):
    rig = make_rig(name)
    start = rig.world.locate()
    rig.driver.connect()
    with pytest.raises(PositionLostError):
        rig.driver.move_to(ABOVE)
    assert rig.world.locate() == start
    home = rig.driver.home()
    for target in ((0.01, -0.1, -0.1), (float("nan"), -0.1, -0.1)):
        with pytest.raises(WrongInstrumentError, match="outside its travel"):
            rig.driver.move_to(target)
    assert rig.world.locate() == pytest.approx(home, abs=1e-5)


@every_positioner
def test_homing_from_beside_the_eut_goes_up_first(name):
    for x in (-0.32, -0.08):
        rig = homed(name)
        rig.driver.move_to((x, -0.15, -0.01))
        rig.driver.move_to((x, -0.15, -0.148))
        rig.driver.home()
        assert not rig.world.collisions


@every_positioner
def test_the_twin_records_a_path_through_the_eut(name):
    rig = homed(name)
    for target in ((-0.32, -0.15, -0.01), (-0.32, -0.15, -0.148), (-0.08, -0.15, -0.148)):
        assert not rig.world.collisions
        rig.driver.move_to(target)
    assert rig.world.collisions


@every_positioner
@pytest.mark.parametrize("mishap", ["restart", "alarm"])
def test_after_a_mishap_nothing_moves_until_it_has_homed(name, mishap):
    rig = homed(name)
    rig.driver.move_to(ABOVE)
    getattr(rig.twin, mishap)()
    rig.world.clock.sleep(5)
    for _ in range(2):
        with pytest.raises(PositionLostError):
            rig.driver.move_to(CORNER)
    assert rig.world.locate() == pytest.approx(ABOVE, abs=1e-5)
    assert bool(rig.driver.stopped) == (mishap == "restart")
    if rig.driver.stopped:
        rig.driver.confirm_stop()
    rig.driver.home()
    rig.driver.move_to(CORNER)
    assert rig.world.locate() == pytest.approx(CORNER, abs=1e-5)


@every_positioner
def test_halt_stops_the_motion_and_keeps_the_position_if_it_can(name):
    rig = homed(name)
    interrupt_a_move(rig)
    rig.driver.halt()
    assert not rig.twin.carriage.moving()
    if name == "marlin":
        with pytest.raises(PositionLostError):
            rig.driver.move_to(CORNER)
    else:
        assert rig.world.locate()[2] > ABOVE[2] + 0.03
        assert rig.driver.move_to(CORNER) == pytest.approx(rig.world.locate(), abs=1e-5)


@every_positioner
def test_halt_never_raises(name):
    rig = homed(name)
    interrupt_a_move(rig)
    rig.link.close()
    rig.driver.halt()
    with pytest.raises(PositionLostError):
        rig.driver.move_to(CORNER)


@every_positioner
@pytest.mark.parametrize("state", ["moving", "alarm", "booting"])
def test_connecting_copes_with_what_a_killed_program_left(name, state):
    rig = homed(name)
    interrupt_a_move(rig)
    rig.driver = type(rig.driver)(rig.driver.config, rig.link, rig.world.clock)
    if state != "moving":
        rig.twin.alarm() if state == "alarm" else rig.twin.restart()
    rig.driver.connect()
    assert not rig.twin.carriage.moving()
    rig.driver.home()
    rig.driver.move_to(ABOVE)
    assert rig.world.locate() == pytest.approx(ABOVE, abs=1e-5)


@every_positioner
def test_a_silent_controller_is_an_error(name):
    rig = make_rig(name)
    rig.twin.deaf_until = float("inf")
    with pytest.raises(InstrumentError, match=r"^positioner: "):
        rig.driver.connect()


@pytest.mark.parametrize("name", ["grbl", "zaber", "newport"])
def test_travel_beyond_the_controllers_is_refused(name):
    rig = make_rig(name)
    rig.driver.travel = ((-0.5, 0.0), *rig.driver.travel[1:])
    with pytest.raises(WrongInstrumentError, match="x -500 to 0 mm"):
        rig.driver.connect()


def test_a_move_that_marlin_clips_is_no_arrival():
    rig = homed("marlin")
    rig.twin.travel = ((-0.3, 0.0), *rig.twin.travel[1:])
    with pytest.raises(PositionLostError, match="left its path"):
        rig.driver.move_to(CORNER)


def test_marlin_keeps_its_motors_on():
    rig = homed("marlin")
    rig.world.clock.sleep(600)
    rig.driver.move_to(ABOVE)
    assert rig.world.locate() == pytest.approx(ABOVE, abs=1e-5)


@pytest.mark.parametrize(("name", "top"), [("grbl", 0), ("marlin", 0.2), ("zaber", 0), ("newport", 0.1)])
def test_positive_machine_coordinates(name, top):
    rig = homed(name, travel=((0.0, 0.3), (0.0, 0.2), (top - 0.2, top)))
    target = (0.25, 0.05, top - 0.15)
    rig.driver.move_to(target)
    assert rig.world.locate() == pytest.approx(target, abs=1e-5)
