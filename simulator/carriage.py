"""A gantry's true motion: trapezoid profiles on three axes, with every stretch reported to the world."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from .clock import TimeSource
from .scene import Vector

_CURVE_PIECES = 12


@dataclass(frozen=True)
class Profile:
    """One axis from rest to rest."""

    start: float
    end: float
    begins: float
    speed: float
    acceleration: float

    @cached_property
    def peak(self) -> float:
        return min(self.speed, math.sqrt(abs(self.end - self.start) * self.acceleration))

    @cached_property
    def ends(self) -> float:
        return self.begins + (
            abs(self.end - self.start) / self.peak + self.peak / self.acceleration if self.peak else 0
        )

    def at(self, time: float) -> float:
        if time >= self.ends:
            return self.end
        since, left, ramp = time - self.begins, self.ends - time, self.peak / self.acceleration
        sign = math.copysign(1, self.end - self.start)
        if left < ramp:
            return self.end - sign * self.acceleration * left**2 / 2
        return self.start + sign * (
            self.acceleration * since**2 / 2 if since < ramp else self.peak * (since - ramp / 2)
        )

    def braked(self, time: float) -> "Profile":
        speed = min(self.peak, self.acceleration * min(time - self.begins, max(self.ends - time, 0.0)))
        run_on = math.copysign(speed**2 / (2 * self.acceleration), self.end - self.start)
        return replace(self, end=self.at(time) + run_on)


class Carriage:
    """Positions are true machine coordinates in metres. Each move begins when those before it have ended."""

    def __init__(
        self, clock: TimeSource, start: Vector, acceleration: float, report: Callable[[Vector, Vector], None]
    ) -> None:
        self.acceleration = acceleration
        self._clock = clock
        self._report = report
        self._place = start
        self._profiles: list[list[Profile]] = [[], [], []]
        self._corners: list[float] = []  # the times at which the path bends

    def position(self) -> Vector:
        if not (self._corners or any(self._profiles)):
            return self._place
        now = self._clock.now()
        while self._corners and self._corners[0] <= now:
            self._advance(self._corners.pop(0))
        self._advance(now)
        return self._place

    def destination(self) -> Vector:
        x, y, z = (queue[-1].end if queue else place for queue, place in zip(self._profiles, self._place, strict=True))
        return (x, y, z)

    def arrival(self, axes: Sequence[int] = (0, 1, 2)) -> float:
        return max([self._clock.now(), *(self._profiles[axis][-1].ends for axis in axes if self._profiles[axis])])

    def moving(self, axes: Sequence[int] = (0, 1, 2)) -> bool:
        return any(self._profiles[axis] and self._profiles[axis][-1].ends > self._clock.now() for axis in axes)

    def line_to(self, target: Sequence[float], speed: float) -> None:
        self.position()
        start, begins = self.destination(), self.arrival()
        length = math.dist(start, target)
        for axis, (here, there) in enumerate(zip(start, target, strict=True)):
            if here != there:
                share = abs(there - here) / length
                self._profiles[axis].append(Profile(here, there, begins, speed * share, self.acceleration * share))
        self._corners.append(self.arrival())

    def axis_to(self, axis: int, target: float, speed: float) -> None:
        """One axis, whatever the others are doing, so that the path may curve."""
        self.position()
        profile = Profile(self.destination()[axis], target, self.arrival([axis]), speed, self.acceleration)
        self._profiles[axis].append(profile)
        step = (profile.ends - profile.begins) / _CURVE_PIECES
        self._corners = sorted([*self._corners, *(profile.begins + step * n for n in range(_CURVE_PIECES + 1))])

    def brake(self, axes: Sequence[int] = (0, 1, 2)) -> None:
        self.position()
        now = self._clock.now()
        for axis in axes:
            self._profiles[axis] = [profile.braked(now) for profile in self._profiles[axis] if profile.begins <= now]

    def shift(self, offset: Sequence[float]) -> None:
        """Displace it, and the rest of its motion with it."""
        before = self.position()
        x, y, z = (place + by for place, by in zip(before, offset, strict=True))
        self._place = (x, y, z)
        self._profiles = [
            [replace(profile, start=profile.start + by, end=profile.end + by) for profile in queue]
            for queue, by in zip(self._profiles, offset, strict=True)
        ]
        self._report(before, self._place)

    def stop_dead(self) -> None:
        self.position()
        self._profiles, self._corners = [[], [], []], []

    def _advance(self, time: float) -> None:
        place = list(self._place)
        for axis, queue in enumerate(self._profiles):
            while queue and queue[0].ends <= time:
                place[axis] = queue.pop(0).end
            if queue and queue[0].begins <= time:
                place[axis] = queue[0].at(time)
        before, self._place = self._place, (place[0], place[1], place[2])
        if before != self._place:
            self._report(before, self._place)
