"""An agent-based model of the KaiABC circadian clock.

The names below, and the functions of `kaiabm.plots`, are the public interface. They are imported on first
use, so that the command line can answer before the scientific stack has loaded.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .version import __version__

if TYPE_CHECKING:
    from .agents import Hexamer
    from .analysis.population import binding_per_cycle, dwell_times
    from .analysis.rhythm import rhythm
    from .errors import KaiError, RuleError
    from .experiments.rules import compare_rules
    from .experiments.sweep import sweep
    from .lab.compare import compare
    from .lab.fit import fit
    from .lab.read import read_measurements
    from .mixing import mix
    from .model import KaiModel
    from .theory.closed_form import partial_reaction
    from .theory.mean_field import mean_field
    from .theory.two_state import two_state
    from .views import Monomer

_HOMES = {
    "Hexamer": "agents",
    "KaiError": "errors",
    "KaiModel": "model",
    "Monomer": "views",
    "RuleError": "errors",
    "binding_per_cycle": "analysis.population",
    "compare": "lab.compare",
    "compare_rules": "experiments.rules",
    "dwell_times": "analysis.population",
    "fit": "lab.fit",
    "mean_field": "theory.mean_field",
    "mix": "mixing",
    "partial_reaction": "theory.closed_form",
    "read_measurements": "lab.read",
    "rhythm": "analysis.rhythm",
    "sweep": "experiments.sweep",
    "two_state": "theory.two_state",
}
__all__ = [
    "Hexamer",
    "KaiError",
    "KaiModel",
    "Monomer",
    "RuleError",
    "__version__",
    "binding_per_cycle",
    "compare",
    "compare_rules",
    "dwell_times",
    "fit",
    "mean_field",
    "mix",
    "partial_reaction",
    "read_measurements",
    "rhythm",
    "sweep",
    "two_state",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'kaiabm' has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
