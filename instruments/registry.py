"""Every driver by its name in a bench file. No other module compares those names."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from functools import cache
from pkgutil import resolve_name
from typing import Any

from .clock import WallClock
from .config import InstrumentConfig
from .driver import ConfigProblems, Driver
from .link import Link
from .links import SerialLink, VisaLink
from .spec import DriverSpec, Transport

ROLES = ("analyser", "scope", "switch", "positioner", "meter")


def _is_visa_address(address: str) -> bool:
    if port := re.fullmatch(r"TCPIP\d*::[^\s:]+::(\d{1,5})::SOCKET", address):
        return 0 < int(port[1]) < 65536
    if re.search(r"::SOCKET$|::\d+$", address, re.IGNORECASE) and address.upper().startswith("TCPIP"):
        return False
    return bool(re.fullmatch(r"(TCPIP|USB|GPIB|VICP)\d*::\S+|ASRL\S+", address, re.IGNORECASE))


def _serial_link(config: InstrumentConfig) -> Link:
    driver = driver_class(config.driver)
    baud = config.baud or driver.usual_baud(config) or 9600
    return SerialLink(config.address, baud, config.timeout, driver.handshake)


VISA = Transport(
    "a VISA address, such as TCPIP::192.168.1.20::5025::SOCKET",
    _is_visa_address,
    lambda config: VisaLink(config.address, config.visa_library, config.timeout, config.baud),
)
SERIAL = Transport(
    "a serial port, such as COM3 or /dev/ttyUSB0",
    re.compile(r"(\\\\\.\\)?COM\d+|/\S+|(socket|rfc2217)://[^\s:]+:\d+\S*", re.IGNORECASE).fullmatch,
    _serial_link,
)
PICO_LIBRARY = Transport(
    "the serial number on its label, such as JO247/0123",
    re.compile(r"[A-Z0-9]+/\d+").fullmatch,
    lambda config: resolve_name(f"{__package__}.scopes.pico_library:PicoLibrary")(config),
)
PERSON = None


def _own(role: str, transport: Transport | None, driver: str, twin: str = "", **traits: bool) -> DriverSpec:
    """The twin is only named here. The simulator loads it, so neither side imports the other."""
    named = f"nsmeas.simulator.twins.{twin}" if twin else None
    return DriverSpec(role, f"{__package__}.{driver}", transport, named, **traits)


_DRIVERS = {
    "keysight-x-series": _own("analyser", VISA, "analysers.keysight:KeysightXSeries", "keysight:KeysightTwin"),
    "rs-fsv": _own("analyser", VISA, "analysers.rohde_schwarz:Fsv", "rohde_schwarz:RohdeSchwarzTwin"),
    "rs-fsw": _own("analyser", VISA, "analysers.rohde_schwarz:Fsw", "rohde_schwarz:FswTwin"),
    "rs-fpl": _own("analyser", VISA, "analysers.rohde_schwarz:Fpl", "rohde_schwarz:FplTwin"),
    "rigol-dsa800": _own("analyser", VISA, "analysers.rigol:RigolDsa800", "rigol:RigolTwin"),
    "siglent-ssa3000x": _own("analyser", VISA, "analysers.siglent:SiglentSsa3000x", "siglent:SiglentTwin"),
    "tektronix-mso": _own("scope", VISA, "scopes.tektronix:TektronixMso", "tektronix_scope:TektronixScopeTwin"),
    "keysight-infiniivision": _own(
        "scope", VISA, "scopes.keysight:KeysightInfiniiVision", "keysight_scope:KeysightScopeTwin"
    ),
    "rigol-scope": _own("scope", VISA, "scopes.rigol:RigolScope", "rigol_scope:RigolScopeTwin"),
    "siglent-sds2000x": _own("scope", VISA, "scopes.siglent:SiglentSds2000x", "siglent_scope:SiglentScopeTwin"),
    "picoscope-5000d": _own("scope", PICO_LIBRARY, "scopes.pico:PicoScope5000D", "pico:PicoTwin"),
    "mini-circuits-rc": _own("switch", VISA, "mini_circuits:MiniCircuitsSwitch", "mini_circuits:MiniCircuitsTwin"),
    "scpi-switch": _own("switch", VISA, "switch:ScpiSwitch", "switch:SwitchTwin"),
    "rotary-axis": _own("switch", SERIAL, "positioners.rotary:RotaryAxis", "rotary:RotaryTwin", turns_probe=True),
    "operator": _own("switch", PERSON, "attended:OperatorSwitch", turns_probe=True),
    "grbl": _own("positioner", SERIAL, "positioners.grbl:Grbl", "grbl:GrblTwin"),
    "marlin": _own("positioner", SERIAL, "positioners.marlin:Marlin", "marlin:MarlinTwin"),
    "zaber": _own("positioner", SERIAL, "positioners.zaber:Zaber", "zaber:ZaberTwin"),
    "newport-esp301": _own("positioner", SERIAL, "positioners.newport:NewportEsp301", "newport:NewportTwin"),
    "manual": _own("positioner", PERSON, "attended:ManualPositioner"),
    "narda-ep600": _own("meter", SERIAL, "meters.narda:NardaEp600", "meters:NardaTwin"),
    "ets-hi6005": _own("meter", SERIAL, "meters.ets:EtsHi6005", "meters:EtsTwin"),
    "watched-folder": _own("meter", PERSON, "meters.watched_folder:WatchedFolder", address_is_path=True),
    "typed": _own("meter", PERSON, "meters.typed:TypedValues"),
}
# Stands for a driver that is not installed here, so that a run made with it still opens.
_ABSENT = DriverSpec("", Driver, VISA)


@cache
def _plugins() -> dict[str, Any]:
    from importlib.metadata import entry_points

    return {entry.name: entry for entry in entry_points(group="nsmeas.drivers") if entry.name not in _DRIVERS}


def _plugin_spec(name: str) -> DriverSpec:
    """An entry point names a DriverSpec, or just a Driver for VISA or a serial port."""
    if name not in _plugins():
        raise LookupError(f"there is no driver called {name}.")
    try:
        found = _plugins()[name].load()
        driver = _loaded(found.driver) if isinstance(found, DriverSpec) else found
    except Exception as error:
        raise LookupError(f"the driver {name} cannot be loaded ({error}). Reinstall its package.") from error
    if not (isinstance(driver, type) and issubclass(driver, Driver) and getattr(found, "role", None) in ROLES):
        raise LookupError(f"the driver {name} is not a Driver with a role. Correct its package.")
    if isinstance(found, DriverSpec):
        return found
    return DriverSpec(driver.role, driver, VISA if driver.baud is None else SERIAL)


def _loaded(driver: str | type[Any]) -> type[Any]:
    loaded: type[Any] = resolve_name(driver) if isinstance(driver, str) else driver
    return loaded


def _installed(name: str) -> DriverSpec:
    return _DRIVERS.get(name) or _plugin_spec(name)


def driver_spec(name: str) -> DriverSpec:
    """Never raises: `check_config` reports a driver that is unknown or cannot be loaded."""
    try:
        return _installed(name)
    except LookupError:
        return _ABSENT


def driver_names(role: str) -> list[str]:
    return sorted(name for name in (*_DRIVERS, *_plugins()) if driver_spec(name).role == role)


def driver_class(name: str) -> type[Any]:
    """Raises LookupError for a driver that is unknown or cannot be loaded."""
    return _loaded(_installed(name).driver)


def check_config(role: str, config: InstrumentConfig, served: bool = False) -> ConfigProblems:
    """Every fault that shows without I/O, as the bench file's key and a message. See `open_link` for `served`."""
    if config.driver not in _DRIVERS and config.driver not in _plugins():
        return [("driver", f"there is no driver called {config.driver}. {_offer(config.driver, driver_names(role))}")]
    try:
        spec = _installed(config.driver)
    except LookupError as error:
        return [("driver", str(error))]
    if spec.role != role:
        return [("driver", f"{config.driver} is for the role {spec.role}. {_offer('', driver_names(role))}")]
    driver = _loaded(spec.driver)
    if not issubclass(driver, Driver):
        return list(driver.check_options(config))
    problems = _check_address(_transport(config, served), config.address) if spec.transport else []
    if config.model and not driver.supports(config.model):
        examples = ", ".join(driver.example_models)
        problems.append(("model", f"{config.driver} does not know the model {config.model}. It takes {examples}."))
    known = driver.required_options + driver.optional_options
    problems += [
        (key, f"{config.driver} has no key called {key}. {_offer(key, known) if known else 'Remove it.'}")
        for key in config.options
        if key not in known
    ]
    problems += [
        (key, f"{config.driver} needs the key {key}. Add it.")
        for key in driver.required_options
        if not config.options.get(key)
    ]
    own: ConfigProblems = driver.check(config)
    return problems + own


