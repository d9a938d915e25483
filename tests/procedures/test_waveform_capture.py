import json
import shutil
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from nsmeas.instruments.clock import WallClock
from nsmeas.instruments.errors import InputError, InstrumentError
from nsmeas.instruments.registry import make_offline
from nsmeas.procedures.captures.waveform import WaveformCapture, assess_waveform, record_envelope
from nsmeas.procedures.reading import Reading
from nsmeas.simulator.signals import AmplitudeModulation, Burst
from nsmeas.standard.emissions import Emission, Modulation
from nsmeas.standard.limits import Band
from support.scopes import DIRECTION, SCOPES, bench, field
from support.waveforms import db

PEAK = 30 * 2**0.5  # of 30 A/m at 128 kHz over the full range, to 0.003 dB
# A reduced range keeps a record small. Its window is 2 µs.
REDUCED, REDUCED_PEAK = Band(3e3, 500e3), 30 * (1 + np.sinc(2 * 128e3 / 500e3)) ** 0.5
PING = Emission("Ping", 128e3, Modulation.BURST, burst_period=0.7, burst_length=2e-3)


def waveform_duration(measurand, config, quick):
    return WaveformCapture(make_offline(config), measurand, WallClock()).predicted_time(quick)


def assess(rig, reading):
    """After a round trip through JSON, and without the arrays."""
    stored = Reading(reading.kind, json.loads(json.dumps(reading.facts, allow_nan=False)))
    return assess_waveform(stored, rig.measurand)


def blockers(assessment):
    return {finding.rule for finding in assessment.findings if finding.blocking}


def shallow(*sources, **options):
    """A scope that holds 0.1 s of the reduced range."""
    return bench("dsox3000", *sources, band=REDUCED, options={"memory": "200k"}, **options)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "frequency", "maximum"), [("mso56", 100e3, 70.70), ("mso44", 6.78e6, 55.03)])
def test_worked_values_through_driver_and_twin(name, frequency, maximum):
    rig = bench(name, field(50, frequency), emissions=[Emission("Carrier", frequency)])
    capture, began = rig.capture(), rig.world.clock.now()
    reading = capture.full()
    assert rig.world.clock.now() - began == pytest.approx(
        waveform_duration(rig.measurand, SCOPES[name], False), rel=0.1
    )
    assessment = assess(rig, reading)
    assert abs(db(assessment.level / maximum)) < 0.1
    assert assessment.findings == ()
    assert abs(db(assess(rig, capture.quick()).level / maximum)) < 0.1
    reduction = reading.facts["reduction"]
    assert reduction["waveform"]["fundamental"] == pytest.approx(frequency, rel=1e-3)
    assert len(reading.arrays["envelope"]) * reduction["envelope_interval"] == pytest.approx(1, rel=1e-3)
    assert reading.arrays["samples"].shape == (3, 8192)


@pytest.mark.parametrize("name", [name for name in SCOPES if name not in ("dho900", "dho1000", "mso44")])
def test_every_kind_of_scope_gives_the_field_in_about_the_predicted_time(name):
    rig = bench(name, field(30), band=Band(3e3, 200e3))
    capture = rig.capture(instantaneous=True)
    capture.quick()
    began = rig.world.clock.now()
    assessment = assess(rig, capture.full())
    assert -0.02 < db(assessment.level / PEAK) < 0.2
    assert not blockers(assessment)
    predicted = waveform_duration(rig.measurand, SCOPES[name], quick=False)
    assert rig.world.clock.now() - began == pytest.approx(predicted, rel=0.1, abs=0.5)


