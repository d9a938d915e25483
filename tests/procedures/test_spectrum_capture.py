"""An analyser's readings on the twins: what is saved in time and messages must hide nothing."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from nsmeas.instruments.errors import InstrumentError
from nsmeas.instruments.probe import AnalogueProbe, Factor
from nsmeas.procedures.captures.close_up import CloseUpCapture
from nsmeas.procedures.captures.narrowing import NarrowingCapture, SearchPoint
from nsmeas.procedures.captures.spectrum import SpectrumCapture, assess_spectrum_reading
from nsmeas.procedures.captures.watch import AnalyserWatch
from nsmeas.procedures.movement.elements import ShiftingSwitch
from nsmeas.procedures.reading import Measurand
from nsmeas.simulator.scene import Loop, Source
from nsmeas.simulator.scpi_twin import ScpiError
from nsmeas.simulator.signals import Burst, Signal
from nsmeas.standard.emissions import Emission
from nsmeas.standard.limits import Field
from support.rig import ABOVE, ANALYSERS, CARRIER, coil, connected, make_world

PROBE = AnalogueProbe(dict.fromkeys("xyz", Factor((10 ** (50 / 20),))), 50.0, {"x": "101", "y": "102", "z": "103"})
MEASURAND = Measurand(Field.H, PROBE, emissions=(Emission("Carrier", CARRIER),))
LEVEL = 7.071  # A/m, of `coil()`
DISTANCE, PITCH = 0.02, 0.025
GRID = [(PITCH * i, PITCH * j) for j, i in product(range(-2, 3), range(-4, 5))]


class Bench:
    def __init__(self, *sources, name="mxa", measurand=MEASURAND):
        self.world, self.measurand, self.point = make_world(*sources), measurand, None
        self.analyser, self.switch = connected(name, world=self.world), connected("scpi", world=self.world)
        self.capture = NarrowingCapture(self.analyser.driver, self.switch.driver, measurand, lambda: self.point)
        self.sent, self.meddling = [], {}
        for rig in (self.analyser, self.switch):
            rig.link.write = self._tapped(rig.link.write)

    def _tapped(self, write):
        def tapped(data):
            self.meddling.pop(len(self.sent), lambda: None)()
            self.sent.append(data)
            write(data)

        return tapped

    def assessed(self, reading):
        return assess_spectrum_reading(reading, self.measurand)

    def search(self, u, v, scan="top"):
        self.world.locate = lambda: (ABOVE[0] + u, ABOVE[1] + v, ABOVE[2])
        self.point = SearchPoint(scan, (u, v, 0.03), DISTANCE)
        return self.capture.quick()


def lowest(reading):
    return reading.facts["segments"][0]["start"]


def small_coil(u, v, level, frequency, size=0.004, sign=1, **signal):
    """Just behind the face. It gives `level` on its axis, by Biot and Savart."""
    current = sign * level * 2 * (size**2 / 4 + DISTANCE**2) ** 1.5 / (size**2 / 4)
    return Source(Loop((u, v, 0.03 - DISTANCE), (0, 0, 1), size, 1, current), Signal(frequency, **signal))


def stick(bench):
    """The closed relay stays closed from now on."""
    bench.switch.twin.cannot_open, bench.switch.twin._handlers[":ROUT:OPEN"] = False, lambda argument: None


MISHAPS = {
    "restart": lambda bench: bench.analyser.twin.restart(),
    "span": lambda bench: bench.analyser.tell(":FREQ:STOP 120 kHz"),
    "offset": lambda bench: bench.analyser.twin.settings.update(reference_offset=-6.0),
    "detector": lambda bench: bench.analyser.twin.store("detector", "NEG"),
    "switch restart": lambda bench: bench.switch.twin.restart(),
    "stuck relay": stick,
    "dead relay": lambda bench: bench.switch.twin._handlers.update({":ROUT:CLOS": lambda argument: None}),
    "other route": lambda bench: bench.switch.tell("ROUT:OPEN (@101:106);ROUT:CLOS (@104)"),
}


@pytest.mark.parametrize("mishap", MISHAPS)
@pytest.mark.parametrize(
    "name", [name if name == "mxa" else pytest.param(name, marks=pytest.mark.slow) for name in ANALYSERS]
)
def test_a_mishap_at_any_message_gives_an_error_or_the_right_level(name, mishap):
    """After two readings, when no change of sweep is checked beforehand any more."""
    bench, caught, at, length = Bench(coil(normal=(1, 2, 3)), name=name), 0, list(MISHAPS).index(mishap) % 3, 3
    while at < length:
        for rig in (bench.analyser, bench.switch):
            rig.driver.connect()
        for _ in range(3):
            bench.sent.clear()
            bench.capture.quick()
        length = len(bench.sent)
        bench.meddling[length + at] = lambda: MISHAPS[mishap](bench)
        try:
            assert bench.assessed(bench.capture.quick()).level == pytest.approx(LEVEL, rel=0.01), at
        except InstrumentError:
            caught += 1
        bench.switch.twin._handlers.clear()
        bench.meddling.clear()
        at += 4 if name == "mxa" else 1 + length // 11
    assert caught


@pytest.mark.parametrize("shifting", [False, True])
@pytest.mark.parametrize("kind", [SpectrumCapture, CloseUpCapture, AnalyserWatch])
@pytest.mark.parametrize("mishap", [lambda twin: twin.restart(), lambda twin: twin.report(ScpiError(-240, "Relay"))])
def test_a_switch_that_fails_before_the_last_hold_is_caught(kind, shifting, mishap):
    bench = Bench(coil())
    switch = bench.switch.driver
    switch = ShiftingSwitch(switch, PROBE.switch_routes, lambda axis: None) if shifting else switch
    capture = kind(bench.analyser.driver, switch, MEASURAND)
    for _ in range(3):
        bench.sent.clear()
        capture.quick()
    last = max(n for n, message in enumerate(bench.sent) if b":INIT:IMM" in message)
    bench.sent.clear()
    bench.meddling[last] = lambda: mishap(bench.switch.twin)
    with pytest.raises(InstrumentError, match="switch: "):
        capture.quick()


def test_a_route_that_somebody_closed_between_two_readings_is_opened():
    bench = Bench(coil(normal=(1, 2, 3)))
    for route in ("101", "102", "103"):
        bench.capture.quick()
        bench.switch.tell(f"ROUT:CLOS (@{route})")
        assert bench.assessed(bench.capture.quick()).level == pytest.approx(LEVEL, rel=0.01)


@pytest.mark.parametrize(("name", "most"), [("mxa", 29), ("fsw", 45)])
def test_the_messages_of_a_quick_reading(name, most):
    bench = Bench(coil(), name=name)
    for _ in range(4):
        bench.sent.clear()
        bench.capture.quick()
    assert len(bench.sent) <= most


@pytest.mark.parametrize("name", ANALYSERS)
def test_a_full_reading_holds_every_frequency_for_a_second_with_a_valid_rbw(name):
    bench = Bench(coil(harmonics={3: 0.2}), name=name)
    reading = bench.capture.full()
    segments, assessment = reading.facts["segments"], bench.assessed(reading)
    assert assessment.level == pytest.approx(1.2 * LEVEL, rel=0.01)
    assert {finding.rule for finding in assessment.findings} <= {"range-not-covered"}
    assert all(segment["held"] >= 1 and segment["converged"] for segment in segments)
    for f in np.geomspace(lowest(reading), 10e6, 300).clip(max=10e6):
        assert any(s["start"] <= f <= s["stop"] and 9.99 * s["rbw"] <= f <= 100.01 * s["rbw"] for s in segments)
    for f in (CARRIER, 3 * CARRIER):
        (own,) = (s for s in segments if s["start"] < f < s["stop"])
        assert own["rbw"] < f / 30 and len(own["rounds"]["z"]) == 2


def test_only_a_segment_with_a_line_takes_a_second_round():
    """Four segments of 1 s, two with lines and half a second more, on three axes."""
    bench = Bench(coil(normal=(1, 2, 3), harmonics={3: 0.2}))
    bench.capture.quick()
    began = bench.world.clock.now()
    bench.capture.full()
    assert 15 < bench.world.clock.now() - began < 18


@pytest.mark.parametrize("frequency", [5e3, 21e3, 60e3, 1.7e6, 6.78e6])
def test_a_burst_that_only_the_long_hold_meets_is_counted_once(frequency):
    """The quick reading before it falls between two bursts."""
    bench = Bench(coil(), coil(frequency=frequency, burst=Burst(0.1, 0.9, 0.7)))
    bench.world.clock.sleep(0.85 - bench.world.clock.now() % 0.9 + 0.9)
    assert bench.assessed(bench.capture.full()).level == pytest.approx(2 * LEVEL, rel=0.01)


def test_a_burst_under_the_carriers_segment_is_read_again_with_its_own_rbw():
    bench = Bench(coil(), coil(frequency=40e3, burst=Burst(0.1, 0.9, 0.7)))
    bench.world.clock.sleep(0.85 - bench.world.clock.now() % 0.9 + 0.9)
    segments = bench.capture.full().facts["segments"]
    assert [s["rbw"] for s in segments if s["start"] < 40e3 < s["stop"]] == [1e3, 3e3]


@pytest.mark.parametrize("frequency", [23e3, 85e3, 230e3, 800e3])
def test_no_decade_reaches_down_to_a_line_with_too_wide_an_rbw(frequency):
    segments = Bench(coil(), coil(frequency=frequency)).capture.full().facts["segments"]
    assert all(s["rbw"] <= frequency / 10 for s in segments if s["start"] < frequency < s["stop"])


def test_with_declared_bursts_no_segment_is_taken_for_empty():
    bursts = (Emission("Carrier", CARRIER, burst_period=0.1, burst_length=0.05),)
    segments = Bench(coil(), measurand=replace(MEASURAND, emissions=bursts)).capture.full().facts["segments"]
    assert len(segments) == 7 and all(len(sums) == 2 for s in segments for sums in s["rounds"].values())


def test_a_line_that_keeps_rising_does_not_converge():
    bench = Bench(coil(-45, frequency=20e3))  # 0.4 A/m, so that it is followed from its first round
    bench.world.gains += [(second, np.inf, 1.15) for second in np.arange(0, 40, 0.5)]
    assert "not-converged" in {finding.rule for finding in bench.assessed(bench.capture.full()).findings}


def test_a_search_leaves_out_the_empty_range_at_many_points_but_no_other_reading_does():
    bench = Bench(small_coil(0, 0, 20, CARRIER))
    assert 15 < sum(lowest(bench.search(*place)) > 3e3 for place in GRID) < 35
    assert lowest(bench.search(*GRID[20], scan="front")) == 3e3
    bench.point = None
    assert lowest(bench.capture.quick()) == 3e3


@pytest.mark.parametrize("faintest", [1.0, 0.1])
@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 6))])
def test_a_second_source_is_seen_wherever_it_could_count(seed, faintest):
    """Two opposed coils, whose field falls faster than one's, far from where the scan begins."""
    random = np.random.default_rng(seed)
    (u, v), frequency = np.array(GRID[random.integers(30, 45)]), random.uniform(4e3, 90e3)
    level = (4 if seed % 2 else 30) * faintest
    pair = [small_coil(u, v, level, frequency), small_coil(u + 0.006 * (seed % 2), v, level, frequency, 0.016, -1)]
    sources, measurand = (small_coil(-0.05, 0, 20, CARRIER), *pair), replace(MEASURAND, faintest=faintest)
    bench, whole = Bench(*sources, measurand=measurand), Bench(*sources, measurand=measurand)
    highest = 0.0
    for n, place in enumerate(GRID):
        reading, truth = bench.search(*place), whole.assessed(whole.search(*place, scan=str(n)))
        second = sum(line.magnitude for line in truth.components if line.frequency < 100e3)
        assert lowest(reading) == 3e3 or second < faintest / 10
        highest = max(highest, second)
    assert highest > faintest / 2


