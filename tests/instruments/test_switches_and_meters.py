"""The contracts of the switch and the broadband meter, for every driver on its twin."""

import struct
from dataclasses import replace

import pytest

from nsmeas.instruments.errors import InstrumentError, WrongInstrumentError
from nsmeas.instruments.registry import driver_class
from support.rig import METERS, SWITCHES, connected


@pytest.mark.parametrize("name", SWITCHES)
def test_one_route_at_a_time(name):
    rig = connected(name)
    rig.world.probes = [replace(rig.world.probes[0], switch_routes={"x": "101", "y": "103", "z": "105"})]
    for route in ("101", "105", "105", "103"):
        rig.driver.select(route)
        assert rig.world.closed_routes == {route}
    assert rig.driver.slow == (name == "rotary")


@pytest.mark.parametrize("name", SWITCHES)
def test_a_restart_of_the_switch_is_noticed(name):
    rig = connected(name)
    rig.driver.select("101")
    rig.twin.restart()
    with pytest.raises(InstrumentError):
        rig.driver.select("101")


def test_a_route_that_stays_closed_is_an_error_even_after_reconnecting():
    rig = connected("scpi", options=SWITCHES["scpi"].options | {"open_all": "ROUT:OPEN (@101:103)"})
    rig.driver.select("104")
    for _ in range(2):
        with pytest.raises(InstrumentError, match="route 104 did not open"):
            rig.driver.select("101")
        rig.driver.connect()


def test_the_commands_come_from_the_bench_file():
    rig = connected("scpi", options={"open_all": "ALL:OFF", "close": "PATH {route},ON", "is_closed": "PATH? {route}"})
    rig.driver.select("A1")
    assert rig.world.closed_routes == {"A1"}
    mistyped = replace(SWITCHES["scpi"], options={**rig.driver.config.options, "close": "PTH {route},ON"})
    driver = driver_class("scpi-switch")(mistyped, rig.link, rig.world.clock)
    driver.connect()
    with pytest.raises(InstrumentError, match="Undefined header"):
        driver.select("A2")


@pytest.mark.parametrize("route", ["x", "-10", "400"])
def test_a_rotary_route_must_be_an_angle_within_reach(route):
    with pytest.raises(WrongInstrumentError):
        connected("rotary").driver.select(route)


@pytest.mark.parametrize("name", METERS)
def test_a_meter_reads_the_field_on_three_axes_after_a_long_pause(name):
    rig = connected(name)
    rig.world.clock.sleep(3600)
    assert rig.driver.read() == pytest.approx((0, 0, 12.48), abs=0.04)


def test_a_reading_whose_bytes_hold_a_line_feed():
    rig = connected("ep601")
    assert b"\n" in struct.pack("<f", 8.625)
    rig.twin.field = lambda: [8.625, 0.0, 1.0]
    assert rig.driver.read() == (8.625, 0.0, 1.0)


def test_axes_that_do_not_add_up_are_refused():
    rig = connected("ep601")
    readings = iter([[3.0, 0.0, 0.0], [9.0, 0.0, 0.0]] * 3)
    rig.twin.field = lambda: next(readings)
    with pytest.raises(InstrumentError, match="do not add up"):
        rig.driver.read()


def test_moving_decimal_points_and_a_flat_battery():
    rig = connected("hi6005")
    rig.twin.field = lambda: [123.4, 5.67, 89.01]
    assert rig.driver.read() == (123.4, 5.67, 89.01)
    rig.twin.battery = "F"
    with pytest.raises(InstrumentError, match="battery"):
        rig.driver.read()


def test_closing_turns_the_laser_off():
    rig = connected("hi6105")
    assert rig.twin.powered
    rig.driver.close()
    assert not rig.twin.powered
