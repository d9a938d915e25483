"""Any SCPI switch. The lab gives the commands from its own manual. An RF multiplexer has none that opens."""

from .clock import Clock
from .config import InstrumentConfig
from .driver import ConfigProblems, Driver
from .errors import InstrumentError
from .link import Link
from .roles import Identity
from .scpi import Scpi, agrees


class ScpiSwitch(Driver):
    role = "switch"
    required_options = ("close", "is_closed")
    optional_options = ("open_all",)
    unconfirmed = ("The switch's report of a relay is trusted; many switches report the command, not the contact.",)
    slow = False

    def __init__(self, config: InstrumentConfig, link: Link, clock: Clock) -> None:
        super().__init__(config, link, clock)
        self._scpi = Scpi(link, config.name, config.timeout)
        self._selected: str | None = None
        self._proven: set[str] = set()  # the routes that were seen to close on this connection
        self._not_seen_open: set[str] = set()  # outlives a reconnection, as a stuck relay does

    @classmethod
    def check(cls, config: InstrumentConfig) -> ConfigProblems:
        problems = []
        for key in cls.optional_options + cls.required_options:
            text = config.options.get(key, "")
            if not (text.isascii() and text.isprintable()):
                problems.append((key, f"{key} must be one line of plain ASCII. Type it again."))
            elif text and ("{route}" in text) == (key == "open_all"):
                remedy = "Remove {route}." if key == "open_all" else "Write {route} where the route belongs."
                problems.append((key, f"{key} must name {'every' if key == 'open_all' else 'one'} route. {remedy}"))
            elif text and ("?" in text) != (key == "is_closed"):
                problems.append((key, "is_closed must be a query, and the other two must not. Check the ?."))
        return problems

    def connect(self) -> Identity:
        self._selected, self._proven = None, set()
        identity = self.check_identity(self._scpi.connect())
        self._scpi.write("*CLS")
        self.fixed_settings = dict(self.config.options)
        return identity

    def close(self) -> None:
        self._scpi.close()

    def select(self, route: str) -> None:
        previous, self._selected = self._selected, None
        if previous is not None and not self._is_closed(previous):
            self._check_errors()
            raise InstrumentError(
                f"{self.config.name}: route {previous} did not close, or opened by itself, as after a restart"
            )
        if route == previous:
            self._check_errors()
        else:
            self._change_to(route)
        self._selected = route

    def _check_errors(self) -> None:
        if errors := self._scpi.drain_errors():
            opens = self.config.options.get("open_all")
            remedy = " If it is a multiplexer that cannot open, remove open_all." if opens else ""
            raise InstrumentError(
                f"{self.config.name}: reported {'; '.join(errors)}. Check its commands and routes.{remedy}"
            )

    def _change_to(self, route: str) -> None:
        """A route that has worked before is read back only by the next `select`, which ends every reading."""
        if not (route.isascii() and route.isprintable()):
            raise InstrumentError(f"{self.config.name}: the route {route!r} is not plain ASCII. Correct switch_routes.")
        self._not_seen_open.add(route)
        if open_all := self.config.options.get("open_all"):
            self._scpi.write(open_all)
        self._scpi.write(self.config.options["close"].replace("{route}", route))
        self._scpi.query_int("*OPC?")
        if route not in self._proven:
            try:
                self._check_errors()
            except InstrumentError:
                self._not_seen_open.discard(route)
                raise
        for other in sorted(self._not_seen_open - {route}):
            if self._is_closed(other):
                raise InstrumentError(
                    f"{self.config.name}: route {other} did not open, so it may reach the analyser along with {route}. "
                    "Give an open_all that covers it. On a multiplexer, let open_all close a spare channel of each "
                    "bank, or add to each route the channel that selects its bank."
                )
            self._not_seen_open.remove(other)
        if route not in self._proven and not self._is_closed(route):
            raise InstrumentError(f"{self.config.name}: route {route} did not close. Check close and switch_routes.")
        self._proven.add(route)

    def _is_closed(self, route: str) -> bool:
        query = self.config.options["is_closed"].replace("{route}", route)
        reply = self._scpi.query(query)
        relays = reply.split(",")  # a route may pass through several
        if not all(agrees(relay, True) or agrees(relay, False) for relay in relays):
            self._scpi.fail(f"answered {query} with {reply[:40]!r}, where is_closed must answer 1 or 0")
        return all(agrees(relay, True) for relay in relays)
