"""What every driver declares, and the check of an instrument's identity."""

import re
from typing import Any, ClassVar

from .clock import Clock
from .config import InstrumentConfig
from .errors import WrongInstrumentError
from .link import Link
from .roles import Identity

ConfigProblems = list[tuple[str, str]]  # the bench file's key, and a message that ends with the remedy


class Driver:
    role: ClassVar[str]
    makers: ClassVar[str] = ""  # a pattern found in the maker's name
    models: ClassVar[str] = ".*"  # a pattern for the whole model name, as `plain_model` writes it
    example_models: ClassVar[tuple[str, ...]] = ()
    required_options: ClassVar[tuple[str, ...]] = ()
    optional_options: ClassVar[tuple[str, ...]] = ()
    baud: ClassVar[int | None] = None  # the usual rate of an instrument on a serial port; None for VISA
    handshake: ClassVar[bool] = False  # RTS/CTS
    unconfirmed: tuple[str, ...] = ()  # facts from no public source, which no read-back can prove

    def __init__(self, config: InstrumentConfig, link: Link, clock: Clock) -> None:
        self.config = config
        self.link = link
        self.clock = clock
        self.fixed_settings: dict[str, Any] = {}

    @classmethod
    def check(cls, config: InstrumentConfig) -> ConfigProblems:
        """Faults in the bench file that only this driver can see. No I/O."""
        return []

    @classmethod
    def usual_baud(cls, config: InstrumentConfig) -> int | None:
        return cls.baud

    @classmethod
    def supports(cls, model: str) -> bool:
        return re.fullmatch(cls.models, plain_model(model), re.IGNORECASE) is not None

    def close(self) -> None:
        self.link.close()

    def snapshot(self) -> dict[str, Any]:
        return dict(self.fixed_settings)

    def check_identity(self, identity: Identity) -> Identity:
        config = self.config
        found = f"{config.name}: {config.address} is a {identity.maker} {identity.model}"
        if not (re.search(self.makers, identity.maker, re.IGNORECASE) and self.supports(identity.model)):
            raise WrongInstrumentError(f"{found}, not one for {config.driver}. Correct the address or the driver.")
        if config.model and not _same_model(config.model, identity.model):
            raise WrongInstrumentError(f"{found}, not a {config.model}. Correct the address or the model.")
        # R&S puts a part number before the serial. A controller with no serial of its own has nothing to compare.
        serials = (identity.serial, identity.serial.rpartition("/")[2])
        if config.serial and identity.serial and config.serial not in serials:
            raise WrongInstrumentError(
                f"{found} with serial {identity.serial}, not {config.serial}. Correct the address or the serial."
            )
        return identity


def plain_model(model: str) -> str:
    """Without the spaces and hyphens that makers and people write in different ways."""
    return re.sub(r"[\s_-]", "", model).upper()


def _same_model(wanted: str, found: str) -> bool:
    """`FSW` names any FSW and `N9020` any N9020, but `FSV3` is not an FSV30."""
    wanted, found = plain_model(wanted), plain_model(found)
    return found.startswith(wanted) and not (wanted[-1:].isdigit() and found[len(wanted) :][:1].isdigit())
