"""The Grbl driver and twin against transcripts of the real firmware."""

import re

import pytest

from nsmeas.instruments.config import InstrumentConfig
from nsmeas.instruments.errors import InstrumentError, PositionLostError, WrongInstrumentError
from nsmeas.instruments.positioners.grbl import Grbl
from nsmeas.instruments.positioners.grbl_protocol import GrblProtocol
from nsmeas.instruments.wire import Wire
from nsmeas.simulator.clock import VirtualClock
from nsmeas.simulator.doors import InProcessLink
from support.rig import ABOVE, make_rig

TRAVEL = ((-0.2, 0.0),) * 3


@pytest.fixture(scope="module")
def steps(shared):
    """By name, such as A13: each step's rows of time, direction and bytes."""
    found = {}
    for line in (shared / "protocols" / "grbl-transcript.txt").read_text().splitlines():
        if heading := re.match(r"#+ PART (\w)", line):
            part = heading[1]
        elif heading := re.match(r"# (\d+b?) ", line):
            rows = found[part + heading[1]] = []
        elif row := re.match(r" *([\d.]+) ([<>]) (.*)", line):
            rows.append((float(row[1]), row[2], row[3].encode().decode("unicode_escape").encode("latin-1")))
    return found


def said(rows, after, nth=0, whole=False):
    """What the firmware sent after this message: up to the next message, or with `whole` all the rest."""
    start = [n for n, (_, direction, data) in enumerate(rows) if direction == ">" and data == after][nth] + 1
    end = next((n for n in range(start, len(rows)) if rows[n][1] == ">" and not whole), len(rows))
    return b"".join(data for _, direction, data in rows[start:end] if direction == "<")


class Recorded:
    """Gives the recorded reply to each kind of message."""

    def __init__(self, replies):
        self.replies, self.output = replies, b""

    def connect(self):
        pass

    def receive(self, data):
        self.output += next(reply for key, reply in self.replies.items() if key in data)

    def transmit(self):
        output, self.output = self.output, b""
        return output

    def next_due(self):
        return None


def recorded_gantry(steps, part, homing=True):
    settings = said(steps[f"{part}2"], b"$$\n")
    firmware = Recorded(
        {
            b"$I": said(steps[f"{part}2"], b"$I\n"),
            b"$$": settings.replace(b"$22=0", b"$22=1") if homing else settings,
            b"\x18": said(steps["B5" if part == "A" else "C20"], b"\x18"),
            b"?": said(steps["B2" if part == "A" else "C18"], b"?"),
        }
    )
    clock = VirtualClock()
    return Grbl(InstrumentConfig("gantry", "grbl", travel=TRAVEL), InProcessLink(firmware, clock), clock), firmware


def homed_gantry(steps):
    gantry, firmware = recorded_gantry(steps, "A")
    gantry.connect()
    firmware.replies |= {b"$H": said(steps["B3"], b"?"), b"?": said(steps["B3"], b"?", 1)}
    assert gantry.home() == (-0.001, -0.001, -0.001)
    return gantry, firmware


@pytest.mark.parametrize(
    ("part", "model", "firmware"), [("A", "Grbl", "1.1h.20190830"), ("C", "grblHAL", "1.1f.20260817")]
)
def test_real_identity_and_settings(steps, part, model, firmware):
    gantry, _ = recorded_gantry(steps, part)
    identity = gantry.connect()
    assert (identity.model, identity.firmware, gantry.snapshot()["$130"]) == (model, firmware, 200)
    with pytest.raises(WrongInstrumentError, match="homing is off"):
        recorded_gantry(steps, part, homing=False)[0].connect()


def test_a_real_move_counts_only_at_its_target(steps):
    for target, arrives in (((-0.006, -0.004, -0.002), True), ((-0.007, -0.004, -0.002), False)):
        gantry, firmware = homed_gantry(steps)
        receive = firmware.receive

        def moving(data, firmware=firmware, receive=receive):
            if b"G4" in data:
                firmware.replies[b"?"] = said(steps["B4"], b"?")
            receive(data)

        firmware.replies[b"G"], firmware.receive = said(steps["B4"], b"G4 P0\n"), moving
        if arrives:
            assert gantry.move_to(target) == pytest.approx(target)
        else:
            with pytest.raises(PositionLostError, match="should be at"):
                gantry.move_to(target)


