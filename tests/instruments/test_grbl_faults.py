"""Faults of real Grbl 1.1h and grblHAL. Every reply here is copied from a transcript of the firmware."""

import pytest

from nsmeas.instruments.config import InstrumentConfig
from nsmeas.instruments.errors import MotionStoppedError, PositionLostError, WrongInstrumentError
from nsmeas.instruments.registry import driver_class
from nsmeas.simulator.clock import VirtualClock
from nsmeas.simulator.doors import InProcessLink
from support.rig import TRAVEL

GRBL = ["Grbl 1.1h ['$' for help]", "[MSG:'$H'|'$X' to unlock]"]
HAL = ["GrblHAL 1.1f ['$' or '$HELP' for help]"]
BUILD = ["[VER:1.1h.20190830:]", "[OPT:V,15,128]", "ok"]
HAL_BUILD = ["[VER:1.1f.20260817:]", "[OPT:VNML+,100,1024,3,0]", "[AXS:3:XYZ]", "[FIRMWARE:grblHAL]", "ok"]
LOCKED = "<Alarm|MPos:0.000,0.000,0.000|FS:0,0|WCO:0.000,0.000,0.000>"
HOMED = "<Idle|MPos:-1.000,-1.000,-1.000|FS:0,0|WCO:0.000,0.000,0.000>"
HAL_IDLE = "<Idle|MPos:0.000,0.000,0.000|Bf:100,1023|FS:0,0|Ov:100,100,100|A:|TLR:0>"
HAL_HOMING = ["<Home|MPos:0.000,0.000,0.000|Bf:100,1023|FS:0,0|Ov:100,100,100|A:|TLR:0>", "[MSG:]", "ok"]
HAL_HOMED = "<Idle|MPos:-1.000,-1.000,-1.000|Bf:100,1023|FS:0,0|WCO:0.000,0.000,0.000|H:1>"
SETTINGS = {1: 25, 13: 0, 20: 0, 22: 1, 23: 0, 24: 200, 25: 3000, 27: 1, 100: 80, 101: 80, 102: 80, 110: 5000}
SETTINGS |= {111: 5000, 112: 3000, 120: 200, 121: 200, 122: 200, 130: 400, 131: 300, 132: 200}
FAR = (-0.25, -0.195, -0.12)


class Firmware:
    """`on` gives, for a command, its replies and the status report from then on. None is silence."""

    def __init__(self, hal, settings):
        self.clock, self.sent, self.output = VirtualClock(), [], b""
        self.status = HAL_IDLE if hal else LOCKED
        settings = SETTINGS | ({44: 4, 45: 3, 46: 0} if hal else {}) | settings
        self.on = {
            b"\x18": [HAL if hal else GRBL],
            b"$I": [HAL_BUILD if hal else BUILD],
            b"$$": [[*(f"${number}={value}" for number, value in settings.items()), "ok"]],
            b"$H": [HAL_HOMING, HAL_HOMED] if hal else [["ok"], HOMED],
            b"G53": [["ok"]],
        }

    def connect(self):
        pass

    def say(self, lines):
        self.output += "".join(f"{line}\r\n" for line in lines).encode()

    def receive(self, data):
        self.sent.append((self.clock.now(), data))
        for command, (replies, *status) in self.on.items():
            if command in data:
                self.say(replies)
                self.status = status[0] if status else self.status
        if b"?" in data and self.status:
            self.say([self.status])

    def transmit(self):
        output, self.output = self.output, b""
        return output

    def next_due(self):
        return None

    def times(self, command):
        return [time for time, data in self.sent if command in data]


def attached(hal=False, settings=None, driver="grbl"):
    firmware = Firmware(hal, settings or {})
    config = InstrumentConfig("positioner", driver, travel=TRAVEL, speed=0.05)
    controller = driver_class(driver)(config, InProcessLink(firmware, firmware.clock), firmware.clock)
    controller.connect()
    return controller, firmware


def recover(controller):
    """What a run does after any fault."""
    controller.halt()
    controller.close()
    controller.connect()
    controller.home()


@pytest.mark.parametrize(
    ("hal", "replies", "status", "cause"),
    [
        (False, ["ALARM:3", "ok", *GRBL], "<Alarm|MPos:-35.213,-27.650,-17.350|FS:0,0|WCO:0.000,0.000,0.000>", "abort"),
        (False, [], "<Hold:0|MPos:-29.775,-23.425,-14.750|FS:0,0>", "feed hold"),
        (True, ["[MSG:Check Door]"], "<Door:0|MPos:-41.963,-32.912,-20.575|Bf:99,1023|FS:1625,0|A:>", "door"),
    ],
    ids=["abort-button", "feed-hold", "door-closed-again"],
)
def test_a_persons_stop_outlasts_a_reconnection(hal, replies, status, cause):
    gantry, firmware = attached(hal)
    gantry.home()
    firmware.on[b"G4"] = [replies, status]
    firmware.on[b"\x18"].append(HAL_IDLE if hal else LOCKED)
    with pytest.raises(MotionStoppedError, match=cause):
        gantry.move_to(FAR)
    assert firmware.clock.now() - firmware.times(b"G53")[0] < 0.5
    with pytest.raises(MotionStoppedError, match=cause):
        recover(gantry)
    assert (len(firmware.times(b"$H")), len(firmware.times(b"G53"))) == (1, 1)
    gantry.confirm_stop()
    assert gantry.home() == (-0.001, -0.001, -0.001)


