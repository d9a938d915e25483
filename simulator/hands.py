"""The person at the virtual bench, who turns the EUT, swaps, holds and turns probes, and moves the client."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from .world import World

REACTION_TIME = 0.2


def carry_out(world: World, change: Mapping[str, Any]) -> None:
    if "rotation" in change:
        world.rotation = np.array(change["rotation"], dtype=np.float64)
    world.mounted = change.get("probe", world.mounted)
    world.enter(change.get("state", world.state))
    world.powered = change.get("powered", world.powered)
    if "restore" in change:
        world.restored = world.clock.now()
    if "hold" in change:
        x, y, z = world.in_machine(change["hold"])
        held = (x, y, z + world.errors.z_error)
        world.locate = lambda: held
    if "route" in change:
        world.closed_routes = {change["route"]}
    if "client" in change:
        world.place_client(change["client"])
    if "remove_client" in change:
        world.remove_client(REACTION_TIME)


class HandsTwin:
    """Takes each change as a line of JSON, and answers with the collisions so far."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._received = self._reply = b""

    def connect(self) -> None:
        self._received = self._reply = b""

    restart = connect

    def receive(self, data: bytes) -> None:
        *lines, self._received = (self._received + data).split(b"\n")
        for line in lines:
            try:
                carry_out(self._world, json.loads(line))
            except (ValueError, TypeError, AttributeError) as error:
                raise ConnectionError("not a change") from error
            self._reply += json.dumps(self._world.collisions).encode() + b"\n"

    def transmit(self) -> bytes:
        reply, self._reply = self._reply, b""
        return reply

    def next_due(self) -> float | None:
        return self._world.clock.now() if self._reply else None
