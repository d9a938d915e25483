"""The page's hold on a `ManualBench`, which decides every move."""

from contextlib import ExitStack
from dataclasses import asdict

from pydantic import ConfigDict, validate_call

from ..numerics.units import format_length
from ..sessions.planning.plan import Plan
from ..sessions.results.phrases import level_text
from ..sessions.running.live_reading import LiveReading
from ..sessions.running.manual import FACES, STEPS, InstrumentState, ManualBench, RefusedError, SavedOrigin
from ..standard.findings import format_ratio
from ..standard.limits import SENSITIVITY
from .report import Json, millimetres
from .shapes import drawing_of

checked = validate_call(config=ConfigDict(strict=True, allow_inf_nan=False))
_ACTIONS = (
    *("instruments", "read", "home", "park", "jog", "approach"),
    *("begin_teaching", "touch", "cancel_teaching", "save_origin"),
)


class Hand:
    """It holds the bench, and so its lock, from the first action until `let_go`."""

    def __init__(self) -> None:
        self._held: tuple[ManualBench, Plan, bool] | None = None
        self._closing = ExitStack()
        self._instruments: list[InstrumentState] = []

    def take(self, plan: Plan, dry: bool) -> ManualBench:
        """Anew if a file has changed, since the keep-out volume may have changed with it."""
        if not self._held or (self._held[1].inputs.files, self._held[2]) != (plan.inputs.files, dry):
            self.let_go()
            self._held = self._closing.enter_context(ManualBench(plan, dry_run=dry)), plan, dry
        return self._held[0]

    def require_saved(self) -> None:
        """Otherwise a run would go by the old origin, while its technician trusts the new one."""
        if self._held and (teaching := self._held[0].teaching) and teaching.touched:
            raise RefusedError("The origin that you taught is not saved. Under Set up, save it or cancel it first.")

    def let_go(self) -> None:
        try:
            self._closing.close()
        finally:
            self._held, self._instruments = None, []

    def do(self, bench: ManualBench, action: str, values: dict[str, str | float]) -> Json:
        if action not in _ACTIONS:
            raise RefusedError(f"The bench has no action called {action}.")
        match checked(getattr(bench, action))(**values):
            case LiveReading() as reading:
                return _live(reading)
            case SavedOrigin(message=message):
                return {"message": message}
            case list() as states:
                self._instruments = states
        return {}

    def stop(self) -> None:
        if held := self._held:
            held[0].stop()

    def answer(self, prompt: str, text: str) -> bool:
        return bool((held := self._held) and held[0].answer(prompt, text))

    def prompt(self) -> Json | None:
        if not ((held := self._held) and (prompt := held[0].prompt)):
            return None
        return vars(prompt) | {"dry": held[2], "drawing": drawing_of(held[1], None, None)}

    def to_json(self) -> Json:
        offered: Json = {"steps": [[step, format_length(step)] for step in STEPS], "faces": FACES}
        if not (held := self._held):
            return offered | {"held": False, "instruments": []}
        position, teaching = held[0].position, held[0].teaching
        return offered | {
            "held": True,
            "dry": held[2],
            "instruments": [asdict(state) for state in self._instruments],
            "position": position
            and {
                "eut": millimetres(position.eut),
                "machine": millimetres(position.machine),
                "gap": f"{1e3 * position.gap:.1f} mm from {position.nearest}",
            },
            "teaching": teaching
            and asdict(teaching) | {"origin": millimetres(teaching.origin), "stored": millimetres(teaching.stored)},
        }


def _live(reading: LiveReading) -> Json:
    trace = reading.trace
    return {
        "kind": trace.kind if trace else "spectrum",
        "lines": [{"name": name, "x": trace.x, "y": y} for name, y in trace.series.items()] if trace else [],
        "components": [],
        "threshold": SENSITIVITY,
        "unit": reading.unit,
        "level": level_text(reading.level, reading.unit),
        "caption": f"Probe {reading.probe}: ratio {format_ratio(reading.exposure_ratio)} here. It is not a result.",
        "problems": reading.problems,
        "notes": reading.notes,
    }
