"""How soon a wireless power source shuts down when its client is removed (C.2.3)."""

import numpy as np

from ..numerics.units import format_duration
from ..sessions.results.device_review import Timing
from ..sessions.results.evidence import shutdown_facts
from ..standard.shutdown import LONGEST, OFF
from .document import Pictures, Styled, facts
from .draft import Blocks, Draft
from .plotting import FULL, GREY, INK, RED, Plot
from .wording import listed, number, position, sentence, strong


def shutdowns(draft: Draft) -> Blocks:
    if draft.run.timings:
        yield draft.section("Shutdown on the client's removal")
    for timing in draft.run.timings:
        task, shutdown = timing.task, timing.shutdown
        caption = f"The {task.field}-field's envelope as the client is removed (C.2.3)."
        yield Pictures([draft.figure(_plot(draft, timing), caption)])
        if shutdown.time is None:
            outcome = Styled(sentence(f"not shown, since {shutdown.doubt}"), "missing")
        else:
            took = f"At most {format_duration(shutdown.time)}, which is"
            outcome = (
                strong(f"{took} less than 1 s.") if shutdown.in_time else Styled(f"{took} not less than 1 s.", "bad")
            )
        yield facts(
            [
                ("State", listed([task.setup.state, task.setup.installation])),
                (
                    "Level before the removal",
                    f"{number(shutdown.level, 3)} {task.field.unit} at {position(timing.step.position)} mm",
                ),
                ("Time to shut down", outcome),
            ]
        )


def _plot(draft: Draft, timing: Timing) -> Plot:
    reading, shutdown, field = draft.run.reading(timing.step), timing.shutdown, timing.task.field
    envelope = reading.arrays["envelope"]
    plot = Plot.blank(
        f"Shutdown timing: {timing.task.condition}, {field}", draft.run.simulated, FULL, 34, legend_rows=1
    )
    axes = plot.axes
    axes.plot(
        np.arange(len(envelope)) * shutdown_facts(reading)["interval"] - shutdown.removed,
        envelope,
        color=INK,
        label="Envelope",
    )
    axes.axvline(0, color="black", ls="-.", lw=0.7, label="Earliest removal")
    axes.axvline(LONGEST, color=RED, ls="--", label="1 s limit")
    axes.axhline(OFF * shutdown.level, color=GREY, ls=":", label="20 dB down")
    if shutdown.time is not None:
        axes.plot(
            shutdown.time, OFF * shutdown.level, "o", color=RED, label=f"Off after {format_duration(shutdown.time)}"
        )
    axes.margins(x=0)
    axes.set_ylim(bottom=0)
    axes.grid()
    plot.label("Time from the removal (s)", f"{field}, RMS ({field.unit})")
    plot.legend(5)
    return plot
