"""D.3: a hand-held device that scans the body."""

from collections.abc import Iterator

from ..session_file import Condition, Eut, Session
from ..spelling import Fault
from .profile import DeviceProfile


class HandHeld(DeviceProfile):
    clause = "D.3"
    places_limbs = True
    height: str

    def mounting(self, eut: Eut) -> str:
        stand = "on a stand that is free of metal and no wider than it"
        return f"Support the EUT {self.height} above the floor, {stand} (D.3.1)."


class HandHeldBody(HandHeld):
    touch_clause = "D.3"
    height = "130 cm"

    def check_condition(self, session: Session, condition: Condition) -> Iterator[Fault]:
        if condition.inaccessible:
            yield ("inaccessible",), "a body scanner is assessed all round (D.3.1). Remove inaccessible."


PROFILE = HandHeldBody()
