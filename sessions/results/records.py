"""What a stored run is made of, for those who report it. The brief knows the rooms beneath through this alone."""

from ...instruments.errors import InputError
from ..inputs.bench_file import Calibration
from ..inputs.device_file import Equipment
from ..inputs.devices.profile import Particular
from ..inputs.load import Inputs, Probe, attachments
from ..inputs.session_file import Antenna, Condition, DeclaredEmission, Eut, Session
from ..inputs.spelling import fold
from ..planning.clients import client_box, occupied
from ..planning.plan import Task, instruction
from ..planning.routing import can_survey
from ..storage import events
from ..storage.system_checks import CheckedChain

__all__ = [
    "Antenna",
    "Calibration",
    "CheckedChain",
    "Condition",
    "DeclaredEmission",
    "Equipment",
    "Eut",
    "InputError",
    "Inputs",
    "Particular",
    "Probe",
    "Session",
    "Task",
    "attachments",
    "can_survey",
    "client_box",
    "events",
    "fold",
    "instruction",
    "occupied",
]