@pytest.mark.parametrize("name", ["mso56", "dsox3000", "mso5000", "sds-hd"])
def test_a_search_sees_smooth_levels_at_the_predicted_pace(name):
    rig, errors = bench(name), []
    capture, began = rig.capture(), rig.world.clock.now()
    for rms in 3 + 60 * np.exp(-(np.linspace(-3, 3, 30) ** 2)):
        rig.emit(field(rms))
        reading = capture.quick()
        errors.append(db(assess(rig, reading).search_level / rms / 2**0.5))
    assert np.std(errors) < 0.025
    assert np.abs(errors).max() < 0.08
    assert not any(array.size for array in reading.arrays.values())
    predicted = waveform_duration(rig.measurand, SCOPES[name], quick=True)
    assert (rig.world.clock.now() - began) / 30 == pytest.approx(predicted, rel=0.12)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "declared"), [("mso56", False), ("mso5000", True)])
def test_a_2_ms_burst_every_700_ms_on_a_scope_that_holds_a_second(name, declared):
    rig = bench(name, field(30, burst=Burst(2e-3, 0.7, 0.45)), **({"emissions": [PING]} if declared else {}))
    reading = rig.capture().full()
    assessment = assess(rig, reading)
    assert abs(db(assessment.level / PEAK)) < 0.2
    assert not blockers(assessment)
    resumed = rig.capture()
    resumed.observe(reading)
    for _ in range(4):
        quick = resumed.quick()
        assert abs(db(assess(rig, quick).search_level / PEAK)) < 0.3
        assert sum(quick.facts["reduction"]["shot_samples"]) <= 1e6


@pytest.mark.parametrize(
    ("delay", "background", "declared"), [(0.0, 0, True), (0.4, 20, True), (0.4, 0, False), (0.0, 20, False)]
)
def test_a_burst_never_slips_through_blind_gaps(delay, background, declared):
    sources = field(30 - background, burst=Burst(2e-3, 0.7, delay)), field(background)
    rig = shallow(*sources, **({"emissions": [PING]} if declared else {}))
    capture = rig.capture()
    assert "burst-missed" in blockers(assess(rig, capture.full()))
    assert abs(db(assess(rig, capture.quick()).level / REDUCED_PEAK)) < 1.5


def test_shots_with_gaps_serve_for_a_steady_field_or_frequent_bursts():
    for burst in (None, Burst(2e-3, 0.03)):
        rig = shallow(field(30, burst=burst))
        reading = rig.capture().full()
        assessment = assess(rig, reading)
        assert abs(db(assessment.level / REDUCED_PEAK)) < 0.2
        assert not blockers(assessment)
        assert "blind-gaps" in {finding.rule for finding in assessment.findings}
        assert len(reading.facts["blind_gaps"]) == 9
        assert min(reading.facts["blind_gaps"]) > 0


@pytest.mark.slow
@pytest.mark.parametrize("background", [0, 20])
def test_an_undeclared_burst_rarer_than_the_record_is_found(background):
    rig = bench("mso56", field(30 - background, burst=Burst(2e-3, 1.9, 1.7)), field(background), band=REDUCED)
    assessment = assess(rig, rig.capture().full())
    assert abs(db(assessment.level / REDUCED_PEAK)) < 0.2
    assert not blockers(assessment)


def test_the_watch_avoids_a_rate_that_the_carrier_is_a_multiple_of():
    rig = bench("mso56", field(30, 250e3, burst=Burst(2e-3, 0.7, 0.4)), emissions=[], band=REDUCED)
    assert rig.capture().full().facts["repeat_time"] == pytest.approx(0.7, rel=0.03)


def test_a_silent_eut_is_reported():
    rig = bench("mso56", band=REDUCED)
    assessment = assess(rig, rig.capture().full())
    assert 0 < assessment.level < 0.2
    assert [finding.rule for finding in assessment.findings] == ["carrier-not-seen"]


def test_slow_modulation_lengthens_the_quick_readings():
    rig = bench("mso56", field(20, am=AmplitudeModulation(0.5, 23)), band=REDUCED)
    capture = rig.capture()
    capture.full()
    assert all(abs(db(assess(rig, capture.quick()).search_level / REDUCED_PEAK)) < 0.05 for _ in range(6))


@pytest.mark.slow
def test_recording_goes_on_while_the_maximum_rises():
    rig = bench("mso56", field(30 / 1.04), band=REDUCED)
    rig.world.gains.append((1.16, np.inf, 1.04))
    reading = rig.capture().full()
    assert len(reading.facts["shots"]) == 2
    assert abs(db(assess(rig, reading).level / REDUCED_PEAK)) < 0.1


