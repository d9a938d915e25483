"""Each kind of reading in one place: the instruments that take it, how, for how long, and what it shows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...instruments.attended import Prompts
from ...instruments.clock import Clock
from ...instruments.roles import Switch
from ...standard.assessment import Assessment
from ..movement.elements import ShiftingSwitch
from ..reading import Capture, Measurand, Reading
from .broadband import BroadbandCapture, assess_broadband
from .close_up import CloseUpCapture, assess_close_up
from .meter_table import WATCH_TIME, ExportedCapture, assess_exported, hold_time
from .narrowing import NarrowingCapture, SearchPoint
from .shutdown import RECORD_TIME, ShutdownCapture, assess_envelope
from .spectrum import assess_spectrum_reading
from .sweep import SweepCapture, SweptSide, assess_sweep
from .watch import AnalyserWatch, ScopeWatch, assess_watch
from .waveform import WaveformCapture, assess_waveform


@dataclass(frozen=True)
class Kit:
    """What a capture is made from. `drivers` is by role; those for a `duration` are not connected."""

    drivers: Mapping[str, Any]
    clock: Clock
    operator: Prompts | None = None
    instantaneous: bool = False
    keep: Path | None = None  # a folder for every raw sample
    longest_ping: float = 0.0
    hand_held: bool = False
    to_element: Callable[[str], None] | None = None  # brings an axis's element to the point
    swept: SweptSide | None = None
    searching: Callable[[], SearchPoint | None] = lambda: None  # the point in hand, if it is a search's

    def switch(self, measurand: Measurand) -> Switch:
        switch: Switch = self.drivers["switch"]
        return ShiftingSwitch(switch, measurand.probe.switch_routes, self.to_element) if self.to_element else switch


@dataclass(frozen=True)
class CaptureKind:
    """`name` is stored with each reading.

    `learn` shows a capture its own stored readings, so that a resumed run goes on as the first sitting would have.
    A forecast times a reading on the twins. One that needs a person, or millions of samples, states its `duration`.
    """

    name: str
    roles: tuple[str, ...]
    capture: Callable[[Kit, Measurand], Capture]
    assess: Callable[[Reading, Measurand], Assessment]
    learn: Callable[[Any, Reading], None] = lambda capture, reading: None
    duration: Callable[[Kit, Measurand, bool], float] | None = None


def _waveform_capture(kit: Kit, measurand: Measurand) -> WaveformCapture:
    return WaveformCapture(kit.drivers["scope"], measurand, kit.clock, instantaneous=kit.instantaneous, keep=kit.keep)


def _shutdown_capture(kit: Kit, measurand: Measurand) -> ShutdownCapture:
    assert kit.operator
    return ShutdownCapture(kit.drivers["scope"], measurand, kit.clock, kit.operator, kit.longest_ping)


def _sweep_capture(kit: Kit, measurand: Measurand) -> SweepCapture:
    assert kit.swept and kit.operator
    return SweepCapture(kit.swept, kit.operator, measurand)


SPECTRUM = CaptureKind(
    "spectrum",
    ("analyser", "switch"),
    lambda kit, measurand: NarrowingCapture(kit.drivers["analyser"], kit.switch(measurand), measurand, kit.searching),
    assess_spectrum_reading,
)
WAVEFORM = CaptureKind(
    "waveform",
    ("scope",),
    _waveform_capture,
    assess_waveform,
    WaveformCapture.observe,
    duration=lambda kit, measurand, quick: _waveform_capture(kit, measurand).predicted_time(quick),
)
BROADBAND = CaptureKind(
    "broadband",
    ("meter",),
    lambda kit, measurand: BroadbandCapture(kit.drivers["meter"], measurand, kit.clock),
    assess_broadband,
)
EXPORTED = CaptureKind(
    "exported",
    ("meter",),
    lambda kit, measurand: ExportedCapture(kit.drivers["meter"], measurand, kit.to_element),
    assess_exported,
    duration=lambda kit, measurand, quick: hold_time(measurand, quick) or 1.0,
)
HAND_SWEEP = CaptureKind(
    "hand-sweep", (), _sweep_capture, assess_sweep, duration=lambda kit, measurand, quick: WATCH_TIME
)
ENVELOPE = CaptureKind(
    "envelope",
    ("scope",),
    _shutdown_capture,
    assess_envelope,
    duration=lambda kit, measurand, quick: 2 * RECORD_TIME,  # with its transfer
)
SCOPE_WATCH = CaptureKind(
    "scope-watch",
    ("scope",),
    lambda kit, measurand: ScopeWatch(kit.drivers["scope"], measurand, kit.hand_held),
    assess_watch,
)
ANALYSER_WATCH = CaptureKind(
    "analyser-watch",
    ("analyser", "switch"),
    lambda kit, measurand: AnalyserWatch(kit.drivers["analyser"], kit.drivers["switch"], measurand, kit.hand_held),
    assess_watch,
)
CLOSE_UP = CaptureKind(
    "close-up",
    ("analyser", "switch"),
    lambda kit, measurand: CloseUpCapture(kit.drivers["analyser"], kit.switch(measurand), measurand),
    assess_close_up,
)

KINDS = {
    kind.name: kind
    for kind in (SPECTRUM, WAVEFORM, BROADBAND, EXPORTED, HAND_SWEEP, ENVELOPE, SCOPE_WATCH, ANALYSER_WATCH, CLOSE_UP)
}
