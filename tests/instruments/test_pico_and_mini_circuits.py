"""Both drivers on their twins, and the PicoScope's on the maker's own Python library over a made-up C library."""

import sys
from ctypes import c_int16
from unittest import mock

import numpy as np
import pytest

from nsmeas.instruments.config import InstrumentConfig
from nsmeas.instruments.errors import InstrumentError, WrongInstrumentError
from nsmeas.instruments.probe import AnalogueProbe
from nsmeas.instruments.registry import check_config, driver_class, make_offline
from nsmeas.instruments.scopes.role import RecordTiming, ScopeSetup, fast_enough
from nsmeas.procedures.captures.waveform import assess_waveform
from nsmeas.standard.limits import Band
from support import lab, scopes
from support.waveforms import db

PICO = InstrumentConfig("scope", "picoscope-5000d", "JO247/0123", "5444D", options={"feed_through": "50 ohm"})
SETUP = ScopeSetup((1, 2, 3), 50.0, RecordTiming(25e6, 1000), 0.15)


def pico(*sources, **options):
    with mock.patch.dict(scopes.SCOPES, pico=PICO):
        return scopes.bench("pico", *sources, **options)


def test_a_full_reading_on_the_pico_twin():
    rig = pico(scopes.field(50, 100e3), emissions=[], band=Band(3e3, 100e3))
    assessment = assess_waveform(rig.capture().full(), rig.measurand)
    assert abs(db(assessment.level / 50)) < 0.1
    assert not [finding for finding in assessment.findings if finding.blocking]


def test_one_second_of_the_full_range_is_one_shot():
    assert fast_enough(make_offline(PICO), 20e6, 1.0).reaches(20e6, 1.0)


@pytest.mark.parametrize(("status", "remedy"), [(282, "mains adapter"), (286, "USB 3")])
def test_two_channels_are_an_error(status, remedy):
    rig = pico()
    rig.twin.twin.power_status = status
    with pytest.raises(WrongInstrumentError, match=remedy):
        rig.scope.connect()


def test_clipping_and_a_restart_are_seen():
    rig = pico(scopes.field(100))
    rig.scope.acquire(SETUP)
    assert next(rig.scope.pieces()).clipped
    rig.scope.acquire(SETUP)
    rig.twin.restart()
    with pytest.raises(InstrumentError, match="get_values failed"):
        list(rig.scope.pieces())


def test_the_pico_needs_its_serial_number_and_terminators():
    bare = InstrumentConfig("scope", "picoscope-5000d", "USB0::1::INSTR", "5242D")
    assert [key for key, _ in check_config("scope", bare)] == ["address", "model"]
    assert "feed-through" in driver_class(bare.driver).check_probe(bare, AnalogueProbe({}, 50.0))[0]
    with mock.patch.dict(sys.modules, pypicosdk=None), pytest.raises(InstrumentError, match=r"nsmeas\[pico\]"):
        make_offline(PICO).connect()


class CLibrary:
    """Records each call, and fills in what the real one returns through pointers."""

    def __init__(self):
        self.calls, self.buffers, self.refusals = [], {}, {}

    def __getattr__(self, name):
        return lambda *arguments: self.call(name.removeprefix("ps5000a"), arguments)

    def call(self, name, arguments):
        self.calls.append((name, arguments))
        if name in self.refusals:
            return self.refusals[name]
        values = {"MinimumValue": -32767, "MaximumValue": 32767, "GetDeviceResolution": 2, "IsReady": 1}
        if name in values:
            arguments[1]._obj.value = values[name]
        elif name == "GetUnitInfo":
            arguments[3]._obj.value = 16
            if arguments[1] is not None:
                arguments[1].value = {1: b"3.0", 3: b"5444D", 4: b"JO247/0123"}.get(arguments[4].value, b"1")
        elif name == "ChannelCombinationsStateless":
            arguments[2]._obj.value = 1
            if arguments[1] is not None:
                arguments[1]._obj[0] = 0b1111
        elif name == "GetTimebase2":
            arguments[3]._obj.value = 8 * (arguments[1] - 2)
        elif name == "SetDataBuffer":
            self.buffers[arguments[1]] = arguments[2]
        elif name == "GetValues":
            for channel, buffer in self.buffers.items():
                assert buffer._type_ is c_int16
                np.ctypeslib.as_array(buffer)[:] = 8192 * channel
        return 0


