"""D.4: a device on a wall."""

from collections.abc import Iterator

from ....standard.findings import Finding
from ....standard.geometry import Side
from ..described import undeclared
from ..session_file import Session
from .profile import DeviceProfile, Particular, declared


class WallMounted(DeviceProfile):
    clause = "D.4"
    exempt_sides = (Side.BACK,)
    may_average = True

    def review(self, session: Session) -> Iterator[Finding]:
        if not session.declarations.wall_construction:
            yield undeclared("D.4", "wall_construction", "how the wall keeps people much farther from the back")

    def particulars(self, session: Session) -> Iterator[Particular]:
        yield declared(session, "Wall construction", "wall_construction")


PROFILE = WallMounted()
