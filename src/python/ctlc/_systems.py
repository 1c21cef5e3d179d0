"""A controller as a system of python-control."""

from __future__ import annotations

from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from . import _native
from ._arguments import Array
from ._runner import Status

if TYPE_CHECKING:
    import control


def sampled(
    runner: _native.Runner, interface: _native.Interface, name: str, with_status: bool
) -> control.NonlinearIOSystem:
    """Its state is whether it has started, the last input, and the runner's memory.

    python-control asks for the outputs several times in a sample, and keeps the states itself. So
    each call restores the runner, and none leaves a trace.
    """
    measured, inputs = len(interface["measured"]), len(interface["inputs"])
    names = interface["measured"] + interface["signals"]
    flags = ["status", "overruled"][: 1 + interface["prefers"]] if with_status else []

    def sample(state: Array, given: Array) -> tuple[int, list[float]]:
        x, r = given[:measured].tolist(), given[measured:].tolist()
        runner.restore(state[1 + inputs :].tolist())
        held: list[float] = state[1 : 1 + inputs].tolist()
        # A later start would assume of hidden states and inputs in transit what nothing shows.
        if not state[0]:
            runner.start(x, r)
            held = interface["initially"]
        status, u = runner.step(x, r)
        if status == Status.OUTSIDE:
            u = runner.recover(x, r)
        return status, held if u is None else u

    def update(_time: float, state: Array, given: Array, _params: object) -> Array:
        _, u = sample(state, given)
        return np.array([1.0, *u, *runner.numbers()])

    def output(_time: float, state: Array, given: Array, _params: object) -> Array:
        status, u = sample(state, given)
        return np.array([*u, *[status, runner.overruled()][: len(flags)]], dtype=float)

    return _control().nlsys(
        update,
        output,
        inputs=names,
        outputs=interface["inputs"] + [_unused(flag, names + interface["inputs"]) for flag in flags],
        states=1 + inputs + len(runner.numbers()),
        dt=interface["tau"] or True,
        name=name,
    )


def linear(
    output: list[list[float]], update: list[list[float]], interface: _native.Interface, name: str
) -> control.StateSpace:
    """The rows are over what is given, the memory and the inputs, which are put in terms of the rest."""
    names = interface["measured"] + interface["signals"]
    edges = [len(names), len(names) + len(update)]
    d, c, _ = np.hsplit(np.array(output), edges)
    by_given, by_memory, by_input = np.hsplit(np.reshape(update, (len(update), len(output[0]))), edges)
    a, b = by_memory + by_input @ c, by_given + by_input @ d
    return _control().ss(
        a, b, c, d, interface["tau"] or True, inputs=names, outputs=interface["inputs"], name=name
    )


def _unused(name: str, taken: list[str]) -> str:
    return _unused(f"{name}_", taken) if name in taken else name


def _control() -> ModuleType:
    try:
        import control
    except ImportError as error:
        raise ImportError("this needs python-control: pip install control") from error
    module: ModuleType = control
    return module