@pytest.mark.parametrize(
    ("step", "after", "cause"),
    [
        ("A13", b"G4 P0\n", "abort"),
        ("C13", b"G4 P0\n", "abort"),
        ("B5", b"G1 X-250\n", "ALARM:2"),
        ("B6", b"G4 P0\n", "ALARM:1"),
        ("A12", b"\x18", "was reset"),
        ("C18", b"G1 X-1 F500\n", "locked"),
    ],
)
def test_a_real_ok_after_an_alarm_is_no_arrival(steps, step, after, cause):
    gantry, firmware = homed_gantry(steps)
    firmware.replies |= {b"G53": b"ok\r\n", b"G4": said(steps[step], after, whole=True)}
    with pytest.raises(PositionLostError, match=cause):
        gantry.move_to((-0.01, -0.01, -0.01))


@pytest.mark.parametrize("step", ["A21", "B7", "B8"])
def test_real_failed_homing(steps, step):
    gantry, firmware = homed_gantry(steps)
    firmware.replies[b"$H"] = said(steps[step], b"$H\n", whole=True)
    with pytest.raises(PositionLostError, match="ALARM"):
        gantry.home()
    with pytest.raises(PositionLostError):
        gantry.move_to((-0.01, -0.01, -0.01))


def test_real_work_positions_and_inches(steps):
    clock, firmware = VirtualClock(), Recorded({})
    wire = Wire(InProcessLink(firmware, clock), "gantry", 1.0)
    wire.open()
    grbl = GrblProtocol(wire, clock, pytest.fail)
    grbl.settings[13] = 0
    firmware.replies[b"?"] = said(steps["A15"], b"?", 2)
    with pytest.raises(InstrumentError, match="no machine position"):
        grbl.position()
    for report, inches, x in ((0, 0, -45), (2, 0, -46), (3, 1, -46)):
        firmware.replies[b"?"], grbl.settings[13] = said(steps["A15"], b"?", report), inches
        assert grbl.position() == pytest.approx([x, -5, 0], abs=0.002)


def test_the_twin_answers_as_the_real_firmware_did(steps):
    """Every acknowledgement, alarm and message, and the state and place of every report at rest."""
    rig = make_rig("grbl", travel=TRAVEL, speed=500 / 60e3, acceleration=0.01)
    rig.twin.settings |= {20: 0, 22: 0}
    rig.twin.locked = False
    names = ["A3", "A4", "A5", "A6", "A7", "A8", "A9", "A10", "A11", "A17", "A18", "A20"]
    real = twin = b""
    for name in names:
        if name == "A18":
            rig.twin.restart()
        last = steps[name][0][0] - (2 if name == "A18" else 0)
        for time, direction, data in steps[name]:
            rig.world.clock.sleep(time - last)
            last = time
            twin += rig.twin.transmit()
            if direction == ">":
                rig.twin.receive(data)
            else:
                real += data
        twin += rig.twin.transmit()

    def outline(text):
        return [line.partition("|FS")[0] for line in text.decode().split("\r\n") if not line.startswith("<")]

    def places(text):
        return list(dict.fromkeys(re.findall(rb"<(?:Idle|Alarm)\|MPos:[^|]*", text)))

    assert outline(twin) == outline(real)
    assert places(twin) == places(real)


@pytest.mark.parametrize("name", ["grbl", "grblhal"])
@pytest.mark.parametrize("setting", ["$10=0", "$13=1"])
def test_report_settings_and_work_offsets_do_not_move_the_probe(name, setting):
    rig = make_rig(name)
    rig.tell(f"$X\n{setting}\nG10 L2 P1 X-5 Z-20\nG20 G91\nG999")
    rig.driver.connect()
    rig.driver.home()
    assert rig.driver.move_to(ABOVE) == pytest.approx(ABOVE, abs=1e-5)
    assert rig.world.locate() == pytest.approx(ABOVE, abs=1e-5)


@pytest.mark.parametrize("setting", [{23: 4}, {22: 0}, {44: 7}])
def test_unsafe_homing_is_refused(setting):
    rig = make_rig("grbl")
    rig.twin.settings |= setting
    start = rig.world.locate()
    with pytest.raises(WrongInstrumentError, match="homing"):
        rig.driver.home()
    assert rig.world.locate() == start
