"""D.1: a device that stands on the floor, such as a security pedestal."""

from collections.abc import Iterator

from ....standard.geometry import Side
from ..session_file import Condition, Session
from ..spelling import Fault
from .profile import DeviceProfile


class FloorStanding(DeviceProfile):
    clause = "D.1"
    on_the_floor = True
    exempt_sides = (Side.BOTTOM,)
    may_average = True
    averages_torso_only = True

    def check_condition(self, session: Session, condition: Condition) -> Iterator[Fault]:
        if Side.BOTTOM in session.sides_in(condition):
            yield ("sides",), "a floor-standing device's bottom is on the floor. Remove it from sides."


PROFILE = FloorStanding()
