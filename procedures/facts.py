"""The facts of each kind of reading, as they are stored. Later releases may add keys, but change none.

Levels are in V/m or A/m, frequencies in hertz, and times in seconds.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, NotRequired, TypedDict, TypeVar, cast

from ..instruments.roles import SweepSettings
from ..standard.findings import Finding
from .reading import Reading

F = TypeVar("F")


@dataclass(frozen=True)
class FactsOf(Generic[F]):
    """Gives a reading of one of these kinds its facts' type."""

    kinds: tuple[str, ...]

    def get(self, reading: Reading) -> F | None:
        return cast(F, reading.facts) if reading.kind in self.kinds else None

    def __call__(self, reading: Reading) -> F:
        if reading.kind not in self.kinds:
            raise TypeError(f"a reading of the kind {reading.kind} is no {' or '.join(self.kinds)}")
        return cast(F, reading.facts)


class StepFacts(TypedDict, total=False):
    """What the runner adds to a reading of any kind."""

    clock: Sequence[float]  # the bench's, when the step began and when it ended
    delay: float  # seconds lost to faults since the EUT was put into its state; of a reference reading alone
    repeat: bool  # the operator asked to measure this point again


def step_facts(reading: Reading) -> StepFacts:
    return cast(StepFacts, reading.facts)


class FindingFacts(TypedDict):
    clause: str
    rule: str
    blocking: bool
    message: str


def stored_findings(findings: Sequence[Finding]) -> list[FindingFacts]:
    return [FindingFacts(clause=f.clause, rule=f.rule, blocking=f.blocking, message=f.message) for f in findings]


def restored_findings(stored: Sequence[FindingFacts]) -> tuple[Finding, ...]:
    return tuple(Finding(f["clause"], f["rule"], f["blocking"], f["message"]) for f in stored)


class SweepFacts(TypedDict):
    """The analyser's settings as read back, and what became of the hold."""

    start: float
    stop: float
    rbw: float
    vbw: float
    points: int
    attenuation_db: float
    reference_dbm: float
    sweep_time: float
    detector: str
    trace_mode: str
    coupling: str
    held: NotRequired[float]
    sweeps: NotRequired[int]
    overloaded: NotRequired[bool]
    converged: NotRequired[bool]  # this and `rounds` in a full reading
    rounds: NotRequired[Mapping[str, Sequence[float]]]  # by axis, the sum of the held peaks after each round
    full_rbw: NotRequired[float]  # in a close-up: the one that a full reading uses there


def sweep_facts(settings: SweepSettings) -> SweepFacts:
    return SweepFacts(
        start=settings.start,
        stop=settings.stop,
        rbw=settings.rbw,
        vbw=settings.vbw,
        points=settings.points,
        attenuation_db=settings.attenuation_db,
        reference_dbm=settings.reference_dbm,
        sweep_time=settings.sweep_time,
        detector=settings.detector,
        trace_mode=settings.trace_mode,
        coupling=settings.coupling,
    )


class SweptFacts(TypedDict):
    """Array `dbm<n>` holds segment n's traces, one row for each of x, y and z."""

    segments: Sequence[SweepFacts]


class SpectrumFacts(SweptFacts):
    quick: bool
    retuning: NotRequired[bool]  # a carrier moved during every try at this full reading


class CloseUpFacts(SweptFacts):
    rounds: int  # 2 when all segments were swept a second time


class SignalFacts(TypedDict):
    """See `WaveformFacts`."""

    fundamental: float | None
    obw: float | None
    obw_resolution: float | None
    highest_frequency: float | None
    lines: Sequence[float]
    duty_factor: float | None
    burst_period: float | None
    burst_length: float | None
    peak_wait: float
    phasors: NotRequired[Sequence[Sequence[float]]]
    phasor_noise: NotRequired[float | None]


class ReductionFacts(TypedDict):
    """See `Reduction`."""

    rate: float
    window: float
    axes: int
    shot_samples: Sequence[int]
    shot_levels: Sequence[float]
    level: float
    smooth_level: float
    peak_time: float
    running_maximum: Sequence[float]
    noise_rms: float
    noise_floor: float
    fast_content: float
    invalid_samples: int
    hum_removed: bool
    waveform: SignalFacts
    envelope_interval: float
    samples_start: float
    left_out: NotRequired[float | None]


class RangingFacts(TypedDict):
    purpose: str
    span: float  # this and the peaks, by axis, in volts
    peaks: Sequence[float]
    clipped: bool


