"""Mechanisms to use and to start from. Wherever a rule is named, a bare name means one of these."""

from .calibrated import Calibrated
from .ideas import Cooperative, Sealed, ShutOut, SlowSwitch, Warm
from .rust2007 import Rust2007

__all__ = ["Calibrated", "Cooperative", "Rust2007", "Sealed", "ShutOut", "SlowSwitch", "Warm"]
