"""The twin follows physics and the manual, so a driver that forgets something gets a wrong answer."""

from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
import pyvisa

from nsmeas import sim_configs
from nsmeas.instruments.scpi import Scpi
from nsmeas.simulator.device_file import load_device
from nsmeas.simulator.signals import AmplitudeModulation, Burst, FrequencySweep
from support.rig import CARRIER, CARRIER_DBM, SWEEP, coil, connected, make_rig, make_world

SET_UP = {
    ":INIT:CONT": "OFF",
    ":INP:COUP": "DC",
    ":FREQ:STAR": "100e3",
    ":FREQ:STOP": "160e3",
    ":BAND:RES": "3e3",
    ":BAND:VID": "10e3",
    ":SWE:TYPE": "FFT",
    ":DET:TRAC": "POS",
    ":TRAC1:TYPE": "MAXH",
    ":AVER:COUN": "400",
    ":POW:ATT": "30",
}


def by_hand(*sources):
    scpi = Scpi(make_rig("mxa", *sources).link, "analyser", 100.0)
    scpi.connect()
    return scpi


def peak_after(settings, source):
    scpi = by_hand(source)
    for header, value in settings.items():
        scpi.write(f"{header} {value}")
    scpi.query(":INIT;*OPC?")
    return max(map(float, scpi.query(":TRAC? TRACE1").split(",")))


def held(*sources, name="mxa", seconds=1.0, world=None, **sweep):
    driver = connected(name, *sources, world=world).driver
    driver.configure(replace(SWEEP, **sweep))
    return driver.hold(seconds).dbm


@pytest.mark.parametrize(
    ("forgotten", "burst"),
    [
        (":INP:COUP", None),
        (":POW:ATT", None),
        (":TRAC1:TYPE", Burst(0.02, 5.0, delay=1.0)),
        (":AVER:COUN", Burst(0.02, 5.0, delay=1.0)),
        (":BAND:RES", Burst(1e-3, 7.3e-3)),
    ],
)
def test_a_forgotten_setting_changes_the_answer(forgotten, burst):
    source = coil(15.0, burst=burst)
    assert peak_after(SET_UP, source) == pytest.approx(15, abs=0.05)
    assert peak_after({key: value for key, value in SET_UP.items() if key != forgotten}, source) < 14.5


def test_only_the_peak_detector_finds_a_carrier_between_bins():
    coarse = SET_UP | {":SWE:POIN": "11"}  # 2 kHz from the nearest bin: 3.01 dB × (2 / 1.5)² down
    assert peak_after(coarse, coil(0.0)) == pytest.approx(0, abs=0.01)
    assert peak_after(coarse | {":DET:TRAC": "SAMP"}, coil(0.0)) == pytest.approx(-5.35, abs=0.02)


def test_a_narrow_vbw_lowers_a_burst():
    assert peak_after(SET_UP | {":BAND:VID": "100"}, coil(0.0, burst=Burst(1e-3, 7.3e-3))) < -6


def test_the_filter_is_three_db_down_at_half_the_rbw():
    dbm = held(points=6001)
    assert (dbm > CARRIER_DBM - 3.01).sum() * 10 == pytest.approx(3e3, abs=30)


def test_sources_add_as_physics_says():
    assert held(coil(), coil(frequency=CARRIER + 10)).max() == pytest.approx(CARRIER_DBM + 6.02, abs=0.05)
    assert held(coil(), coil(phase=np.pi / 2)).max() == pytest.approx(CARRIER_DBM + 3.01, abs=0.05)
    assert held(coil(), coil(normal=(0, 0, -1))).max() < -85


def test_noise_follows_rbw_and_attenuation():
    floor = np.median(held(coil(-200)))
    assert np.median(held(coil(-200), attenuation_db=30)) - floor == pytest.approx(20, abs=0.3)
    assert np.median(held(coil(-200), rbw=30e3)) - floor == pytest.approx(10, abs=0.4)


