"""Controllers that are correct by construction, from a plant model and a specification.

>>> controller = ctlc.build("examples/cruise.ctl")
>>> controller.guarantee
'proved'
>>> files = controller.emit("c", output="out")
"""

import importlib
from typing import TYPE_CHECKING

from ._diagnostics import Diagnostic, Error, GuaranteeError, ModelError, ModelWarning, UsageError
from ._native import VERSION

__version__ = VERSION

if TYPE_CHECKING:
    from ._build import build, check, load
    from ._controller import Controller
    from ._plant import plant
    from ._runner import Runner, Status, Step
    from ._simulation import Run, Simulation
else:
    # These wait for their first use. The command has no need of numpy, which takes longer to import
    # than most models take to build.
    _HOMES = {
        "_build": ["build", "check", "load"],
        "_controller": ["Controller"],
        "_plant": ["plant"],
        "_runner": ["Runner", "Status", "Step"],
        "_simulation": ["Run", "Simulation"],
    }

    def __getattr__(name):
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f".{home}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module 'ctlc' has no attribute {name!r}")

    def __dir__():
        return __all__


__all__ = [
    "Controller",
    "Diagnostic",
    "Error",
    "GuaranteeError",
    "ModelError",
    "ModelWarning",
    "Run",
    "Runner",
    "Simulation",
    "Status",
    "Step",
    "UsageError",
    "build",
    "check",
    "load",
    "plant",
]
