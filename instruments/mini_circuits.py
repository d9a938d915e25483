"""Mini-Circuits' mechanical RC switches with four or six ports, over their Telnet port.

A route is a switch and its port, such as A3. Through two switches in a row it is both, such as A4+B1.
"""

import re

from .clock import Clock
from .config import InstrumentConfig
from .driver import Driver, plain_model
from .errors import WrongInstrumentError
from .link import Link
from .roles import Identity
from .wire import Wire

_SETTLING = 0.05
_GREETING = 0.5


class MiniCircuitsSwitch(Driver):
    role = "switch"
    # The solid-state models begin at 1 MHz or more.
    makers, models = "Mini-Circuits", r"RC[12]SP[46]TA\d+"
    example_models = ("RC-1SP6T-A12", "RC-2SP6T-A12", "RC-1SP4T-A18", "RC-2SP4T-A18")
    unconfirmed = (
        "The switch's report of its state is trusted; it may report the command, not the contact.",
        "A contact is taken to settle within 50 ms.",
    )
    slow = False

    def __init__(self, config: InstrumentConfig, link: Link, clock: Clock) -> None:
        super().__init__(config, link, clock)
        self._wire = Wire(link, config.name, config.timeout, ending="\r\n")
        self._ports = 0
        self._states: dict[str, int] = {}

    def connect(self) -> Identity:
        self._wire.open()
        with self._wire.dialogue():
            self._wire.drain(_GREETING)
            model, serial = (self._ask(f"{key}?").removeprefix(f"{key}=") for key in ("MN", "SN"))
            identity = self.check_identity(Identity("Mini-Circuits", model, serial, self._ask("FIRMWARE?")))
            name = plain_model(model)
            self._ports = int(name[5])
            self._states = {switch: self._state(switch) for switch in "AB"[: int(name[2])]}
        return identity

    def close(self) -> None:
        self._wire.close()

    def select(self, route: str) -> None:
        wanted = dict.fromkeys(self._states, 0) | self._parsed(route)
        with self._wire.dialogue():
            self._confirm("changed by itself; it may have restarted")
            changes = {switch: port for switch, port in wanted.items() if port != self._states[switch]}
            for switch, port in changes.items():
                if (answer := self._ask(f"SP{self._ports}T{switch}:STATE:{port}")) != "1":
                    self._wire.fail(f"refused port {port} of switch {switch} ({answer[:20]!r}). Check its 24 V supply.")
            if changes:
                self._states = wanted
                self.clock.sleep(_SETTLING)
                self._confirm("did not take its new port")

    def _parsed(self, route: str) -> dict[str, int]:
        parts = [re.fullmatch(r"([AB]?)([1-6])", part.strip().upper()) for part in route.split("+")]
        ports = {part[1] or "A": int(part[2]) for part in parts if part}
        if len(ports) < len(parts) or not ports.keys() <= self._states.keys() or max(ports.values()) > self._ports:
            last = f"{max(self._states)}{self._ports}"
            raise WrongInstrumentError(
                f"{self.config.name}: has no route {route}. Give switch_routes from A1 to {last}."
            )
        return ports

    def _confirm(self, otherwise: str) -> None:
        for switch, port in self._states.items():
            if self._state(switch) != port:
                self._wire.fail(f"switch {switch} {otherwise}")

    def _state(self, switch: str) -> int:
        query = f"SP{self._ports}T{switch}:STATE?"
        if not re.fullmatch(r"[0-6]", answer := self._ask(query)):
            self._wire.fail(f"answered {query} with {answer[:40]!r}. An SP4T needs firmware C8 or later.")
        return int(answer)

    def _ask(self, message: str) -> str:
        self._wire.send(message)
        return self._wire.line()
