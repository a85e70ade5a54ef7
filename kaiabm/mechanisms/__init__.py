"""Mechanisms to use and to start from. Wherever a rule is named, a bare name means one of these."""

from .calibrated import Calibrated
from .ideas import Cooperative, Sealed, ShutOut, SlowSwitch, Warm
from .in_the_cell import Growing, WithCikA
from .paijmans2017 import Paijmans2017
from .phong2013 import Phong2013
from .rust2007 import Rust2007

__all__ = [
    "Calibrated",
    "Cooperative",
    "Growing",
    "Paijmans2017",
    "Phong2013",
    "Rust2007",
    "Sealed",
    "ShutOut",
    "SlowSwitch",
    "Warm",
    "WithCikA",
]