@pytest.mark.slow
def test_a_level_that_never_settles_blocks():
    rig = bench("mso56", field(30), band=Band(3e3, 130e3))
    rig.world.gains += [(1.06, np.inf, 1.03), (2.54, np.inf, 1.02), (4.02, np.inf, 1.02), (6.4, np.inf, 1.02)]
    assert blockers(assess(rig, rig.capture().full())) == {"not-converged"}


def test_fast_content_raises_the_rate():
    rig = bench("mso56", field(10, 20e3), field(20, 470e3), emissions=[], band=Band(3e3, 100e3))
    reading = rig.capture().full()
    assert reading.facts["reduction"]["rate"] * 0.35 > 470e3
    assert blockers(assess(rig, reading)) == {"outside-range"}  # and no longer fast-content


def test_a_field_beyond_the_widest_range_blocks():
    rig = bench("mso56", field(3000))
    reading = rig.capture().quick()
    assert blockers(assess(rig, reading)) == {"clipped"}
    assert [attempt["span"] for attempt in reading.facts["ranging"]] == [1, 4, 5]


def test_a_missing_axis_blocks():
    rig = bench("mso56", field(30))
    rig.measurand = replace(rig.measurand, probe=replace(rig.measurand.probe, scope_channels={"x": 1, "z": 3}))
    assert blockers(assess(rig, rig.capture().quick())) == {"missing-axis"}


def test_every_raw_sample_can_be_kept(tmp_path):
    rig = bench("mso56", field(30), band=Band(3e3, 200e3))
    reading = rig.capture(keep=tmp_path / "raw").full()
    (folder,) = (tmp_path / "raw").iterdir()
    assert folder.name == reading.facts["raw"]
    shot = json.loads((folder / "shot-1.json").read_text())
    for (axis, scaling), share in zip(shot["axes"].items(), DIRECTION, strict=True):
        codes = np.load(folder / f"shot-1-{axis}.npy")
        assert len(codes) == shot["rate"]
        assert codes.std() * scaling["volts_per_code"] * scaling["field_per_volt"] == pytest.approx(
            30 * abs(share), 0.01
        )


def test_keeping_needs_room_and_leaves_nothing_of_a_failed_attempt(tmp_path, monkeypatch):
    rig = bench("mso56", field(30))
    capture = rig.capture(keep=tmp_path)
    capture.quick()
    rig.twin.restart()
    with pytest.raises(InstrumentError):
        capture.quick()
    assert len(list(tmp_path.iterdir())) == 1
    rig.scope.connect()
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=300e6))
    with pytest.raises(InputError, match="needs 350 MB, and 300 MB are free"):
        capture.full()


@pytest.mark.parametrize("name", ["mso56", "dsox3000", "mso5000", "sds-hd"])
def test_an_envelope_shows_when_the_source_stopped(name):
    rig = bench(name, field(30))

    def remove_the_load():
        rig.world.gains.append((rig.world.clock.now() + 0.8, np.inf, 0.0))

    reading = record_envelope(rig.scope, rig.measurand, rig.world.clock, 2.0, remove_the_load)
    facts, envelope = reading.facts, reading.arrays["envelope"]
    assert reading.facts["findings"] == []
    assert facts["duration"] - facts["armed_at"] >= 2
    assert envelope[: len(envelope) // 12] == pytest.approx(PEAK, rel=0.08)
    assert np.argmax(envelope < PEAK / 2) * facts["interval"] - facts["armed_at"] == pytest.approx(0.8, abs=0.06)


def test_an_envelope_too_slow_for_its_carrier():
    rig = bench("dsox2000", field(30))
    reading = record_envelope(rig.scope, rig.measurand, rig.world.clock, 8.0, lambda: None)
    assert [finding["rule"] for finding in reading.facts["findings"]] == ["sample-rate"]
