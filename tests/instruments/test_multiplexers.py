"""RF multiplexers, which cannot open: each bank always has one channel closed."""

from dataclasses import replace

import pytest

from nsmeas.instruments.errors import InstrumentError
from nsmeas.instruments.registry import check_config
from support.rig import CONFIGS, connected, make_world

CLOSING = {"close": "ROUT:CLOS (@{route})", "is_closed": "ROUT:CLOS? (@{route})"}
BANK_1, BANK_2 = ("111", "112", "113"), ("121", "122", "123")


def multiplexer(*probes, model="34970A", **options):
    world = make_world()
    world.probes = [
        replace(probe, switch_routes=dict(zip("xyz", routes, strict=True)))
        for probe, routes in zip(world.probes, probes, strict=False)
    ]
    assert check_config("switch", replace(CONFIGS["scpi"], options=CLOSING | options)) == []
    return connected("scpi", world=world, model=model, options=CLOSING | options)


def assert_one_at_a_time(rig):
    routes = [route for probe in rig.world.probes for route in probe.switch_routes.values()]
    for route in routes + routes[::-1]:
        rig.driver.select(route)
        assert rig.world.closed_routes == {route}


@pytest.mark.parametrize("model", ["34970A", "34980A", None])
def test_closing_one_channel_opens_the_last(model):
    assert_one_at_a_time(multiplexer(BANK_1, model=model))


def test_a_second_probe_on_another_bank_with_a_third_bank_to_choose_between_them():
    assert_one_at_a_time(multiplexer([f"{route},211" for route in BANK_1], [f"{route},212" for route in BANK_2]))


def test_a_second_probe_on_another_bank_with_each_parked_on_a_spare_channel():
    assert_one_at_a_time(multiplexer(BANK_1, BANK_2, open_all="ROUT:CLOS (@114,124)"))


def test_two_probes_that_would_both_stay_connected_are_refused():
    rig = multiplexer(BANK_1, BANK_2)
    rig.driver.select("113")
    with pytest.raises(InstrumentError, match=r"route 113 did not open.*spare channel"):
        rig.driver.select("121")


def test_a_module_that_refuses_to_open_says_what_to_do():
    rig = multiplexer(BANK_1, model="34980A", open_all="ROUT:OPEN (@111:113)")
    rig.twin.cannot_open = True
    with pytest.raises(InstrumentError, match="remove open_all"):
        rig.driver.select("111")


def test_relays_that_can_all_be_closed_need_open_all():
    rig = multiplexer(BANK_1)
    rig.twin.cannot_open = False
    rig.driver.select("111")
    with pytest.raises(InstrumentError, match="route 111 did not open"):
        rig.driver.select("112")


def test_a_route_of_two_relays_is_closed_only_when_both_are():
    rig = multiplexer([f"{route},211" for route in BANK_1])
    rig.driver.select("111,211")
    rig.tell("ROUT:CLOS (@212)")
    with pytest.raises(InstrumentError, match="opened by itself"):
        rig.driver.select("111,211")
