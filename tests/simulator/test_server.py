"""The served door, through pyvisa-py and pyserial."""

import random
import socket
import struct
import sys
from contextlib import closing, contextmanager, suppress
from dataclasses import replace

import pytest

from nsmeas.instruments.clock import WallClock
from nsmeas.instruments.errors import InstrumentError
from nsmeas.instruments.links import VisaLink
from nsmeas.instruments.registry import driver_class, open_link
from nsmeas.simulator import server
from nsmeas.simulator.faults import Faults
from nsmeas.simulator.twins.registry import make_twin
from support.rig import CONFIGS, exercise, make_world

CLOCK = WallClock(200.0)


def driver_at(name, address, timeout=5.0):
    config = replace(CONFIGS[name], address=address, timeout=timeout)
    return driver_class(config.driver)(config, open_link(config), CLOCK)


@contextmanager
def served(name, faults=None, timeout=5.0):
    world, config = make_world(clock=CLOCK), CONFIGS[name]
    twin = make_twin(config, world)
    twins = {name: faults.wrap(twin, config.name, world) if faults else twin}
    with (
        server.Server(twins, CLOCK, 200.0) as running,
        closing(driver_at(name, running.addresses[name], timeout)) as driver,
    ):
        yield driver, world


@pytest.mark.parametrize("name", [name for name in CONFIGS if name not in ("cxa", "fsw", "fpl", "dsa815", "grblhal")])
def test_every_driver_works_through_a_real_link(name):
    with served(name) as (driver, world):
        for _ in range(2):
            driver.connect()
            exercise(driver, world)


def test_a_serial_twin_is_served_on_a_socket_where_there_is_no_pty(monkeypatch):
    monkeypatch.setattr(server, "_HAS_PTY", False)
    with served("grbl") as (driver, world):
        assert driver.config.address.startswith("socket://127.0.0.1:")
        driver.connect()
        exercise(driver, world)


def test_clients_may_die_at_any_moment():
    seeded, script = (
        random.Random(1),
        b":SWE:POIN 40001\n*IDN?\n:TRAC? TRACE1\n*OPC?\n:INIT:CONT 0;:INIT;*OPC?\n*IDN?\n",
    )
    with served("mxa") as (driver, world):
        for _ in range(12):
            with socket.create_connection(("127.0.0.1", int(driver.config.address.split("::")[2]))) as client:
                if sys.platform != "win32":
                    client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", seeded.randrange(2), 0))
                client.sendall(script[: seeded.randrange(len(script) + 1)])
            driver.connect()
            exercise(driver, world)


@pytest.mark.parametrize("name", ["mxa", "zaber"])
@pytest.mark.parametrize("kind", ["late-reply", "dropped-link", "cut-reply"])
def test_faults_pass_through_the_served_door(name, kind):
    faults = Faults([kind], 0.0)
    with served(name, faults, timeout=0.5) as (driver, world):
        driver.connect()
        faults.rate = 1.0
        with pytest.raises(InstrumentError):
            exercise(driver, world)
        faults.rate = 0.0
        with suppress(InstrumentError):
            driver.connect()
        driver.connect()
        exercise(driver, world)


def test_a_dead_address_says_so(tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(InstrumentError, match=r"analyser: cannot reach TCPIP.*refused"):
            driver_at("mxa", f"TCPIP::127.0.0.1::{unused.getsockname()[1]}::SOCKET").connect()
    with pytest.raises(InstrumentError, match="positioner: cannot open"):
        driver_at("grbl", str(tmp_path / "ttyUSB0")).connect()
    with pytest.raises(ConnectionError, match="cannot load the VISA library"):
        VisaLink("TCPIP::127.0.0.1::1::SOCKET", str(tmp_path / "visa.dll")).open()


def test_a_peer_that_closes_in_mid_block_is_no_time_out():
    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        closing(VisaLink(f"TCPIP::127.0.0.1::{listener.getsockname()[1]}::SOCKET")) as link,
    ):
        link.open()
        assert link._socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
        with listener.accept()[0] as peer:
            peer.sendall(b"part")
        with pytest.raises(ConnectionError):
            link.read_into(memoryview(bytearray(100_000)), 60.0)


def test_a_twin_that_fails_does_not_take_the_server_with_it(caplog):
    with served("grbl", timeout=1.0) as (driver, _):
        driver.connect()
        driver.home()
        driver.link.write(b"$100=0\nG1 X-1 F100\n")
        with pytest.raises(InstrumentError):
            driver.move_to((-0.1, -0.1, -0.1))
        driver.connect()
    assert "has been restarted" in caplog.text


def test_the_path_for_a_vendors_visa_works_through_plain_visa_calls(monkeypatch):
    monkeypatch.setattr(VisaLink, "_prepare", lambda _: None)
    with served("mxa") as (driver, world):
        driver.connect()
        exercise(driver, world)
        with pytest.raises(TimeoutError):
            driver.link.read_until(b"\n", 0.05)
