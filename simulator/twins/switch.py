"""A SCPI switch that also knows the three commands in the bench file."""

import re

from ..scpi_twin import ScpiError, ScpiTwin, command
from ..twin import TwinConfig
from ..world import World


def _routes(channel_list: str) -> list[str]:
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
    device_file = "scpi_switch.yaml"

    def __init__(self, config: TwinConfig, world: World) -> None:
        super().__init__(config, world)
        listed = re.search(r"\(@[\d:, ]+\)$", config.options.get("open_all", ""))
        meanings = {
            "open_all": f":ROUT:OPEN {listed[0]}" if listed else ":ROUT:OPEN:ALL",
            "close": r":ROUT:CLOS (@\1)",
            "is_closed": r":ROUT:CLOS? (@\1)",
        }
        self._wired = {route for probe in world.probes for route in probe.switch_routes.values()}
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
        self.world.closed_routes.clear()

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
        self.world.closed_routes.difference_update(_routes(argument))

    @command(":ROUTe:CLOSe")
    def close_routes(self, argument: str) -> None:
        self.world.closed_routes.update(self._named(argument))

    @command(":ROUTe:CLOSe?")
    def are_closed(self, argument: str) -> str:
        return ",".join(str(int(route in self.world.closed_routes)) for route in self._named(argument))

    def _named(self, argument: str) -> list[str]:
        """A route that a probe is wired to is taken whole, even if it looks like a list."""
        return [argument[2:-1]] if argument[2:-1] in self._wired else _routes(argument)
