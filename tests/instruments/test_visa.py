"""Drivers through pyvisa-py's VXI-11, HiSLIP and serial sessions, and what is said when one cannot be opened."""

import socket
import sys
from contextlib import closing, contextmanager
from dataclasses import replace
from importlib.util import find_spec
from types import SimpleNamespace

import pytest
import pyvisa
from pyvisa_py import tcpip

from nsmeas.instruments.clock import WallClock
from nsmeas.instruments.errors import InstrumentError
from nsmeas.instruments.links import VisaLink
from nsmeas.instruments.registry import check_config, driver_class, open_link
from nsmeas.simulator.doors import Server
from nsmeas.simulator.scpi_twin import block
from nsmeas.simulator.twins.registry import make_twin
from support.lan import HislipInstrument, Vxi11Instrument
from support.records import assert_is_the_field, record
from support.rig import CONFIGS, exercise, make_rig, make_world
from support.scopes import bench, field

both = pytest.mark.parametrize("protocol", [Vxi11Instrument, HislipInstrument])


def driver_at(config, address, clock):
    config = replace(config, address=address)
    assert check_config(config.name, config) == []
    return closing(driver_class(config.driver)(config, open_link(config), clock))


@contextmanager
def on_lan(protocol, twin, **behaviour):
    with protocol(twin) as server, driver_at(twin.config, server.address, twin.world.clock) as driver:
        vars(server).update(behaviour)
        yield driver, server


@both
@pytest.mark.parametrize("name", ["mxa", "fsv", "dsa832", "ssa", "scpi"])
def test_an_analyser_or_a_switch_works_without_interrupting_a_query(protocol, name):
    twin = make_rig(name).twin
    with on_lan(protocol, twin) as (driver, _):
        driver.connect()
        exercise(driver, twin.world)
    assert not twin.errors


@both
@pytest.mark.parametrize("name", ["mso56", "dsox3000", "dho900", "sds-hd"])
def test_a_scope_gives_its_record(protocol, name):
    rig = bench(name, field(30))
    with on_lan(protocol, rig.twin.twin, largest_read=1 << 16) as (rig.scope, _):
        rig.scope.connect()
        assert_is_the_field(*record(rig, rate=20e6)[:2])
    assert not rig.twin.errors


@both
def test_a_reply_may_end_without_a_line_feed(protocol):
    twin = make_rig("mxa").twin
    with on_lan(protocol, twin, line_feeds=False) as (driver, _):
        driver.connect()
        exercise(driver, twin.world)


def test_a_query_that_is_never_answered_leaves_the_dialogue_in_step():
    twin = make_rig("dsa815", timeout=0.3).twin
    for protocol in (Vxi11Instrument, HislipInstrument):
        with on_lan(protocol, twin) as (driver, _):
            driver.connect()
            exercise(driver, twin.world)


def sending(twin, payload):
    twin._handlers[":BLOCK?"] = lambda _: block(payload)
    return twin


def test_a_large_vxi11_read_does_not_use_up_its_time_out(monkeypatch):
    """1 MB at 1 MB/s, by a clock that only the server moves."""
    payload, now = bytes(range(256)) * 4000, [0.0]
    monkeypatch.setattr(tcpip, "time", SimpleNamespace(time=lambda: now[0]))
    monkeypatch.setattr("support.lan.time", SimpleNamespace(sleep=lambda seconds: now.__setitem__(0, now[0] + seconds)))
    twin = sending(make_rig("mxa").twin, payload)
    with on_lan(Vxi11Instrument, twin, largest_read=4096, seconds_a_read=4.096e-3) as (driver, _):
        driver.connect()
        assert driver.scpi.query_block(":BLOCK?") == payload
    assert now[0] > 1


@both
def test_a_block_of_any_size_is_read_to_its_end(protocol):
    twin = make_rig("mxa").twin
    with on_lan(protocol, twin, largest_read=1 << 20) as (driver, _):
        driver.connect()
        for edge in (20480, 2 * 20480, 1 << 18):
            for size in range(edge - 2, edge + 40):
                sending(twin, b"\n" * size)
                assert len(driver.scpi.query_block(":BLOCK?")) == size
    assert not twin.errors


