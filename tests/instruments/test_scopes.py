"""The contract that every scope driver meets on its twin, and each maker's traps."""

import re
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
import pyvisa

from nsmeas.instruments.clock import WallClock
from nsmeas.instruments.errors import InstrumentError, WrongInstrumentError
from nsmeas.instruments.registry import check_config, driver_class, open_link
from nsmeas.instruments.scopes.role import RecordTiming, long_enough
from nsmeas.simulator.doors import Server
from nsmeas.simulator.twins.registry import make_twin
from support.records import assert_is_the_field, record, set_up, volts
from support.scopes import SCOPES, bench, field

every_scope = pytest.mark.parametrize("name", SCOPES)
every_driver = pytest.mark.parametrize("name", ["mso56", "dsox3000", "mso5000", "sds-hd"])


@every_scope
def test_a_record_is_the_voltage_on_the_inputs(name):
    rig = bench(name, field(30))
    for wanted in ({"rate": 20e6}, {"rate": 1e6, "duration": 0.01, "span": 0.3}):
        shot, values, clipped = record(rig, **wanted)
        assert shot.timing == set_up(rig, **wanted).timing
        assert_is_the_field(shot, values)
        assert not clipped


@pytest.mark.parametrize(("name", "duration"), [("mso44", 0.22), ("ds1000z", 0.06), ("dho900", 0.1), ("sds-hd", 0.2)])
def test_a_record_of_several_pieces_with_a_short_last_one(name, duration):
    rig = bench(name, field(30))
    shot, values, _ = record(rig, rate=5e6, duration=duration)
    assert shot.timing.samples > rig.scope.family.piece
    assert_is_the_field(shot, values)


@every_scope
def test_clipping_is_detected(name):
    assert record(bench(name, field(30)), span=0.1)[2]


@pytest.mark.parametrize(
    ("name", "rate", "seconds"),
    [
        ("mso44", 25e6, 1),
        ("mso56", 25e6, 1),
        ("dsox3000", 20e6, 0.1),
        ("ds1000z", 25e6, 0.24),
        ("mso5000", 20e6, 1),
        ("dho800", 31.25e6, 0.16),
        ("dho900", 31.25e6, 0.32),
        ("dho4000", 20e6, 1),
        ("sds-hd", 20e6, 1),
        ("sds-plus", 100e6, 1),
    ],
)
def test_what_each_model_holds_of_one_second(name, rate, seconds):
    rig = bench(name, field(30))
    assert rig.scope.acquire(set_up(rig, 20e6, 1.0)).timing == RecordTiming(rate, round(rate * seconds))
    assert long_enough(rig.scope, 20e6, 5.0).duration >= 5


@every_driver
def test_a_probe_calibrated_into_a_high_impedance(name):
    rig = bench(name, field(30), load=1e6, options={})
    assert_is_the_field(*record(rig, load=1e6)[:2])


def test_the_twin_doubles_the_voltage_of_an_unterminated_probe():
    rig = bench("mso56", field(30))
    assert_is_the_field(*record(rig, load=1e6, span=0.3)[:2], gain=2)


@pytest.mark.parametrize("name", ["dsox2000", "ds1000z", "mso5000", "dho900", "dho1000"])
def test_no_50_ohm_input_needs_a_declared_feed_through(name):
    rig = bench(name, options={})
    assert "feed_through: 50 ohm" in rig.scope.check_probe(rig.scope.config, rig.measurand.probe)[0]
    assert rig.scope.check_probe(SCOPES[name], rig.measurand.probe) == []
    with pytest.raises(WrongInstrumentError, match="no 50 ohm input"):
        record(rig)


def test_other_wiring_that_cannot_work():
    rig = bench("mso5000")
    with pytest.raises(WrongInstrumentError, match="Remove feed_through"):
        record(rig, load=1e6)
    with pytest.raises(WrongInstrumentError, match="no channel 5"):
        rig.scope.acquire(replace(set_up(rig), channels=(4, 5, 6)))


@every_scope
def test_the_bench_entries_are_accepted(name):
    assert check_config("scope", SCOPES[name]) == []


def test_bad_options_are_named():
    config = replace(SCOPES["mso5000"], options={"memory": "lots", "feed_through": "no"})
    assert [key for key, _ in check_config("scope", config)] == ["memory", "feed_through"]


