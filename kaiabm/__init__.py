"""An agent-based model of the KaiABC circadian clock.

The public names are listed in `__init__.pyi`. They are imported on first use, so that the command line can
answer before the scientific stack has loaded.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
