"""From a bench file's driver name to its class, its checks and its link."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from functools import cache
from importlib import import_module
from typing import Any

from .clock import WallClock
from .config import InstrumentConfig
from .driver import ConfigProblems, Driver
from .link import Link
from .links import SerialLink, VisaLink

ROLES = ("analyser", "scope", "switch", "positioner", "meter")

_DRIVERS = {
    "keysight-x-series": ("analyser", "analysers.keysight:KeysightXSeries"),
    "rs-fsv": ("analyser", "analysers.rohde_schwarz:RohdeSchwarz"),
    "rs-fsw": ("analyser", "analysers.rohde_schwarz:RohdeSchwarz"),
    "rs-fpl": ("analyser", "analysers.rohde_schwarz:RohdeSchwarz"),
    "rigol-dsa800": ("analyser", "analysers.rigol:RigolDsa800"),
    "siglent-ssa3000x": ("analyser", "analysers.siglent:SiglentSsa3000x"),
    "tektronix-mso": ("scope", "scopes.tektronix:TektronixMso"),
    "keysight-infiniivision": ("scope", "scopes.keysight:KeysightInfiniiVision"),
    "rigol-scope": ("scope", "scopes.rigol:RigolScope"),
    "siglent-sds2000x": ("scope", "scopes.siglent:SiglentSds2000x"),
    "scpi-switch": ("switch", "switch:ScpiSwitch"),
    "rotary-axis": ("switch", "positioners.rotary:RotaryAxis"),
    "grbl": ("positioner", "positioners.grbl:Grbl"),
    "marlin": ("positioner", "positioners.marlin:Marlin"),
    "zaber": ("positioner", "positioners.zaber:Zaber"),
    "newport-esp301": ("positioner", "positioners.newport:NewportEsp301"),
    "narda-ep600": ("meter", "meters.narda:NardaEp600"),
    "ets-hi6005": ("meter", "meters.ets:EtsHi6005"),
}
# These work through a person, so they are built as Driver(config, operator, clock) and have no link.
_ATTENDED = {
    "watched-folder": ("meter", "meters.watched_folder:WatchedFolder"),
    "typed": ("meter", "meters.typed:TypedValues"),
    "manual": ("positioner", "attended:ManualPositioner"),
    "operator": ("switch", "attended:OperatorSwitch"),
}
_DRIVERS |= _ATTENDED
_SERIAL_ADDRESS = re.compile(r"(\\\\\.\\)?COM\d+|/\S+|(socket|rfc2217)://[^\s:]+:\d+\S*", re.IGNORECASE)


@cache
def _plugins() -> dict[str, Any]:
    from importlib.metadata import entry_points

    return {entry.name: entry for entry in entry_points(group="nsmeas.drivers") if entry.name not in _DRIVERS}


def driver_names(role: str) -> list[str]:
    names = [name for name, (its_role, _) in _DRIVERS.items() if its_role == role]
    for name in _plugins():
        try:
            if driver_class(name).role == role:
                names.append(name)
        except LookupError:
            continue  # reported when a bench file names it
    return sorted(names)


def driver_class(name: str) -> type[Any]:
    """Raises LookupError for a driver that is unknown or cannot be loaded."""
    if name in _DRIVERS:
        module, _, attribute = _DRIVERS[name][1].partition(":")
        built_in: type[Any] = getattr(import_module(f".{module}", __package__), attribute)
        return built_in
    if name not in _plugins():
        raise LookupError(f"there is no driver called {name}.")
    try:
        found: object = _plugins()[name].load()
    except Exception as error:
        raise LookupError(f"the driver {name} cannot be loaded ({error}). Reinstall its package.") from error
    if not (isinstance(found, type) and issubclass(found, Driver) and getattr(found, "role", None) in ROLES):
        raise LookupError(f"the driver {name} is not a Driver with a role. Correct its package.")
    return found


def check_config(role: str, config: InstrumentConfig) -> ConfigProblems:
    """Every fault that shows without I/O, as the bench file's key and a message."""
    if config.driver not in _DRIVERS and config.driver not in _plugins():
        return [("driver", f"there is no driver called {config.driver}. {_offer(config.driver, driver_names(role))}")]
    try:
        driver = driver_class(config.driver)
    except LookupError as error:
        return [("driver", str(error))]
    its_role = _DRIVERS[config.driver][0] if is_attended(config) else driver.role
    if its_role != role:
        return [("driver", f"{config.driver} is for the role {its_role}. {_offer('', driver_names(role))}")]
    if is_attended(config):
        return list(driver.check_options(config))
    problems = _check_address(driver, config.address)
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
    return config.driver in _ATTENDED


def make_offline(config: InstrumentConfig) -> Any:
    """A driver that is never connected, for the facts of its model."""
    return driver_class(config.driver)(config, open_link(config), WallClock())


def open_link(config: InstrumentConfig) -> Link:
    """The link to this address, not yet opened."""
    driver = driver_class(config.driver)
    if driver.baud is None:
        return VisaLink(config.address, config.visa_library, config.timeout, config.baud)
    return SerialLink(config.address, config.baud or driver.usual_baud(config), config.timeout, driver.handshake)


def _check_address(driver: type[Driver], address: str) -> ConfigProblems:
    if driver.baud is None:
        kind, valid = "a VISA address, such as TCPIP::192.168.1.20::5025::SOCKET", _is_visa_address(address)
    else:
        kind, valid = "a serial port, such as COM3 or /dev/ttyUSB0", bool(_SERIAL_ADDRESS.fullmatch(address))
    if valid:
        return []
    return [("address", f"{f'{address} is not a valid address' if address else 'there is no address'}. Give {kind}.")]


def _is_visa_address(address: str) -> bool:
    if port := re.fullmatch(r"TCPIP\d*::[^\s:]+::(\d{1,5})::SOCKET", address):
        return 0 < int(port[1]) < 65536
    if re.search(r"::SOCKET$|::\d+$", address, re.IGNORECASE) and address.upper().startswith("TCPIP"):
        return False
    return bool(re.fullmatch(r"(TCPIP|USB|GPIB|VICP)\d*::\S+|ASRL\S+", address, re.IGNORECASE))


def _offer(typed: str, choices: Iterable[str]) -> str:
    choices = list(choices)
    close = get_close_matches(typed.lower(), choices, n=1)
    return f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(choices)}."
