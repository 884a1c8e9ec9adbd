"""The estimators that start from survey microdata."""

from ._direct import direct
from ._direct_indicators import ADDITIVE, INDICATORS, SHARES

__all__ = ["ADDITIVE", "INDICATORS", "SHARES", "direct"]
