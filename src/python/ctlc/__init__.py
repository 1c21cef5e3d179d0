"""Controllers that are correct by construction, from a plant model and a specification.

>>> controller = ctlc.build("examples/cruise.ctl")
>>> controller.guarantee
'proved'
>>> controller.emit("c", output="out")
"""

from . import _native
from ._build import build, check, load
from ._controller import Controller
from ._diagnostics import Diagnostic, Error, ModelError, ModelWarning, GuaranteeError, UsageError
from ._plant import plant
from ._runner import Runner, Status, Step
from ._simulation import Run, Simulation

__version__ = _native.VERSION

__all__ = [
    "Controller",
    "Diagnostic",
    "Error",
    "ModelError",
    "ModelWarning",
    "GuaranteeError",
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