@pytest.mark.parametrize("name", ["mso44", "ds1000z", "sds-plus"])
def test_memory_that_is_not_installed(name):
    rig = bench(name)
    rig.twin.twin.config = replace(rig.twin.config, options={"memory": "3M"})
    with pytest.raises(InstrumentError, match="set memory"):
        rig.scope.acquire(set_up(rig, 20e6, 1.0))


@every_driver
@pytest.mark.parametrize("when", ["before", "between", "within"])
def test_a_restart_gives_an_error_and_a_reconnection_mends_it(name, when):
    rig = bench(name, field(30))
    record(rig)
    with pytest.raises(InstrumentError):
        if when == "before":
            rig.twin.restart()
        rig.scope.acquire(set_up(rig))
        if when == "between":
            rig.twin.restart()
        for _ in rig.scope.pieces():
            rig.twin.restart()
    rig.scope.connect()
    assert_is_the_field(*record(rig)[:2])


@every_driver
def test_a_setting_changed_by_hand_is_noticed(name):
    rig = bench(name, field(30))
    record(rig)
    rig.ask(":CH2:COUP AC" if name == "mso56" else ":CHAN2:COUP AC")
    with pytest.raises(InstrumentError, match="COUP changed"):
        record(rig)


@every_driver
def test_a_stale_record_is_refused(name):
    rig = bench(name, field(30))
    record(rig)
    rig.twin.hear = lambda data: b"" if re.search(rb"ACQ:STATE ON|SING", data) else data
    with pytest.raises(InstrumentError, match="previous record"):
        record(rig)


@every_driver
def test_a_scope_that_never_triggers(name):
    rig = bench(name, field(30))
    rig.twin.hear = lambda data: b"" if re.search(rb"FOR|FTRIG", data) else data
    with pytest.raises(InstrumentError, match="did not finish"):
        record(rig)


@every_driver
def test_any_garbled_reply_gives_an_error(name):
    replies = 0

    def garble(data):
        nonlocal replies
        replies += bool(data)
        return b"\xff\xfe" + data[2:] if data and replies == victim else data

    rig, victim = bench(name, field(30)), 0
    record(rig)
    rig.twin.say = garble
    record(rig)
    for victim in range(1, replies + 1, 2):  # noqa: B007
        rig.twin.say = lambda data: data
        rig.scope.connect()
        record(rig)
        rig.twin.say, replies = garble, 0
        with pytest.raises(InstrumentError):
            record(rig)


@pytest.mark.parametrize(
    ("name", "lost", "message"),
    [
        ("mso56", rb";:DAT:STOP \d+", "offers 1250 of"),
        ("dsox3000", rb":WAV:POIN \d+", "thinned"),
        ("dsox3000", rb":WAV:POIN:MODE RAW", "reads back"),
        ("dho900", rb":WAV:MODE NORM", "offers its screen"),
        ("ds1000z", rb":WAV:STOP \d+", "reads back"),
        ("ds1000z", rb":RUN", "set memory"),
        ("sds-plus", rb":TRIG:MODE AUTO", "set memory"),
    ],
)
def test_each_trap_is_real_and_is_caught(name, lost, message):
    """With one command lost, the twin does what the instrument would, and the driver notices."""
    rig = bench(name, field(30))
    rig.twin.hear = lambda data: re.sub(lost, b"", data)
    with pytest.raises(InstrumentError, match=message):
        record(rig, rate=1e6)
        record(rig, rate=20e6, duration=0.01)


def test_twins_misstate_as_the_instruments_do():
    rigol = bench("ds1000z", field(30))
    record(rigol, rate=20e6)
    assert rigol.ask(":WAV:PRE?").split(b",")[2] == b"1200"
    assert rigol.ask(":WAV:STAR 1;:WAV:STOP 250001;:WAV:DATA?") == b"#9000000000\n"
    assert len(rigol.ask(":WAV:MODE NORM;:WAV:DATA?")) == 11 + 1200 + 1
    siglent = bench("sds-plus", field(30))
    record(siglent)
    reply = siglent.ask(":WAV:WIDT WORD;:WAV:POIN 100;:WAV:DATA?")
    assert (reply[:16], len(reply), reply[-2:]) == (b"DAT2,#9000000100", 218, b"\n\n")


