"""A driver that is reached by neither VISA nor a serial port takes one file and one registration."""

import socket
import sys
import threading
from dataclasses import replace

import pytest

from nsmeas.instruments import registry
from nsmeas.sessions import InputError, open_bench
from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.running.virtual import serving
from support import lab
from support.rig import CONFIGS

RELAY_BOX = '''
"""A made-up relay box, which repeats each datagram that names the route to close."""
import re
import socket

from nsmeas.sessions import Driver, DriverSpec, Identity, InstrumentError, Transport


class Datagrams:
    def __init__(self, config):
        self.port, self.socket = int(config.address.rpartition(":")[2]), None

    def open(self):
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.connect(("127.0.0.1", self.port))

    def close(self):
        if self.socket:
            self.socket.close()

    def write(self, data):
        self.socket.send(data)

    def read_until(self, terminator, timeout):
        self.socket.settimeout(timeout)
        return self.socket.recv(100)


class RelayBox(Driver):
    slow = False

    def connect(self):
        self.link.open()
        self.select("none")
        return Identity("Acme", "Relay box", "1", "1")

    def select(self, route):
        self.link.write(route.encode() + b"\\n")
        if self.link.read_until(b"\\n", self.config.timeout).strip().decode() != route:
            raise InstrumentError("the relay did not close")


class RelayBoxTwin:
    def __init__(self, config, world):
        self.world, self.reply = world, b""

    def connect(self):
        self.reply = b""

    restart = connect

    def receive(self, data):
        self.world.closed_routes, self.reply = {data.decode().strip()}, data

    def transmit(self):
        reply, self.reply = self.reply, b""
        return reply

    def next_due(self):
        return None


UDP = Transport("an address such as udp:9000", re.compile(r"udp:\\d+").fullmatch, Datagrams)
SPEC = DriverSpec("switch", RelayBox, UDP, RelayBoxTwin)
'''


@pytest.fixture
def relay_box(tmp_path, monkeypatch):
    (tmp_path / "relay_box.py").write_text(RELAY_BOX)
    (info := tmp_path / "relay_box-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: relay-box\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[nsmeas.drivers]\nrelay-box = relay_box:SPEC\n")
    monkeypatch.syspath_prepend(tmp_path)
    registry._plugins.cache_clear()
    yield
    registry._plugins.cache_clear()
    sys.modules.pop("relay_box", None)


def session_with(folder, address):
    switch = {"driver": "relay-box", "address": address} | dict.fromkeys(("open_all", "close", "is_closed"), lab.DROP)
    condition = lab.condition(fields=["H"])
    return lab.write(
        folder, condition, sources=[lab.LOOP], bench={"instruments": {"switch": switch, "scope": lab.DROP}}
    )


def test_its_addresses_are_checked_by_its_own_rule(relay_box, tmp_path):
    assert "relay-box" in registry.driver_names("switch")
    with pytest.raises(InputError, match=r"COM3 is not a valid address. Give an address such as udp:9000"):
        open_bench(session_with(tmp_path, "COM3"))


def test_a_dry_run_measures_through_its_twin(relay_box, tmp_path):
    run = open_bench(session_with(tmp_path, "udp:9000"), dry_run=True).run_session(tmp_path / "run")
    assert run.result("top", "H").exposure_ratio == pytest.approx(lab.on_axis() / 90, rel=0.02)


def test_its_twin_can_be_served(relay_box, tmp_path):
    session, served = session_with(tmp_path, "udp:9000"), tmp_path / "served.yaml"
    with serving(load_inputs(session, with_scene=True), served, 500.0):
        assert open_bench(session, bench=served).identities()["switch"]["maker"] == "Acme"


def test_a_real_bench_opens_its_transport(relay_box):
    heard = []

    def repeat():
        for _ in range(2):
            data, sender = box.recvfrom(100)
            heard.append(data)
            box.sendto(data, sender)

    with socket.socket(type=socket.SOCK_DGRAM) as box:
        box.bind(("127.0.0.1", 0))
        threading.Thread(target=repeat, daemon=True).start()
        config = replace(CONFIGS["scpi"], driver="relay-box", address=f"udp:{box.getsockname()[1]}", options={})
        driver = registry.make_offline(config)
        driver.connect()
        driver.select("102")
        driver.close()
    assert heard == [b"none\n", b"102\n"]
