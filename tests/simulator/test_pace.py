"""Messages take time on the virtual clock."""

import pytest

from nsmeas.simulator.faults import Faults
from support.rig import CONFIGS, make_rig


def seconds_for(rig, message, end=b"\n"):
    """And the bytes of the reply."""
    rig.link.open()
    began = rig.world.clock.now()
    rig.link.write(message)
    reply = rig.link.read_until(end, 5.0)
    return rig.world.clock.now() - began, len(reply)


@pytest.mark.parametrize("name", CONFIGS)
def test_no_message_is_free_even_among_faults(name):
    rig = make_rig(name, faults=Faults(["timeout"], rate=0.0))
    rig.link.open()
    rig.link.write(b"?")
    assert rig.world.clock.now() >= 1e-3


@pytest.mark.parametrize(("baud", "bits_per_second"), [(None, 9600), (1200, 1200)])
def test_a_serial_line_carries_ten_bits_for_each_byte(baud, bits_per_second):
    seconds, count = seconds_for(make_rig("ep601", baud=baud), b"#00?v*", b";")
    assert seconds == pytest.approx(2e-3 + 10 * (6 + count) / bits_per_second)


def test_a_long_reply_takes_its_transfer():
    rig = make_rig("ssa")
    (short, few), (long, many) = (seconds_for(rig, query) for query in (b"*IDN?\n", b":TRAC:DATA? 1\n"))
    assert many > 5000
    assert long - short == pytest.approx((many - few) / 1e6, rel=0.01)
