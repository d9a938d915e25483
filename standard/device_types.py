"""The types of device. Each has a profile of the same name in sessions/inputs/devices."""

from enum import StrEnum


class DeviceType(StrEnum):
    OTHER = "other"
    WIRELESS_POWER = "wireless-power"
    ELECTRIC_VEHICLE = "electric-vehicle"
    FLOOR_STANDING = "floor-standing"
    FLOOR_WALKED_OVER = "floor-walked-over"
    FLOOR_OBSTRUCTED = "floor-obstructed"
    HAND_HELD_BODY = "hand-held-body"
    HAND_HELD_OBJECT = "hand-held-object"
    WALL_MOUNTED = "wall-mounted"
    TABLE_TOP = "table-top"
