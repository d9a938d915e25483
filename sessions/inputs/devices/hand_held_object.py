"""D.3: a hand-held device that scans objects."""

from collections.abc import Iterator

from ....standard.limits import BodyRegion
from ..session_file import Session
from .hand_held_body import HandHeld
from .profile import Particular
from .zones import Face, Layout, Zone


class HandHeldObject(HandHeld):
    required_keys = ("grip",)
    height = "100 cm"

    def zones(self, layout: Layout) -> Iterator[Zone]:
        """D.3.1: the hand is on the grip, wherever the rest of the body is."""
        yield from super().zones(layout)
        session, condition = layout.session, layout.condition
        for side in session.eut.grip:
            if condition.separation > 0 or side not in session.sides_in(condition):
                yield Face(f"hand on {side}", BodyRegion.HAND_FOOT, side, 0.0)

    def particulars(self, session: Session) -> Iterator[Particular]:
        yield Particular("Sides that the hand holds", ", ".join(dict.fromkeys(session.eut.grip)))


PROFILE = HandHeldObject()
