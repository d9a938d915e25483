"""What each type of device asks for. A `DeviceType` has a module of its name here, which gives its `PROFILE`."""

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

from ....standard.device_types import DeviceType

if TYPE_CHECKING:
    from .profile import DeviceProfile


@cache
def profile_of(device: DeviceType) -> "DeviceProfile":
    """Imported late, since a profile reads the session's models, and they ask for it."""
    profile: DeviceProfile = import_module(f".{device.name.lower()}", __name__).PROFILE
    return profile