def test_the_local_oscillator_shows_near_zero():
    assert held(coil(-200), start=3e3, stop=30e3)[0] > -40 > -90 > held(coil(-200), start=3e3, stop=30e3, rbw=300)[0]


def test_a_probe_calibrated_into_a_high_impedance_reads_low():
    assert held(world=make_world(load=1e6)).max() == pytest.approx(CARRIER_DBM - 6.02, abs=0.05)


@pytest.mark.parametrize("name", ["mxa", "dsa832"])
@pytest.mark.parametrize(
    ("signal", "change"),
    [
        ({"am": AmplitudeModulation(0.5, 37.0)}, 3.52),  # the crest
        ({"am": AmplitudeModulation(0.5, 20e3)}, 0.0),  # the carrier, between resolved sidebands
        ({"burst": Burst(5e-3, 47e-3)}, 0.0),
        ({"burst": Burst(5e-6, 50e-6)}, -20.0),  # lines, lowered by the duty cycle
    ],
)
def test_modulation(name, signal, change):
    level = held(coil(0, **signal), name=name, seconds=3.0).max()
    assert level == pytest.approx(change, abs=0.1)


def test_a_short_pulse_is_desensitised():
    """By its length times the impulse bandwidth, which for a Gaussian is 1.505 RBW."""
    level = held(coil(-20, burst=Burst(20e-6, 3.1e-3)), seconds=5.0).max()
    assert level == pytest.approx(-20 + 20 * np.log10(20e-6 * 1.505 * 3e3), abs=0.2)


def test_a_moving_carrier_fills_its_band_only_in_time():
    source = coil(frequency=110e3, sweep=FrequencySweep(150e3, 2.0))
    assert held(source, seconds=2.0)[110:490].min() == pytest.approx(CARRIER_DBM, abs=0.1)
    assert held(source, seconds=0.5)[300:].max() < -80


def test_the_parser_takes_every_form_and_queues_errors():
    scpi = by_hand()
    scpi.write("sense:frequency:start 1 MHz;stop 2e6;:Detector:Trace1 positive;:BAND 1234")
    assert scpi.query_all([":FREQ:STAR?", "STOP?", ":DET:TRAC?", ":BAND?"]) == [
        "+1.000000000E+06",
        "+2.000000000E+06",
        "POS",
        "+1.200000000E+03",
    ]
    scpi.write(":FREQU:STAR 1;:DET:TRAC PEAK;:POW:ATT 99;:POW:ATT ten;:POW:ATT")
    assert [error.split(",")[0] for error in scpi.drain_errors()] == ["-113", "-224", "-222", "-104", "-109"]


@pytest.mark.parametrize("name", ["keysight_x_series", "rs_fsv", "rigol_dsa800", "siglent_ssa3000x", "scpi_switch"])
def test_stock_pyvisa_sim_loads_the_file(name):
    manager = pyvisa.ResourceManager(f"{files(sim_configs) / name}.yaml@sim")
    (address,) = manager.list_resources("?*")
    with manager.open_resource(address, read_termination="\n", write_termination="\n") as device:
        assert "SIMULATED" in device.query("*IDN?")
        if settings := load_device(f"{name}.yaml").settings:
            assert float(device.query(":FREQ:STOP?")) == settings["stop"].preset
            device.write(":FREQ:STOP 160000")
            assert float(device.query(":FREQ:STOP?")) == 160e3


@pytest.mark.parametrize("name", ["dsa832", "ssa"])
def test_a_model_whose_manual_has_no_joined_commands_takes_none(name):
    rig = connected(name)
    rig.driver.scpi.write(":FREQ:STAR 1000;:FREQ:STOP 2000")
    assert rig.driver.scpi.query_float(":FREQ:STOP?") > 1e9


def test_a_query_may_overtake_the_settings_in_its_message_on_an_rs():
    scpi = connected("fsw").driver.scpi
    assert scpi.query_float(":FREQ:STOP 2000;:FREQ:STOP?") > 1e9
    assert scpi.query_float(":FREQ:STOP 3000;*WAI;:FREQ:STOP?") == 3000