def is_attended(config: InstrumentConfig) -> bool:
    return driver_spec(config.driver).needs_person


def is_built_in(config: InstrumentConfig) -> bool:
    return config.driver in _DRIVERS


def make_offline(config: InstrumentConfig) -> Any:
    """A driver that is never connected, for the facts of its model."""
    return driver_class(config.driver)(config, open_link(config), WallClock())


def open_link(config: InstrumentConfig, served: bool = False) -> Link:
    """The link to this address, not yet opened. A `served` twin is on a socket or a pty, whatever its transport."""
    return _transport(config, served).link(config)


def _transport(config: InstrumentConfig, served: bool) -> Transport:
    own = _installed(config.driver).transport
    if own is None:
        raise LookupError(f"the driver {config.driver} is a person, and has no link.")
    offered = (own, VISA, SERIAL) if served else ()
    return next((transport for transport in offered if transport.accepts(config.address)), own)


def _check_address(transport: Transport, address: str) -> ConfigProblems:
    if transport.accepts(address):
        return []
    fault = f"{address} is not a valid address" if address else "there is no address"
    return [("address", f"{fault}. Give {transport.addresses}.")]


def _offer(typed: str, choices: Iterable[str]) -> str:
    choices = list(choices)
    close = get_close_matches(typed.lower(), choices, n=1)
    return f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(choices)}."