@pytest.mark.parametrize("error", [8, 17], ids=["unsupported", "failed"])
def test_a_refused_device_clear_does_no_harm(error):
    twin = make_rig("mxa").twin
    with on_lan(Vxi11Instrument, twin, clear_error=error, unread=b"+1.0E7\n") as (driver, server):
        driver.connect()
        exercise(driver, twin.world)
    assert server.clears == 1


def test_no_device_clear_is_sent_over_usb(monkeypatch):
    """One hung a DHO. A VXI-11 session stands in for the USB one."""
    twin, opened = make_rig("mxa").twin, pyvisa.ResourceManager.open_resource
    with Vxi11Instrument(twin) as server:
        monkeypatch.setattr(pyvisa.ResourceManager, "open_resource", lambda self, _, **k: opened(self, server.address))
        with driver_at(twin.config, "USB0::0x1AB1::0x044C::DHO9::INSTR", twin.world.clock) as driver:
            driver.connect()
            exercise(driver, twin.world)
    assert server.clears == 0


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pty")
def test_lines_are_still_read_after_a_block_on_a_serial_port():
    clock = WallClock(200.0)
    twin = make_twin(CONFIGS["mxa"], make_world(clock=clock))
    twin.serial_port = True
    with (
        Server({"it": twin}, clock, 200.0) as server,
        driver_at(twin.config, f"ASRL{server.addresses['it']}::INSTR", clock) as driver,
    ):
        driver.connect()
        for _ in range(2):
            exercise(driver, twin.world)


@pytest.mark.parametrize(
    ("behaviour", "words"),
    [
        ({"link_error": 3}, "does not know this device name"),
        ({"link_error": 9}, "no connection free"),
        ({"clear_error": 11}, "locked by another program"),
    ],
)
def test_a_vxi11_refusal_is_named(behaviour, words):
    with on_lan(Vxi11Instrument, make_rig("mxa").twin, **behaviour) as (driver, _), pytest.raises(InstrumentError) as e:
        driver.connect()
    assert words in str(e.value) and "cable" not in str(e.value)


@pytest.mark.parametrize("form", ["127.0.0.1,{}::INSTR", "127.0.0.1::hislip0,{}::INSTR", "127.0.0.1::{}::SOCKET"])
def test_a_refused_connection_is_not_blamed_on_the_cable(form):
    with socket.socket() as unused, pytest.raises(ConnectionError, match=r"refused.*remote control") as error:
        unused.bind(("127.0.0.1", 0))
        VisaLink("TCPIP::" + form.format(unused.getsockname()[1])).open()
    assert "cable" not in str(error.value)


def test_a_host_name_that_is_not_known(monkeypatch):
    def unknown(*_):
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

    monkeypatch.setattr(socket.socket, "connect", unknown)
    with pytest.raises(ConnectionError, match="host name is not known"):
        VisaLink("TCPIP::127.0.0.1::hislip0,1::INSTR").open()


@pytest.mark.parametrize(("address", "module"), [("USB0::0x1AB1::0x044C::DHO9::INSTR", "usb"), ("GPIB0::18", "gpib")])
def test_a_missing_back_end_is_named(address, module):
    if find_spec(module) or find_spec(f"{module}_ctypes"):
        pytest.skip("it is installed, and would look for the instrument")
    with pytest.raises(ConnectionError, match=rf"no {module.upper()} back end.*visa_library") as error:
        VisaLink(address).open()
    assert "cable" not in str(error.value) and "\n" not in str(error.value)


def test_a_hislip_connection_that_is_dropped_says_so():
    def drop(_):
        raise ConnectionResetError

    twin = make_rig("mxa").twin
    with on_lan(HislipInstrument, twin) as (driver, _):
        driver.connect()
        twin.receive = drop
        with pytest.raises(InstrumentError, match="connection was lost"):
            driver.scpi.query("*IDN?")
