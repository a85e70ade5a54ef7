"""Figures.

Each function returns a Matplotlib figure, which shows through its ``show()``, through ``plt.show()`` or in a
notebook, and needs no closing. Its ``savefig`` writes PNG at 300 dpi, and keeps text as text in SVG and PDF.
The palette is tested under simulated protanopia, deuteranopia and tritanopia, and curves differ in lightness
and dashes too.
"""

from .ensembles import ensemble
from .histories import hexamer_life, raster, state_flow
from .series import overview
from .sweeps import sweep_summary

__all__ = ["ensemble", "hexamer_life", "overview", "raster", "state_flow", "sweep_summary"]
