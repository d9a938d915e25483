from contextlib import suppress

import pytest

from nsmeas.instruments.errors import InstrumentError, WrongInstrumentError
from nsmeas.simulator.faults import KINDS, Faults
from support.rig import CARRIER_DBM, CONFIGS, SWEEP, connected, exercise, make_rig

OF_INSTRUMENTS = [kind for kind in KINDS if kind != "eut-dropout"]


def soak(name, seed, rounds=90):
    faults = Faults(OF_INSTRUMENTS, 0.0, seed)
    rig = make_rig(name, faults=faults)
    for number in range(rounds):
        faults.rate = (0.1, 0.02, 0.002)[number % 3]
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
    exercise(rig.driver, rig.world)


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
