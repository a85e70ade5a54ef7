"""Figures. Each function returns a Matplotlib figure: call its `show` or its `savefig`."""

from .ensembles import ensemble
from .histories import hexamer_life, raster, state_flow
from .series import overview
from .sweeps import sweep_summary

__all__ = ["ensemble", "hexamer_life", "overview", "raster", "state_flow", "sweep_summary"]
