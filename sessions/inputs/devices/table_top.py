"""D.5: a device on a table, or built into one."""

from collections.abc import Iterator

from ....numerics.units import format_length
from ....standard.findings import Finding, note
from ....standard.geometry import Side
from ....standard.limits import BodyRegion
from ..session_file import Condition, Eut, Session
from ..spelling import Fault
from .profile import DeviceProfile, Particular
from .zones import Face, Layout, Zone


class TableTop(DeviceProfile):
    clause = "D.5"
    optional_keys = ("table",)
    places_limbs = True
    touch_clause = "D.5.1"

    def zones(self, layout: Layout) -> Iterator[Zone]:
        """D.5.1: the hands touch the device, the legs are under the table, and the torso is at its edge.

        The separation is 0 for nerve stimulation. Other limits are assessed no nearer than their own.
        """
        table, least = layout.session.eut.table, layout.condition.separation
        edge = table.edge_distance if table else 0.0
        sides = layout.session.sides_in(layout.condition)
        # The clause's note: every side at touch, unrelaxed, stands for all three.
        unrelaxed = Side.BOTTOM in sides and not (table and table.leg_distance)
        for side in sides:
            if side is Side.BOTTOM and table and table.leg_distance:
                yield Face(str(side), BodyRegion.LEG, side, max(table.leg_distance, least))
            else:
                at_torso = unrelaxed or (side is Side.FRONT and not edge)
                yield Face(str(side), BodyRegion.HEAD_TORSO if at_torso else BodyRegion.HAND_FOOT, side, least)
        if edge:
            yield Face("torso", BodyRegion.HEAD_TORSO, Side.FRONT, max(edge, least))

    def mounting(self, eut: Eut) -> str | None:
        if eut.table and eut.table.edge_distance:
            return None
        return (
            "Place the EUT with its front at the edge of a non-metallic table, 80 cm high. Put any support "
            "equipment along that edge, at least 10 cm apart (D.5.1). Raise the EUT on a foam block no wider than "
            "itself, so that the probe can pass below its underside without meeting the table (5.3.6.3)."
        )

    def check_condition(self, session: Session, condition: Condition) -> Iterator[Fault]:
        table = session.eut.table
        if Side.FRONT in condition.inaccessible and not (table and table.edge_distance):
            remedy = "Measure it or, if it is built into the table, give `table: edge_distance`."
            yield ("inaccessible",), f"the device's front is at the table's edge, by the torso (D.5.1 c). {remedy}"

    def review(self, session: Session) -> Iterator[Finding]:
        eut = session.eut
        if eut.table and eut.table.leg_distance and not eut.table.rationale:
            yield note("D.5.1", "declaration-missing", "Give the `rationale` for the legs' distance, under `table`.")
        underside = any(Side.BOTTOM in session.sides_in(condition) for condition in session.conditions)
        if underside and not (eut.table and eut.table.leg_distance):
            message = "With no `leg_distance`, every side is assessed at touch and unrelaxed, as the note allows."
            yield note("D.5.1", "all-sides-unrelaxed", message)

    def particulars(self, session: Session) -> Iterator[Particular]:
        if (table := session.eut.table) and table.edge_distance:
            yield Particular("From the table's edge", format_length(table.edge_distance))
        if table and table.leg_distance:
            yield Particular("Distance to the legs", format_length(table.leg_distance))
            yield Particular("Why no nearer", table.rationale, "table: rationale")


PROFILE = TableTop()
