"""A device that no annex covers."""

from .profile import DeviceProfile


class Other(DeviceProfile):
    may_average = True


PROFILE = Other()
