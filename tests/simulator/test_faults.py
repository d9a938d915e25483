from contextlib import suppress

import pytest

from nsmeas.instruments.errors import InstrumentError, WrongInstrumentError
from nsmeas.simulator.faults import KINDS, Faults
from support.rig import CARRIER_DBM, CONFIGS, POSITIONERS, SWEEP, connected, exercise, make_rig

OF_INSTRUMENTS = [kind for kind in KINDS if kind != "eut-dropout"] + ["controller-reset"]


def confirm_any_stop(driver):
    if getattr(driver, "stopped", None):
        driver.confirm_stop()


def soak(name, seed, rounds=90):
    faults = Faults(OF_INSTRUMENTS, 0.0, seed)
    rig = make_rig(name, faults=faults)
    for number in range(rounds):
        faults.rate = (0.1, 0.02, 0.002)[number % 3]
        confirm_any_stop(rig.driver)
        try:
            rig.driver.connect()
            exercise(rig.driver, rig.world)
        except InstrumentError as error:
            assert not isinstance(error, WrongInstrumentError), "a passing fault must stay worth a retry"
    assert not rig.world.collisions
    return rig, faults


@pytest.mark.parametrize("name", CONFIGS)
def test_faults_give_errors_and_never_a_wrong_number(name):
    rig, faults = soak(name, seed=1)
    assert len({fault.kind for fault in faults.injected}) >= 4
    faults.rate = 0.0
    with suppress(InstrumentError):  # the last fault may still be waiting for a reply to spoil
        rig.driver.connect()
    rig.driver.connect()
    confirm_any_stop(rig.driver)
    exercise(rig.driver, rig.world)


@pytest.mark.parametrize("name", [*POSITIONERS, "rotary"])
def test_a_passing_fault_of_the_link_is_not_taken_for_a_persons_stop(name):
    faults, stops = Faults(["timeout", "late-reply", "garbled-reply", "cut-reply", "dropped-link"], 0.0, 3), []
    rig = connected(name, faults=faults)
    for _ in range(25):
        faults.rate = 0.0
        with suppress(InstrumentError):
            rig.driver.connect()
            rig.driver.select("0") if name == "rotary" else rig.driver.home()
            faults.rate = 0.05
            for turn in range(3):
                rig.driver.select(f"{120 * turn}") if name == "rotary" else rig.driver.move_to((-0.05 * turn, 0, 0))
        rig.driver.halt()
        rig.driver.close()
        stops.append(rig.driver.stopped)
    assert len(faults.injected) > 10
    assert not any(stops)


def test_the_same_seed_gives_the_same_faults():
    first, again, other = (soak("scpi", seed)[1].injected for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("kind", ["overload", "eut-dropout"])
def test_faults_of_the_signal(kind):
    faults = Faults([kind], 1.0)
    driver = connected("mxa", faults=faults).driver
    driver.configure(SWEEP)
    trace = driver.hold(0.05)
    assert trace.dbm.max() < CARRIER_DBM - 3
    assert trace.overloaded == (kind == "overload")


def test_bad_requests():
    with pytest.raises(ValueError, match="no fault called fire"):
        Faults(["fire"], 0.1)
    with pytest.raises(ValueError, match="from 0 to 1"):
        Faults(KINDS, 5)
