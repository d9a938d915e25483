"""Building the twin that a driver's spec names, or that another package offers for it."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any, Protocol

from ..twin import Twin, TwinConfig
from ..world import World


class TwinnedConfig(TwinConfig, Protocol):
    @property
    def twin(self) -> str | Callable[..., Any] | None: ...


def make_twin(config: TwinnedConfig, world: World) -> Twin:
    named = config.twin or _offered(config)
    try:
        build = resolve_name(named) if isinstance(named, str) else named
    except (ImportError, AttributeError, ValueError) as error:
        raise LookupError(f"the twin of {config.driver} cannot be loaded ({error}). Reinstall its package.") from error
    twin: Twin = build(config, world)
    return twin


def _offered(config: TwinConfig) -> str:
    from importlib.metadata import entry_points

    entries = entry_points(group="nsmeas.twins", name=config.driver)
    if not entries:
        raise LookupError(
            f"the driver {config.driver} has no simulated twin, so {config.name} cannot take part in a dry run. "
            "Rehearse with another driver, or add a twin to the entry-point group nsmeas.twins."
        )
    entry = entries[config.driver]
    return f"{entry.module}:{entry.attr}"