def test_a_thinning_left_behind_is_undone():
    rig = bench("sds-hd", field(30))
    rig.ask(":WAV:INT 10")
    rig.scope.connect()
    assert_is_the_field(*record(rig)[:2])


def reframed(frame):
    """Rewrites each of Tektronix's blocks."""

    def say(data):
        return frame(data[2 + int(data[1:2]) : -1]) if data.startswith(b"#") else data

    return say


def counted(payload, size=None):
    return b"#9%09d" % (len(payload) if size is None else size) + payload


@pytest.mark.parametrize(
    "frame",
    [counted, lambda p: counted(p) + b"\n", lambda p: counted(p) + b"\n\n", lambda p: b"#0" + p + b"\n"],
    ids=["no line feed", "one", "two", "#0"],
)
def test_every_valid_ending_gives_the_same_samples(frame):
    rig = bench("mso56", field(30))
    rig.twin.say = reframed(frame)
    assert_is_the_field(*record(rig)[:2])
    assert_is_the_field(*record(rig)[:2])


def test_a_payload_full_of_line_feeds():
    rig = bench("mso56", field(30))
    rig.twin.say = reframed(lambda payload: counted(b"\n" * len(payload)) + b"\n")
    shot, values, _ = record(rig)
    assert values == pytest.approx(np.full((3, shot.timing.samples), 0x0A0A / 32000 * 0.15))


@every_driver
def test_replies_in_tiny_fragments(name):
    rig, backlog = bench(name, field(30)), bytearray()

    def dribble(data):
        backlog.extend(data)
        fragment = bytes(backlog[:7])
        del backlog[:7]
        return fragment

    rig.twin.say = dribble
    assert_is_the_field(*record(rig)[:2])


@pytest.mark.parametrize(
    "frame",
    [
        lambda p: counted(p[:-10]) + b"\n",
        lambda p: counted(p + p[:10]) + b"\n",
        lambda p: counted(p + p[:10], len(p)) + b"\n",
        lambda p: counted(p[:-10], len(p)) + b"\n",
        lambda p: b"#0" + p[:-10] + b"\n",
        lambda p: b"#0" + p + p[:10] + b"\n",
    ],
    ids=["short", "long", "surplus", "cut", "#0 cut", "#0 surplus"],
)
def test_a_block_of_the_wrong_size_is_an_error(frame):
    rig = bench("mso56", field(30))
    rig.twin.say = reframed(frame)
    with pytest.raises(InstrumentError):
        record(rig)


@every_driver
def test_a_connection_closed_in_mid_block(name):
    rig = bench(name, field(30))

    def closed(_):
        raise ConnectionError("closed by the instrument")

    def half(data):
        if len(data) < 1000:
            return data
        rig.twin.say = closed
        return data[: len(data) // 2]

    rig.twin.say = half
    with pytest.raises(InstrumentError, match="connection was lost"):
        record(rig)


def test_a_rigol_record_that_ends_early_is_an_error():
    rig = bench("mso5000", field(30))
    rig.scope.acquire(set_up(rig))
    rig.twin.twin._record = replace(rig.twin._record, samples=rig.twin._record.samples - 100)
    with pytest.raises(InstrumentError, match="broke off"):
        volts(rig)


@every_driver
def test_through_a_real_socket(name):
    rig, clock = bench(name, field(30)), WallClock(20)
    rig.world.clock = clock
    with Server({"scope": make_twin(SCOPES[name], rig.world)}, clock, 20) as server:
        config = replace(SCOPES[name], address=server.addresses["scope"])
        rig.scope = driver_class(config.driver)(config, open_link(config), clock)
        rig.scope.connect()
        assert_is_the_field(*record(rig, rate=20e6)[:2])
        rig.scope.close()


@every_driver
def test_stock_pyvisa_sim_loads_the_device_file(name):
    rig = bench(name)
    manager = pyvisa.ResourceManager(f"{files('nsmeas.sim_configs') / rig.twin.device_file}@sim")
    (address,) = manager.list_resources("?*")
    scope = manager.open_resource(address, read_termination="\n", write_termination="\n")
    assert driver_class(SCOPES[name].driver).supports(scope.query("*IDN?").split(",")[1])
    header = rig.scope.scale_header.format(2)
    scope.write(f"{header} 0.02")
    assert float(scope.query(f"{header}?")) == 0.02
    manager.close()