def on_the_makers_library():
    library = pytest.importorskip("pypicosdk")
    unit = library.ps5000a("pytest")  # its own way to load no C library
    unit.dll = dll = CLibrary()
    with mock.patch.object(library, "ps5000a", return_value=unit):
        scope = make_offline(PICO)
        assert scope.connect().serial == "JO247/0123"
    return library, dll, scope


@pytest.mark.parametrize("call", ["SetChannel", "RunBlock", "IsReady", "GetValues"])
@pytest.mark.parametrize(("status", "cause"), [(282, "power supply not connected"), (39, "busy")])
def test_a_refusal_that_the_library_lets_pass_gives_no_record(call, status, cause):
    """It would hand over the last record, or a buffer of zeros."""
    _, dll, scope = on_the_makers_library()
    dll.refusals[call] = status
    with pytest.raises(InstrumentError, match=cause):
        scope.acquire(SETUP)
        list(scope.pieces())


def test_every_call_suits_the_makers_library():
    library, dll, scope = on_the_makers_library()
    assert scope.acquire(SETUP).span == 0.2
    (piece,) = scope.pieces()
    assert piece.peaks == pytest.approx((0, 0.05, 0.1), rel=1e-3)
    last = dict(dll.calls)
    assert last["OpenUnit"][1:] == (b"JO247/0123", library.RESOLUTION.BIT_14)
    assert last["RunBlock"][1:4] == (0, 1000, 7)
    assert last["SetSimpleTrigger"][1] is False
    on = [given[1:5] for name, given in dll.calls if name == "SetChannel" and given[2]]
    assert on == [(channel, True, library.COUPLING.DC, library.RANGE.mV200) for channel in range(3)]


SWITCH = InstrumentConfig("switch", "mini-circuits-rc", "TCPIP::127.0.0.1::23::SOCKET", "RC-2SP4T-A18")


def switch():
    with mock.patch.dict(scopes.SCOPES, switch=SWITCH):
        rig = scopes.bench("switch")
    rig.world.probes[0].switch_routes.update(x="A1", y="2", z="A4+B3")
    return rig


def test_each_route_is_closed_alone():
    rig = switch()
    for route in ("A4+B3", "A1", "2"):
        rig.scope.select(route)
        assert rig.world.closed_routes == {route}
    with pytest.raises(WrongInstrumentError, match="A1 to B4"):
        rig.scope.select("A5")


def test_a_restart_and_a_dead_supply_are_seen():
    rig = switch()
    rig.scope.select("A1")
    rig.twin.restart()
    with pytest.raises(InstrumentError, match="may have restarted"):
        rig.scope.select("A1")
    rig.scope.connect()
    rig.twin.twin.has_power = False
    with pytest.raises(InstrumentError, match="24 V"):
        rig.scope.select("A1")


def test_a_solid_state_switch_is_refused():
    config = InstrumentConfig("switch", SWITCH.driver, SWITCH.address, "USB-1SP8T-63H")
    assert [key for key, _ in check_config("switch", config)] == ["model"]


def test_a_dry_run_with_both(tmp_path):
    commands = dict.fromkeys(("open_all", "close", "is_closed"), lab.DROP)
    instruments = {
        "scope": {"driver": PICO.driver, "model": "5444D", "address": PICO.address, **PICO.options},
        "switch": {"driver": SWITCH.driver, "address": SWITCH.address, **commands},
    }
    probes = {"H": {"switch_routes": {"x": "A1", "y": "A2", "z": "A3"}}, "E": lab.DROP}
    run = lab.spot_check(tmp_path, lab.condition(fields=["H"]), bench={"instruments": instruments, "probes": probes})
    assert run.result("top", "H").valid
    assert lab.decibels(run.result("top", "H").exposure_ratio, lab.on_axis() / 90) < 0.2