class ShotFacts(TypedDict):
    started: float  # from the first, on the host's clock
    duration: float


class RecordFacts(TypedDict):
    format: int
    settings: Mapping[str, str]  # the scope's, by command, as read back
    clipped: bool  # even on the widest range
    findings: Sequence[FindingFacts]  # those that only the capture could make


class ScopeFacts(RecordFacts):
    """Both arrays are float32, and empty in a quick reading.

    `envelope` is the highest RMS level in each `envelope_interval`. `samples` is the field round the maximum, a row
    for each axis, at `rate` from `samples_start`, less offset and hum.
    """

    quick: bool
    factors: Mapping[str, float]  # by axis, the field per volt: at the carrier, if the record was equalised
    ranging: Sequence[RangingFacts]  # every attempt, in order
    shots: Sequence[ShotFacts]
    blind_gaps: Sequence[float]  # between one shot's end and the next one's start
    reduction: ReductionFacts
    repeat_time: float  # how long a capture must last to hold the maximum, as this reading saw it
    raw: str | None  # the folder, inside the one for raw samples, that holds this reading's
    files: NotRequired[Mapping[str, str]]  # of an imported waveform: each file's name and SHA-256


class EnvelopeFacts(RecordFacts):
    """Array `envelope` holds the highest RMS level in each `interval`. Times count from the record's start."""

    interval: float
    duration: float
    rate: float
    armed_at: float
    noise_floor: float


class ShutdownFacts(EnvelopeFacts):
    cue: float  # when the operator's key released them to remove the client
    ping: float  # the longest burst that the idle source is declared to send, or 0


class LookFacts(TypedDict):
    tuned: float  # the analyser's centre frequency, or 0 for a scope. Looks with the same one belong together
    interval: float  # the time that each value stands for
    noise: float  # its RMS level, where known
    steady: float | None  # the level that an analyser's spectrum showed


class WatchFacts(TypedDict):
    """Array `look<n>` holds look n's highest RMS level in each interval, one row for each axis."""

    hand_held: bool
    looks: Sequence[LookFacts]


class BroadbandFacts(TypedDict):
    quick: bool
    axes: Sequence[float]


class TableFormatFacts(TypedDict):
    """See `TableFormat`."""

    columns: Mapping[str, str]
    frequency_unit: str | None
    unit: str | None
    rbw: float | None
    components: bool


class TableFacts(TypedDict):
    """Array `file` holds the bytes that the meter exported.

    With `in_turn`, that was with the x element at the point, and `file_y` and `file_z` follow.
    """

    name: str
    format: TableFormatFacts
    preliminary: bool
    in_turn: NotRequired[bool]
    pulsed: NotRequired[bool]  # the operator saw the level pulse or jump


class HandSweepFacts(TypedDict):
    place: Sequence[float] | None  # of the maximum, in metres; None when there was no sweep
    steady: bool | None  # None when bursts are declared, so that nobody was asked


class ImportedRowFacts(TypedDict):
    frequency: float
    levels: Sequence[float]  # x, y and z, or the total alone
    rbw: float | None
    below: bool  # the field is only known to be under these levels


class ImportedFacts(TypedDict):
    """One point of a lab's sheet: its `rows`, or else its `files`, whose bytes are the arrays `file<n>`.

    The rest is what the sheet says of those files; see `Stated`.
    """

    table: str
    line: int
    rows: Sequence[ImportedRowFacts]
    files: Sequence[str]
    axes: Sequence[str]
    channels: Sequence[str]
    rbws: Sequence[float]
    unit: str | None


swept_facts = FactsOf[SweptFacts](("spectrum", "close-up"))
spectrum_facts = FactsOf[SpectrumFacts](("spectrum",))
close_up_facts = FactsOf[CloseUpFacts](("close-up",))
scope_facts = FactsOf[ScopeFacts](("waveform",))
envelope_facts = FactsOf[EnvelopeFacts](("envelope",))
shutdown_facts = FactsOf[ShutdownFacts](("envelope",))
watch_facts = FactsOf[WatchFacts](("scope-watch", "analyser-watch"))
broadband_facts = FactsOf[BroadbandFacts](("broadband",))
imported_facts = FactsOf[ImportedFacts](("imported",))
hand_sweep_facts = FactsOf[HandSweepFacts](("hand-sweep",))
table_facts = FactsOf[TableFacts](("exported",))