def test_an_abort_is_still_seen_when_its_alarm_is_garbled():
    gantry, firmware = attached()
    gantry.home()
    firmware.on[b"G4"] = [["AL\x7f\x7f:3", "ok", *GRBL], LOCKED]
    with pytest.raises(PositionLostError):
        gantry.move_to(FAR)
    with pytest.raises(MotionStoppedError):
        recover(gantry)
    assert len(firmware.times(b"$H")) == 1


def test_run_dead_switch():
    gantry, firmware = attached()
    firmware.on[b"$H"] = [["ALARM:9", "ok", *GRBL], "<Alarm|MPos:0.000,0.000,300.000|FS:0,0|WCO:0.000,0.000,0.000>"]
    for _ in range(3):
        with pytest.raises(MotionStoppedError, match="no limit switch"):
            recover(gantry)
    assert len(firmware.times(b"$H")) == 1


def test_grbl_xy_only_homing():
    gantry, firmware = attached(settings={20: 1})
    firmware.on[b"$H"] = [["ok"], "<Idle|MPos:-1.000,-1.000,0.000|FS:0,0|WCO:0.000,0.000,0.000>"]
    with pytest.raises(MotionStoppedError, match="z did not home"):
        gantry.home()
    with pytest.raises(PositionLostError):
        gantry.move_to(FAR)
    assert not firmware.times(b"G53")


def test_hal_z_only_homing():
    with pytest.raises(WrongInstrumentError, match=r"leaves out x and y.*\$45"):
        attached(hal=True, settings={45: 0, 46: 0})
    gantry, firmware = attached(hal=True)
    firmware.on[b"$H"][1] = "<Idle|MPos:0.000,0.000,-1.000|Bf:100,1023|FS:0,0|WCO:0.000,0.000,0.000|H:1>"
    with pytest.raises(MotionStoppedError, match="x did not home"):
        gantry.home()


def over_the_eut(soft_limits):
    gantry, firmware = attached(settings={20: soft_limits})
    gantry.home()
    firmware.on[b"G4"] = [["ok"], "<Idle|MPos:-200.000,-150.000,-120.000|FS:0,0>"]
    gantry.move_to((-0.2, -0.15, -0.12))
    return gantry, firmware


def test_garbled_command_soft0():
    gantry, firmware = over_the_eut(soft_limits=0)
    assert [("$20" in warning, "$1=" in warning) for warning in gantry.warnings] == [(True, False), (False, True)]
    firmware.on[b"G4"] = [[], "<Run|MPos:-199.938,-150.000,-942.925|FS:3000,0|Pn:Z>"]
    firmware.on[b"!"] = [[], "<Hold:0|MPos:-199.925,-150.000,-951.000|FS:0,0|Pn:Z>"]
    with pytest.raises(MotionStoppedError, match="left its path"):
        gantry.move_to((-0.19, -0.15, -0.12))
    assert 0 < firmware.times(b"!")[-1] - firmware.times(b"G53")[-1] < 0.1


def test_garbled_command_soft1():
    gantry, firmware = over_the_eut(soft_limits=1)
    assert not any("$20" in warning for warning in gantry.warnings)
    firmware.on |= {b"G53": [["ALARM:2", "[MSG:Reset to continue]"], None], b"\x18": [["ok", *GRBL], LOCKED]}
    with pytest.raises(PositionLostError, match="soft limits"):
        gantry.move_to((-0.19, -0.15, -0.12))
    recover(gantry)  # nothing moved, and nobody stopped it
    assert len(firmware.times(b"$H")) == 2


def test_sigint_homing():
    gantry, firmware = attached()
    firmware.on |= {b"$H": [[], None], b"\x18": [["ALARM:6", "ok", *GRBL], LOCKED]}

    def interrupt(_):
        del firmware.clock.sleep
        raise KeyboardInterrupt

    receive = firmware.receive
    firmware.receive = lambda data: (receive(data), b"$H" in data and setattr(firmware.clock, "sleep", interrupt))
    with pytest.raises(KeyboardInterrupt):
        gantry.home()
    gantry.halt()
    assert firmware.times(b"\x18")[-1] == firmware.times(b"$H")[0]
    assert gantry.stopped is None  # the alarm is of our own reset


def test_rotary_grbl():
    axis, firmware = attached(driver="rotary-axis")
    assert any("homes z first" in warning for warning in axis.warnings)
    firmware.on[b"$H"] = [["ALARM:9"]]
    for _ in range(2):
        with pytest.raises(MotionStoppedError, match="homes z first"):
            axis.select("120")
        axis.connect()
    assert len(firmware.times(b"$H")) == 1


def test_rotary_grblhal():
    with pytest.raises(WrongInstrumentError, match=r"\$44=1"):
        attached(hal=True, driver="rotary-axis")
    axis, firmware = attached(hal=True, settings={44: 1, 45: 0}, driver="rotary-axis")
    firmware.on[b"$H"][1] = "<Idle|MPos:-1.000,0.000,0.000|Bf:100,1023|FS:0,0|WCO:0.000,0.000,0.000|H:1>"
    firmware.on[b"G4"] = [["ok"], "<Idle|MPos:-121.000,0.000,0.000|Bf:100,1023|FS:0,0>"]
    axis.select("120")
    assert firmware.times(b"G21 G90 G94 G53 G1 X-121.000 F5000.0\n")
