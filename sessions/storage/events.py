"""What happens in a run, other than its readings. A new field needs a default, and none is renamed."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

from ...procedures.conclusion import Conclusion
from ...standard.findings import Finding
from ..planning.plan import Revision, Task
from .system_checks import SystemCheck


@dataclass(frozen=True)
class Event:
    """`kind` is its name in the store, which also gives it its `time`."""

    kind: ClassVar[str]
    __pydantic_config__: ClassVar[dict[str, str]] = {"extra": "forbid"}
    time: float = field(default=0.0, kw_only=True)


@dataclass(frozen=True)
class InstrumentRecord:
    identity: dict[str, str]
    settings: dict[str, Any]  # as read back
    unconfirmed: tuple[str, ...]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class RunCreated(Event):
    kind = "created"
    software: str
    instruments: dict[str, InstrumentRecord]  # by role
    dry_run: bool
    simulated: bool
    tasks: tuple[Task, ...]


@dataclass(frozen=True)
class RunResumed(Event):
    kind = "resumed"
    software: str
    instruments: dict[str, InstrumentRecord]


@dataclass(frozen=True)
class RunReplanned(Event):
    """A later release plans the session differently. These tasks replace those before."""

    kind = "replanned"
    tasks: tuple[Task, ...]


@dataclass(frozen=True)
class RunStopped(Event):
    kind = "stopped"
    reason: str
    bench_seconds: float | None = None  # since the last start; not known when the process died
    motion_stop: str | None = None  # why nothing may move until a person confirms


@dataclass(frozen=True)
class RunFinished(Event):
    kind = "finished"
    bench_seconds: float
    digest: str


@dataclass(frozen=True)
class RunAmended(Event):
    """It follows one row of `inputs` for each of its `files`."""

    kind = "amended"
    files: tuple[str, ...]
    keys: tuple[str, ...]


@dataclass(frozen=True)
class RunResealed(Event):
    """The digest of a finished run after an amendment."""

    kind = "resealed"
    digest: str


@dataclass(frozen=True)
class Prompted(Event):
    kind = "prompt"
    instruction: str
    answer: str


@dataclass(frozen=True)
class FindingMade(Event):
    """One that no reading shows, such as a collision."""

    kind = "finding"
    finding: Finding


@dataclass(frozen=True)
class CheckCarried(Event):
    """The bench's latest system check, as a sitting found it."""

    kind = "system-check"
    check: SystemCheck


@dataclass(frozen=True)
class TaskEvent(Event):
    task: str


@dataclass(frozen=True)
class StepFault(TaskEvent):
    kind = "fault"
    error: str


@dataclass(frozen=True)
class StepsLost(TaskEvent):
    """Homing again changed a level, so the task's present attempt was not taken where it was meant to be."""

    kind = "lost-steps"
    change_db: float


@dataclass(frozen=True)
class TaskFailed(TaskEvent):
    kind = "failed"
    error: str


@dataclass(frozen=True)
class TaskRepeated(TaskEvent):
    kind = "again"
    why: str
    asked: bool = False  # by a technician
    revision: Revision | None = None  # it holds for this and every later attempt


@dataclass(frozen=True)
class TaskConcluded(TaskEvent):
    kind = "concluded"
    conclusion: Conclusion