@pytest.mark.parametrize(
    "changes",
    [
        {"emissions": (Emission("Carrier", 87e3, up_to=205e3),)},
        {"emissions": (Emission("Carrier", CARRIER), Emission("Idle", 20e3))},
        {"emissions": (Emission("Carrier", CARRIER, burst_period=0.02, burst_length=0.01),)},
        {"emissions": ()},
        {"observed_period": 0.02},
        {"faintest": 0.001},
    ],
)
def test_the_whole_range_is_kept_where_something_could_hide(changes):
    bench = Bench(coil(), measurand=replace(MEASURAND, **changes))
    assert all(lowest(bench.search(0.002 * n, 0)) == 3e3 for n in range(5))


def test_points_read_while_the_eut_paused_vouch_for_nothing():
    bench = Bench(coil(), coil(frequency=40e3))
    bench.world.powered = False
    for n in range(3):
        bench.search(0.002 * n, 0)
    bench.world.powered = True
    assert bench.assessed(bench.search(0, 0)).level == pytest.approx(2 * LEVEL, rel=0.01)


def test_a_carrier_that_leaves_its_declared_place_is_followed():
    bench = Bench(coil(harmonics={3: 0.2}))
    assert [lowest(bench.search(0.002 * n, 0)) > 3e3 for n in range(3)] == [False, False, True]
    bench.world.scene = replace(bench.world.scene, sources=(coil(frequency=50e3, harmonics={3: 0.2}),))
    assert bench.assessed(bench.search(0, 0)).level == pytest.approx(1.2 * LEVEL, rel=0.01)
    bench.world.scene = replace(bench.world.scene, sources=(coil(),))
    assert lowest(bench.search(0.001, 0)) == 3e3
