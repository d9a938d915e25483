"""A SCPI switch that also knows the three commands in the bench file.

A bench file that opens nothing has an RF multiplexer. In a Keysight mainframe, channels that differ only in their last
digit form a bank, of which one is always closed. Any other has one route closed at a time.
"""

import re
from collections.abc import Sequence
from functools import lru_cache

from ..pace import SLOW_LAN
from ..scpi_twin import ScpiError, ScpiTwin, command
from ..twin import TwinConfig
from ..world import World


@lru_cache(maxsize=64)
def _routes(channel_list: str) -> Sequence[str]:
    """`(@101,104:106)` names four routes."""
    inner = re.fullmatch(r"\(@(.+)\)", channel_list)
    if not inner:
        raise ScpiError(-104, "Data type error")
    routes: list[str] = []
    for item in map(str.strip, inner[1].split(",")):
        span = re.fullmatch(r"(\d{1,5}):(\d{1,5})", item)
        routes += [str(n).zfill(len(span[1])) for n in range(int(span[1]), int(span[2]) + 1)] if span else [item]
    return routes


class SwitchTwin(ScpiTwin):
    pace = SLOW_LAN
    device_file = "scpi_switch.yaml"

    def __init__(self, config: TwinConfig, world: World) -> None:
        open_all = config.options.get("open_all", "")
        parks = "CLOS" in open_all.upper()
        self.cannot_open = parks or not open_all
        self._banked = (config.model or "").startswith("349")
        self._wired = {route for probe in world.probes for route in probe.switch_routes.values()}
        super().__init__(config, world)
        listed = re.search(r"\(@[\d:, ]+\)$", open_all)
        meanings = {
            "open_all": f":ROUT:{'CLOS' if parks else 'OPEN'} {listed[0]}" if listed else ":ROUT:OPEN:ALL",
            "close": r":ROUT:CLOS (@\1)",
            "is_closed": r":ROUT:CLOS? (@\1)",
        }
        self._understood: dict[str, str] = {}
        self._spellings = [
            (re.compile(self._pattern(config.options[key]), re.IGNORECASE), meaning)
            for key, meaning in meanings.items()
            if key in config.options
        ]

    @staticmethod
    def _pattern(template: str) -> str:
        return re.escape(template.strip()).replace(r"\{route\}", "([^?;]+?)")

    def preset(self) -> None:
        super().preset()
        self._banks: dict[str, str] = {}  # the closed channel of each, where it is not the first
        self.world.closed_routes.clear()
        self._connect_banks()

    def understand(self, message: str) -> str:
        if message not in self._understood:
            self._understood[message] = self._meaning(message)
        return self._understood[message]

    def _meaning(self, message: str) -> str:
        for pattern, meaning in self._spellings:
            if match := pattern.fullmatch(message.strip()):
                return meaning.replace(r"\1", match[1]) if match.groups() else meaning
        return message

    @command(":ROUTe:OPEN:ALL")
    def open_all(self, _: str) -> None:
        self.world.closed_routes.clear()

    @command(":ROUTe:OPEN")
    def open_routes(self, argument: str) -> None:
        if self.cannot_open:
            raise ScpiError(-221, "Settings conflict")
        self.world.closed_routes.difference_update(_routes(argument))

    @command(":ROUTe:CLOSe")
    def close_routes(self, argument: str) -> None:
        closed = self.world.closed_routes
        if self.cannot_open:
            closed.clear()
        if self.cannot_open and self._banked:
            self._banks |= {channel[:-1]: channel for channel in _routes(argument)}
            self._connect_banks()
        else:
            closed.update(self._named(argument))

    @command(":ROUTe:CLOSe?")
    def are_closed(self, argument: str) -> str:
        if self.cannot_open and self._banked:
            return ",".join(str(int(closed)) for closed in self._channels_closed(argument))
        return ",".join(str(int(route in self.world.closed_routes)) for route in self._named(argument))

    def _connect_banks(self) -> None:
        if self.cannot_open and self._banked:
            self.world.closed_routes.update(route for route in self._wired if all(self._channels_closed(f"(@{route})")))

    def _channels_closed(self, channel_list: str) -> list[bool]:
        return [self._banks.get(channel[:-1], f"{channel[:-1]}1") == channel for channel in _routes(channel_list)]

    def _named(self, argument: str) -> Sequence[str]:
        """A route that a probe is wired to is taken whole, even if it looks like a list."""
        return [argument[2:-1]] if argument[2:-1] in self._wired else _routes(argument)
