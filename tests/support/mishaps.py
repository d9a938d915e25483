"""A bench that outlasts a command, as a real one does, and on which things can be made to happen."""

from contextlib import contextmanager
from math import dist
from unittest.mock import patch

from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.running import station
from nsmeas.sessions.running.handle import Progress, RunHandle
from nsmeas.sessions.running.virtual import make_twins, make_world
from nsmeas.simulator.clock import VirtualClock
from nsmeas.simulator.doors import InProcessLink


class Stepping(RunHandle):
    """Its `stepped` is called after each reading."""

    def __init__(self):
        super().__init__(lambda event: isinstance(event, Progress) and self.stepped(event))


class After(Stepping):
    def __init__(self, steps, action):
        super().__init__()
        self.left, self.action = steps, action

    def stepped(self, progress):
        self.left -= 1
        if self.left == 0:
            self.action()


class Person:
    def __init__(self):
        self.told = []

    def confirm(self, instruction):
        self.told.append(instruction)


class _Alarms(VirtualClock):
    def __init__(self):
        super().__init__()
        self.due = []

    def sleep(self, seconds):
        end = self.now() + seconds
        while self.due and self.due[0][0] <= end:
            time, action = self.due.pop(0)
            super().sleep(time - self.now())
            action()
        super().sleep(end - self.now())


class StandingBench:
    def __init__(self, session, faults):
        inputs, self.clock = load_inputs(session, with_scene=True), _Alarms()
        self.world = make_world(inputs, self.clock)
        self.doors = make_twins(inputs, self.world, faults)
        self.twins = {role: getattr(door, "_twin", door) for role, door in self.doors.items()}
        self._carriages = [twin.carriage for twin in self.twins.values() if hasattr(twin, "carriage")]
        self._resting_places, self._farthest = [], 0.0
        for carriage in self._carriages:
            carriage._report = self._measuring(carriage, carriage._report)

    def at(self, time, action):
        self.clock.due = sorted([*self.clock.due, (time, action)], key=lambda entry: entry[0])

    def press(self, role, control):
        self.twins[role].press(control)
        # A hold brakes, and what it has yet to go is no new motion.
        self._resting_places = [(c, c.position(), dist(c.position(), c.destination())) for c in self._carriages]

    @property
    def travel_since_stop(self):
        """The farthest that any carriage has been from where the stop brought it to rest."""
        for carriage in self._carriages:
            carriage.position()
        return round(self._farthest, 6)

    def _measuring(self, carriage, report):
        def reporting(start, end):
            for _, place, braking in (entry for entry in self._resting_places if entry[0] is carriage):
                self._farthest = max(self._farthest, dist(end, place) - braking)
            report(start, end)

        return reporting


@contextmanager
def standing_bench(session, faults=None):
    """Runs that are not dry reach its twins, on its clock."""
    bench = StandingBench(session, faults)
    with (
        patch.object(station, "WallClock", lambda *_: bench.clock),
        patch.object(station, "open_link", lambda config, *_: InProcessLink(bench.doors[config.name], bench.clock)),
        patch("nsmeas.sessions.running.lifecycle.bench_lock"),
    ):
        yield bench
