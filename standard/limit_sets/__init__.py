"""The sets of limits that a condition can be held against. A new one is a file here, and an entry in `LIMIT_SETS`."""

from .fcc import FCC
from .icnirp_2010 import ICNIRP_2010
from .limit_set import LimitSet
from .ns import NS
from .sar import SAR

__all__ = ["LIMIT_SETS", "NS", "SAR", "LimitSet"]

LIMIT_SETS: dict[str, LimitSet] = {limits.name: limits for limits in (NS, SAR, FCC, ICNIRP_2010)}
