"""From a bench file's driver name to its twin."""

from importlib import import_module

from ..twin import Twin, TwinConfig
from ..world import World

_TWINS = {
    "keysight-x-series": "keysight:KeysightTwin",
    "rs-fsv": "rohde_schwarz:RohdeSchwarzTwin",
    "rs-fsw": "rohde_schwarz:RohdeSchwarzTwin",
    "rs-fpl": "rohde_schwarz:RohdeSchwarzTwin",
    "rigol-dsa800": "rigol:RigolTwin",
    "siglent-ssa3000x": "siglent:SiglentTwin",
    "tektronix-mso": "tektronix_scope:TektronixScopeTwin",
    "keysight-infiniivision": "keysight_scope:KeysightScopeTwin",
    "rigol-scope": "rigol_scope:RigolScopeTwin",
    "siglent-sds2000x": "siglent_scope:SiglentScopeTwin",
    "scpi-switch": "switch:SwitchTwin",
    "rotary-axis": "rotary:RotaryTwin",
    "grbl": "grbl:GrblTwin",
    "marlin": "marlin:MarlinTwin",
    "zaber": "zaber:ZaberTwin",
    "newport-esp301": "newport:NewportTwin",
    "narda-ep600": "meters:NardaTwin",
    "ets-hi6005": "meters:EtsTwin",
}


def make_twin(config: TwinConfig, world: World) -> Twin:
    if config.driver in _TWINS:
        module, _, attribute = _TWINS[config.driver].partition(":")
        twin_class = getattr(import_module(f".{module}", __package__), attribute)
    else:
        from importlib.metadata import entry_points

        entries = entry_points(group="nsmeas.twins", name=config.driver)
        if not entries:
            raise LookupError(
                f"the driver {config.driver} has no simulated twin, so {config.name} cannot take part in a dry run. "
                "Rehearse with another driver, or add a twin to the entry-point group nsmeas.twins."
            )
        twin_class = entries[config.driver].load()
    twin: Twin = twin_class(config, world)
    return twin
