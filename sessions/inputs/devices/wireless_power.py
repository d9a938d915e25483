"""C.2: a wireless power source, with its client."""

from collections.abc import Iterator

from ....standard.findings import Finding, blocker, note
from ....standard.geometry import Side
from ..described import undeclared
from ..session_file import Condition, Eut, Session
from ..spelling import Fault
from .profile import DeviceProfile

_DESCRIPTION = (
    "coupling",
    "power",
    "power_against_displacement",
    "largest_displacement",
    "power_against_load",
    "protocol",
    "participants",
)


class Charger(DeviceProfile):
    clause = "C.2"
    noun = "the source"
    required_keys = ("wireless_power",)
    times_shutdown = True

    def check_eut(self, eut: Eut) -> Iterator[Fault]:
        return check_wireless_power(eut)

    def check_condition(self, session: Session, condition: Condition) -> Iterator[Fault]:
        if not (wireless := session.eut.wireless_power):
            return
        alike = [other for other in session.conditions if other.state_name == condition.state_name]
        if any(other.source != condition.source for other in alike):
            yield ("source",), f"the state {condition.state_name} has two kinds of source. Give each its own state."
        if wireless.user_interacts and condition.decides:
            if all(other.separation > 0 for other in alike if other.decides):
                remedy = "Write 0 mm or, if nobody can touch it, set `user_interacts: false`."
                yield ("separation",), f"a charger that people handle is assessed at touch position (C.2.2). {remedy}"
            if condition.source != "transfer" and Side.TOP in condition.inaccessible:
                yield ("inaccessible",), "without its client, the source's top can be touched (C.2.3). Measure it."

    def review(self, session: Session) -> Iterator[Finding]:
        return review_wireless_power(session)


def check_wireless_power(eut: Eut) -> Iterator[Fault]:
    if not (wireless := eut.wireless_power):
        return
    if not wireless.emits_when_idle and not eut.vehicle:
        yield ("wireless_power", "emits_when_idle"), "the idle source is always assessed (C.2.3). Remove this line."
    for index, displacement in enumerate(wireless.displacements):
        place = ("wireless_power", "displacements", index)
        if any(displacement.name == earlier.name for earlier in wireless.displacements[:index]):
            yield place, f"two displacements are named {displacement.name}. Rename one."
        if not any(displacement.offset):
            yield place, "this is the aligned position, which is always assessed. Give an offset, or remove it."
        if displacement.offset[2] < 0:
            yield place, "the client cannot go lower than its aligned position. Give a z of 0 mm or more."


def review_wireless_power(session: Session) -> Iterator[Finding]:
    if not (wireless := session.eut.wireless_power):
        return
    clause = "C.3.2" if session.eut.vehicle else "C.2.2"
    transfers = [condition for condition in session.conditions if condition.source == "transfer"]
    if not transfers:
        yield blocker(clause, "missing-transfer", "Power transfer is not assessed. Add a condition for it.")
    if not wireless.displacements:
        message = "The client is assessed aligned only. List its worst `displacements` under `wireless_power`."
        yield blocker(clause, "missing-displacement", message)
    idle = {condition.installation for condition in session.conditions if condition.source == "idle"}
    if wireless.emits_when_idle and any(condition.installation not in idle for condition in transfers):
        message = "The source is not assessed without its client. Add a condition with `source: idle`."
        yield blocker("C.3.2" if session.eut.vehicle else "C.2.3", "missing-idle", message)
    if not session.declarations.full_duty_cycle:
        yield undeclared("C.2.2", "full_duty_cycle", "how the source was kept at full power and 100 % duty cycle")
    missing = [key for key in _DESCRIPTION if not getattr(wireless, key)]
    missing += ["client: rationale"] * (not wireless.client.rationale)
    if not session.eut.vehicle:
        parts = {"client": wireless.client, "adapter": wireless.adapter}
        missing += [
            f"{n}: {k}" for n, part in parts.items() for k in ("make", "model", "ratings") if not getattr(part, k)
        ]
    if missing:
        yield note("C.1", "declaration-missing", f"Describe these under `wireless_power`: {', '.join(missing)}.")


PROFILE = Charger()
