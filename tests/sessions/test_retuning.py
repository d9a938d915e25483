"""A carrier whose frequency is declared as a range, and that moves within it."""

import pytest

from nsmeas.procedures.procedure import Conclusion, SinglePoint, Step
from nsmeas.sessions import InputError, Purpose, open_bench
from nsmeas.standard.ambient import removable
from nsmeas.standard.assessment import Assessment, Component
from nsmeas.standard.averaging import refusal
from nsmeas.standard.emissions import Emission, is_harmonic, needs_time_domain, shown_by
from nsmeas.standard.retuning import with_harmonics_named
from support import lab

QI = Emission("Qi", 111e3, up_to=148e3, transmitter="Pad")
COIL = {**lab.LOOP, "centre": ["0 mm", "0 mm", "4 mm"], "diameter": "40 mm", "frequency": "146 kHz"}
MOVING = {**COIL, "frequency": "111 kHz", "harmonics": {3: 0.1}}
TRUE_RATIO = lab.on_axis(5.0, 0.020, 0.022) / 90  # 0.423


def pad(frequency="111-148 kHz"):
    return {"size": ["60 mm", "60 mm", "6 mm"], "emissions": [{"name": "Carrier", "frequency": frequency}]}


def line(frequency, level=10.0):
    return Component(frequency, (level, 0.0, 0.0), frequency / 50)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("frequency", "domain", "ratio"),
    [("111-148 kHz", "auto", TRUE_RATIO), (["111 kHz", "148 kHz"], "time", TRUE_RATIO * 2**0.5)],
)
@lab.short_search((0, 0))
def test_a_pad_that_has_tuned_itself_complies(tmp_path, frequency, domain, ratio):
    run = lab.rehearse(tmp_path, lab.condition(domain=domain), sources=[COIL], eut=pad(frequency))
    assert run.verdict == "complies"
    assert lab.decibels(run.total_exposure_ratio, ratio) < 0.15
    assert "undeclared-emission" not in lab.rules(run)


def test_a_carrier_outside_its_range_is_not_seen(tmp_path):
    run = lab.rehearse(tmp_path, lab.condition(fields=["H"]), sources=[COIL], eut=pad("87-120 kHz"))
    assert any("Carrier (87 kHz to 120 kHz) was not seen" in f.message and f.blocking for f in run.findings)


def test_a_carrier_may_move_during_the_search(tmp_path):
    moving = {**MOVING, "retune": {"to": "148 kHz", "every": "37 s"}}
    run = lab.rehearse(tmp_path, lab.condition(fields=["H"]), sources=[moving], eut=pad())
    assert lab.rules(run, blocking=True) == {"missing-field"}
    assert lab.decibels(run.total_exposure_ratio, 1.1 * TRUE_RATIO) < 0.1


class Repeated(SinglePoint):
    """Off the axis, where all three axes have a share."""

    def __init__(self, purpose, count):
        super().__init__((0.012, 0.012, 0.026))
        self.repeats = [Step(self.reach()[0], purpose)] * count

    def steps(self):
        for step in self.repeats:
            _ = yield step
        return Conclusion()


def repeated(folder, every, purpose, count):
    moving = {**MOVING, "retune": {"to": "148 kHz", "every": every}}
    bench = open_bench(lab.write(folder, sources=[moving], eut=pad()), dry_run=True)
    return bench.run_procedure(lambda _: Repeated(purpose, count), "top", "H", out=folder / "run")


def test_a_move_between_two_axes_leaves_no_outlier(tmp_path):
    _, levels = repeated(tmp_path, "1.7 s", Purpose.SEARCH, 30).result("top", "H").scan()
    assert lab.decibels(levels[1:].max(), levels[1:].min()) < 0.1


def test_a_carrier_that_never_rests_needs_the_time_domain(tmp_path):
    assert "carrier-moving" in lab.rules(repeated(tmp_path, "2 s", Purpose.FINAL, 1), blocking=True)


def test_a_reduced_range_must_hold_the_whole_range(tmp_path):
    reduced = lab.condition(fields=["H"], frequency_range=["3 kHz", "130 kHz"])
    bench = open_bench(lab.write(tmp_path, reduced, sources=[lab.LOOP], eut=pad()), dry_run=True)
    run = bench.run_procedure(lambda _: SinglePoint((0, 0, 0.026)), "top", "H", out=tmp_path / "run")
    assert any("leaves out part of the range of Carrier" in f.message and f.blocking for f in run.findings)


@pytest.mark.parametrize(
    ("frequency", "words"), [(["1 kHz", "2 kHz", "3 kHz"], "two ends"), ("148-111 kHz", "lower end first")]
)
def test_a_bad_range_is_named_with_its_line(tmp_path, frequency, words):
    with pytest.raises(InputError, match=rf"session.yaml:\d+: frequency: .*{words}"):
        open_bench(lab.write(tmp_path, eut=pad(frequency)))


def test_harmonics_of_a_range():
    found = [is_harmonic(line(f), [QI]) for f in (100e3, 146e3, 180e3, 225e3, 315e3, 440e3)]
    assert found == [False, True, False, True, False, True]


def test_the_obw_is_judged_at_the_lowest_frequency():
    assert needs_time_domain(Emission("Qi", 111e3, obw=1.2e3, up_to=148e3))


def test_another_transmitters_carrier_does_not_show_that_the_pad_is_on():
    reader, pings = Emission("Reader", 125e3, transmitter="Reader"), Emission("Pings", 125e3, transmitter="Pad")
    assert shown_by(125e3, [QI, reader]) == [reader]
    assert shown_by(135e3, [QI, reader]) == [QI]
    assert shown_by(125e3, [QI, pings]) == [QI, pings]


def test_ambient_is_told_from_the_harmonics_of_the_carrier_as_tuned():
    broadcast, fifth = line(680e3, 2), line(600e3, 2)
    assert removable([line(120e3), fifth, broadcast], [broadcast, fifth], [QI]) == [broadcast]
    assert removable([line(120e3)], [line(120e3)], [QI]) == []


def test_an_average_follows_a_carrier_and_its_harmonics():
    def point(*frequencies):
        return Assessment(20, 20, components=with_harmonics_named([line(f) for f in frequencies], [QI]))

    assert refusal([point(115e3, 345e3), point(140e3, 420e3)], point(128e3, 384e3)) is None
    assert refusal([point(115e3, 345e3), point(140e3)], point(128e3, 384e3))
