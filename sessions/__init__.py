"""The public API of nsmeas: the names in `__all__`. Every other name and module is private, and may change."""

from ..instruments.config import InstrumentConfig
from ..instruments.driver import Driver
from ..instruments.errors import InputError, InstrumentError, MotionStoppedError
from ..instruments.link import Link
from ..instruments.roles import Identity, Operator
from ..instruments.scpi import Scpi
from ..instruments.spec import DriverSpec, Transport
from ..instruments.traffic import ReplayLink
from ..procedures.procedure import Conclusion, Procedure, Purpose, Step, Steps
from ..standard.assessment import Assessment
from ..standard.findings import Finding, Verdict
from ..standard.geometry import Surface
from .api import Bench, Result, Run, open_bench, open_run, resume_run
from .inputs.field_source import FieldSource
from .running.handle import Notice, Progress, Prompt, RunHandle, TaskEnded
from .storage.store import StorageError

__all__ = [
    "Assessment",
    "Bench",
    "Conclusion",
    "Driver",
    "DriverSpec",
    "FieldSource",
    "Finding",
    "Identity",
    "InputError",
    "InstrumentConfig",
    "InstrumentError",
    "Link",
    "MotionStoppedError",
    "Notice",
    "Operator",
    "Procedure",
    "Progress",
    "Prompt",
    "Purpose",
    "ReplayLink",
    "Result",
    "Run",
    "RunHandle",
    "Scpi",
    "Step",
    "Steps",
    "StorageError",
    "Surface",
    "TaskEnded",
    "Transport",
    "Verdict",
    "open_bench",
    "open_run",
    "resume_run",
]
